"""An aerobraking scenario, checked and in SI. docs/reference/aerobraking.md describes each key."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from recon.atmospheres.collection import planets_mean
from recon.atmospheres.ensembles.recipe import Recipe
from recon.atmospheres.weather import Weather, WeatherSource, load_weather
from recon.formats import units
from recon.formats.documents import KeyProblem, Section, Versioned, validate
from recon.formats.keys import (
    NOT_NEGATIVE,
    POSITIVE,
    Angle,
    AngleSigma,
    Area,
    Duration,
    Fraction,
    Length,
    LengthSigma,
    Mass,
    Positive,
    Speed,
    SpeedNoise,
    unit,
)
from recon.formats.tables.sources import ReferenceTable, Sources
from recon.physics.gravity import Harmonics
from recon.physics.orbits import semi_major_axis
from recon.planets.constants import PlanetSection, load_body
from recon.planets.datums import Body
from recon.planets.gravity_file import load_harmonics
from recon.runtime import Floats
from recon.scenario.loading import read_scenario
from recon.sensors.imu import AccelerometerErrors
from recon.studies.aerobraking.corridor import FACTORS, Corridor, Surface

UNITS = {"heat_rate": "W/m^2", "altitude": "m", "temperature": "K"}
_LIMITS = ("lower", "upper", "target", "action_line")


class Vehicle(Section):
    mass: Mass
    reference_area: Area
    drag_coefficient: Positive
    drag_sigma: Annotated[float, NOT_NEGATIVE, Field(le=0.2)] = 0.0


class Orbit(Section):
    period: Duration
    inclination: Annotated[Angle, Field(ge=0, le=3.1416)]
    argument_of_periapsis: Angle
    final_apoapsis_altitude: Length
    longest: Duration = 365 * 86400.0


class ThirdBody(Section):
    gravitational_parameter: Annotated[float, unit("m^3/s^2"), POSITIVE]
    distance: Length
    longitude: Angle = 0.0


class Gravity(Section):
    kaula: Annotated[float, NOT_NEGATIVE, Field(le=0.01)] = 0.0
    degree: Annotated[int, Field(ge=2, le=360)] = 21
    third_body: ThirdBody | None = None


class Air(WeatherSource):
    top: Length
    orbit_sigma: Fraction | None = None
    orbit_correlation: Annotated[float, Field(ge=0, le=1)] = 0.0
    in_order: bool = False

    @model_validator(mode="after")
    def _has_its_source(self) -> Self:
        """Without one, the air is the planet's mean, with or without random days."""
        if self.source is None:
            if self.perturbation not in (None, "model", "none"):
                raise KeyProblem("perturbation", 'must be "model" or "none", unless there is a source')
            for key in sorted({"amplitude", "days", "latitude"} & self.model_fields_set):
                raise KeyProblem(key, "is only used with a source")
        if self.in_order and self.perturbation != "replay":
            raise KeyProblem("in_order", 'is only used with perturbation = "replay"')
        return self


class CorridorSection(Section):
    quantity: Literal["heat_rate", "altitude", "temperature"]
    lower: str
    upper: str
    target: str
    action_line: str
    surface: ReferenceTable | None = None
    bias: Annotated[float, NOT_NEGATIVE] = 3.0
    bias_action: Literal["clear", "hold"] = "clear"
    bias_margin: Literal["log-normal", "linear"] = "log-normal"
    pop_up: Annotated[float, NOT_NEGATIVE] = 0.0
    pop_up_hold: Duration = 2 * 86400.0
    smoothing: Duration = 39.0

    def limits(self) -> list[float]:
        found = []
        for key in _LIMITS:
            try:
                found.append(units.quantity(getattr(self, key), UNITS[self.quantity]))
            except ValueError as error:
                raise KeyProblem(key, str(error)) from None
        return found

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        lower, upper, target, line = self.limits()
        if not 0 < lower <= target <= upper:
            raise KeyProblem("target", "must lie from lower to upper, which are above zero")
        if line > lower if self.quantity == "altitude" else line < upper:
            raise KeyProblem("action_line", "must lie outside the corridor, on its dangerous side")
        if (self.surface is None) == (self.quantity == "temperature"):
            raise KeyProblem("surface", 'is needed with quantity = "temperature", and only then')
        return self


class Navigation(Section):
    accelerometer: AccelerometerErrors
    update: Duration = 7 * 86400.0
    position_sigma: LengthSigma = 0.0
    velocity_sigma: Speed = 0.0
    gravity_degree: Annotated[int, Field(ge=2)] = 13
    timing_limit: Duration = 250.0  # which Murri et al. accept at Mars


