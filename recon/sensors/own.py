"""A user's own sensor: a function of the flight, with the errors that its section declares."""

import re
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from pydantic import AfterValidator, Field, model_validator

from recon.errors import InputError, first_line
from recon.filters.functions import Traced
from recon.flight_model.inputs import Step
from recon.flight_model.model import FlightModel
from recon.flight_model.state import ErrorTerm, FlightState
from recon.formats import units
from recon.formats.code import load_name
from recon.formats.documents import KeyProblem, Section
from recon.formats.keys import NOT_NEGATIVE, Duration, Positive
from recon.formats.variables import Variable
from recon.physics import attitude
from recon.physics.flow import Flow
from recon.runtime import Array
from recon.sensors.common.instrument import Instrument, Setup
from recon.sensors.common.sensor import Channel, Loading, SensorTable

_TAKEN = ("channel", "clock_offset", "consistent", "innovation", "noise_factor", "rejected", "time")


class Instant(NamedTuple):
    """What a user's function is given of the flight, in SI. Its names are public: see docs/how-to/own-sensor.md."""

    time: Array
    position: Array
    velocity: Array
    ground_velocity: Array
    air_velocity: Array
    body_to_inertial: Array  # a matrix; None with an axial accelerometer
    rate: Array
    density: Array
    pressure: Array
    temperature: Array
    dynamic_pressure: Array
    mach: Array


def _identifier(name: str) -> str:
    if not re.fullmatch("[a-z][a-z0-9_]*", name):
        raise ValueError("must be lower-case letters, digits and underscores, since results use it in their names")
    return name


Name = Annotated[str, AfterValidator(_identifier)]


def _with_unit(data: Any, key: str) -> Any:
    """The section with that key in SI, and its unit beside it."""
    if not isinstance(data, dict) or key not in data:
        return data
    if "si_unit" in data:
        raise KeyProblem("si_unit", f"unknown key; it follows from {key}")
    try:
        value, si_unit = units.in_si(data[key])
    except ValueError as error:
        raise KeyProblem(key, str(error)) from None
    return data | {key: value, "si_unit": si_unit}


class OwnError(Section):
    sigma: Annotated[float, NOT_NEGATIVE]
    si_unit: str = ""
    correlation_time: Duration | None = None
    each_column: bool = False

    @model_validator(mode="before")
    @classmethod
    def _in_si(cls, data: Any) -> Any:
        return _with_unit(data if isinstance(data, dict) else {"sigma": data}, "sigma")


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class OwnMeasurement:
    noise: float
    start: float
    function: Traced = field(metadata={"static": True})
    terms: tuple[tuple[str, int], ...] = field(metadata={"static": True})  # the name and size of each

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        axes = None
        if state.body_to_inertial is not None:
            axes = jax.vmap(attitude.rotate, (None, 0), 1)(model.body_to_inertial(state), jnp.eye(3))
        over_ground = state.velocity - model.planet.ground_velocity(state.position)
        air = flow.density, flow.pressure, flow.temperature, flow.dynamic_pressure, flow.mach
        motion = state.position, state.velocity, over_ground, model.air_velocity(state), axes, step.rate
        errors = [jnp.broadcast_to(model.errors.value(name, state), size) for name, size in self.terms]
        expected = self.function(
            jnp.concatenate([jnp.zeros(0), *errors]), Instant(self.start + step.time, *motion, *air)
        )
        return expected, jnp.full(len(expected), self.noise)