class GroundSection(Section):
    walk_in: Annotated[int, Field(ge=0, le=100)] = 0
    handover: int | str = 1
    interval: Duration = 86400.0
    horizon: Duration = 2 * 86400.0
    menu: Annotated[list[SpeedNoise], Field(min_length=1)] = Field(default=[0.05, 0.1, 0.2, 0.3, 0.5, 0.6])
    duration: Duration | None = None
    review: Duration = 7 * 86400.0

    @field_validator("handover", mode="before")
    @classmethod
    def _is_an_orbit(cls, given: Any) -> Any:
        if given != "never" and not (type(given) is int and given >= 1):
            raise ValueError('must be the number of an orbit, from 1, or "never"')
        return given

    @property
    def first_autonomous(self) -> float:
        """The onboard estimator needs a pass after the walk-in."""
        return np.inf if isinstance(self.handover, str) else max(self.handover, 2 * self.walk_in + 2)


class Burns(Section):
    smallest: Speed = 0.0
    size_sigma: Fraction = 0.0
    pointing_sigma: AngleSigma = 0.0


class AerobrakingFile(Versioned):
    base: str | None = None
    omit: list[str] = Field(default_factory=list)
    planet: PlanetSection
    gravity: Gravity = Field(default_factory=Gravity)
    vehicle: Vehicle
    orbit: Orbit
    weather: Air
    corridor: CorridorSection
    navigation: Navigation
    burns: Burns = Field(default_factory=Burns)
    ground: GroundSection = Field(default_factory=GroundSection)

    @model_validator(mode="after")
    def _has_no_gravity_sigma(self) -> Self:
        if "gravity_sigma" in self.planet.model_fields_set:
            raise KeyProblem("planet.gravity_sigma", "is not used in aerobraking; see gravity.kaula")
        return self


class Aerobraking(NamedTuple):
    path: Path
    settings: AerobrakingFile
    body: Body
    harmonics: Harmonics | None  # from a file
    weather: Weather
    corridor: Corridor
    sources: Sources


def load_aerobraking(scenario: str | PathLike[str], changes: dict[str, Any]) -> Aerobraking:
    path, document = read_scenario(scenario, "aerobraking", changes)
    settings, sources, surface = validate(AerobrakingFile, document, path), Sources(path), None
    keys, orbit = settings.corridor, settings.orbit
    body = load_body(settings.planet)
    if not settings.weather.top < orbit.final_apoapsis_altitude:
        raise sources.error("orbit.final_apoapsis_altitude", "must be above weather.top")
    axis = semi_major_axis(body.planet.gravitational_parameter, orbit.period)
    if 2 * (axis - body.planet.datum_radius) - settings.weather.top <= orbit.final_apoapsis_altitude:
        raise sources.error("orbit.period", "is no longer than that of the final orbit")
    if (third := settings.gravity.third_body) is not None:
        share = body.planet.gravitational_parameter / (3 * third.gravitational_parameter)
        if 2 * axis > (hill := third.distance * min(share ** (1 / 3), 1.0)):
            problem = f"the orbit reaches beyond {hill / 1e3:.0f} km, where gravity.third_body would pull it away"
            raise sources.error("orbit.period", problem)
    harmonics = load_harmonics(sources, settings.planet.gravity, body.planet)
    place = np.array([np.arcsin(np.sin(orbit.inclination) * np.sin(orbit.argument_of_periapsis)), 0.0])
    weather = load_weather(sources, settings.weather, settings.planet, place[0], place)
    weather = weather or _planets_air(sources, settings.weather, body, place)
    lower, upper, target, line = keys.limits()
    if keys.surface is not None:
        optional = {key: unit for key, unit in FACTORS.items() if key != "density"}
        table, columns = sources.reference(
            "corridor.surface", keys.surface, {"temperature": "K", "density": FACTORS["density"]}, optional
        )
        temperature = columns.pop("temperature")
        try:
            surface = Surface.fit(columns, temperature)
        except ValueError as error:
            raise table.error(str(error)) from None
        if not temperature.min() < lower <= line < temperature.max():
            raise table.error("its temperatures must span the corridor and the action line")
    corridor = Corridor(
        keys.quantity, lower, upper, target, line, keys.bias, keys.bias_action == "clear", keys.pop_up, surface
    )
    settings = settings.model_copy(update={"name": settings.name or path.stem})
    return Aerobraking(path, settings, body, harmonics, weather, corridor, sources)


def _planets_air(sources: Sources, keys: Air, body: Body, place: Floats) -> Weather:
    if keys.step and not keys.downrange:
        raise sources.error("weather.downrange", "required with step")
    collection, recipe = planets_mean(body), Recipe(keys.perturbation or "model", None, keys.downrange, keys.step)
    model = collection.as_model()
    return Weather(collection, recipe, model, place, False, model.datum, None)