class OwnSection(SensorTable):
    model: str | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    columns: Annotated[list[str], Field(min_length=1)]
    unit: str | None = None
    noise: Positive
    si_unit: str = ""
    errors: dict[Name, OwnError] = Field(default_factory=dict)
    senses_air: bool = False

    @model_validator(mode="before")
    @classmethod
    def _in_si(cls, data: Any) -> Any:
        data = _with_unit(data, "noise")
        if isinstance(data, dict) and isinstance(given := data.get("parameters"), dict):
            data = data | {"parameters": {key: _parameter(key, value) for key, value in given.items()}}
        return data

    @model_validator(mode="after")
    def _has_names_of_its_own(self) -> Self:
        for name in self.errors:
            if name.startswith(_TAKEN) or name.endswith("sigma"):
                raise KeyProblem(f"errors.{name}", "results use this name already; choose another")
        return self

    def channels(self) -> list[Channel]:
        return [Channel(column, self.si_unit, self.unit, "unit") for column in self.columns]

    def variables(self, key: str) -> dict[str, Variable]:
        name = key.rpartition(".")[2]
        return super().variables(key) | {
            f"{name}_{error}": Variable(_shown(each.si_unit), f"{error} of the {name}".replace("_", " "))
            for error, each in self.errors.items()
        }

    def load(self, loading: Loading) -> Any:
        """The function, with its parameters bound."""
        key, sources, model = f"{loading.key}.model", loading.sources, loading.given
        if model is None:
            file, _, name = (self.model or "").rpartition(":")
            if not file.endswith(".py") or not name:
                raise sources.error(key, 'must be given as "file.py:Name", or passed to load_case in `sensors`')
            if not (path := sources.document.parent / file).is_file():
                raise sources.error(key, f"{path}: cannot be read, because there is no such file")
            sources.record(path)
        try:
            model = load_name(path.absolute().parent, path.name, name) if model is None else model
            return model(**self.parameters) if isinstance(model, type) else partial(model, **self.parameters)
        except Exception as error:  # it runs the user's code
            raise sources.error(key, f"cannot be set up ({type(error).__name__}: {first_line(error)})") from error

    def instruments(self, setup: Setup) -> list[Instrument]:
        name, sizes = setup.key.rpartition(".")[2], {error: self._size(each) for error, each in self.errors.items()}
        terms = [
            ErrorTerm(
                f"{name}_{error}",
                sizes[error],
                each.sigma,
                "time" if each.correlation_time else None,
                each.correlation_time or 1.0,
                f"{setup.key}.errors.{error}.sigma",
            )
            for error, each in self.errors.items()
        ]

        def expected(vector: Array, instant: Instant) -> Array:
            parts = dict(zip(sizes, jnp.split(vector, np.cumsum([0, *sizes.values()])[1:]), strict=False))
            return setup.loaded(
                instant, {key: part if self.errors[key].each_column else part[0] for key, part in parts.items()}
            )

        example = Instant._make([np.ones(()), *np.ones((4, 3)), np.eye(3), np.ones(3), *map(np.array, np.ones(5))])
        if setup.incidence_sigma is not None:
            example = example._replace(body_to_inertial=None)
        try:
            function = Traced.of("model", expected, np.zeros(sum(sizes.values())), example, len(self.columns))
        except InputError as error:
            problem = str(error).replace("the state and a row of inputs", "an instant of the flight and the errors")
            raise InputError(f"{setup.key}.{problem}") from error.__cause__
        own = Instrument(
            name=name,
            measurement=OwnMeasurement(
                self.noise, setup.start, function, tuple((term.name, term.size) for term in terms)
            ),
            channels=self.columns,
            unit=_shown(self.si_unit),
            readings=setup.readings,
            error_terms=terms,
            senses_air=self.senses_air,
            advice="its model, unit, clock and stated errors",
        )
        return [own]

    def _size(self, error: OwnError) -> int:
        return len(self.columns) if error.each_column else 1


def _parameter(key: str, value: Any) -> Any:
    """With each quantity in SI."""
    if isinstance(value, list):
        return [_parameter(key, each) for each in value]
    if not isinstance(value, str | int | float):
        raise KeyProblem(f"parameters.{key}", "must be a number, a quantity, text, or a list of those")
    if not isinstance(value, str) or not units.QUANTITY.fullmatch(value):
        return value
    try:
        return units.in_si(value)[0]
    except ValueError as error:
        raise KeyProblem(f"parameters.{key}", str(error)) from None


def _shown(si_unit: str) -> str:
    return re.sub("^rad", "deg", si_unit) or "1"
