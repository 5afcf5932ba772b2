"""Direct measurements of static pressure, density and airspeed: Dutta (2013), section 6.1.3."""

from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Self

import jax
import jax.numpy as jnp
from pydantic import Field, model_validator

from recon.flight_model.inputs import Step
from recon.flight_model.model import FlightModel
from recon.flight_model.state import ErrorTerm, FlightState
from recon.formats.keys import NOT_NEGATIVE, Fraction, PressureSigma, Speed, unit
from recon.formats.variables import Variable
from recon.physics.flow import Flow
from recon.physics.vectors import norm
from recon.runtime import Array
from recon.sensors.common.instrument import Instrument, Setup
from recon.sensors.common.sensor import Channel, SensorTable, Tunable, check_noise
from recon.sensors.common.typical import Seen

_BUFFET_TIME = 0.5  # s

DensitySigma = Annotated[float, unit("kg/m^3"), NOT_NEGATIVE]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class AirSensor:
    noise: float
    relative_noise: float
    pressure_coefficient: float
    name: str = field(metadata={"static": True})

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        coefficient = self.pressure_coefficient + model.errors.value("static_pressure_coefficient", state)
        # Its size follows the dynamic pressure, but is no evidence of it.
        buffet = model.errors.value("static_pressure_buffet", state) * jax.lax.stop_gradient(flow.dynamic_pressure)
        ideal = {
            "static_pressure": flow.pressure + coefficient * flow.dynamic_pressure + buffet,
            "density_sensor": flow.density,
            "airspeed_sensor": norm(model.air_velocity(state)),
        }[self.name]
        bias, scale = (model.errors.value(f"{self.name}_{kind}", state) for kind in ("bias", "scale"))
        scaled = ideal * jnp.exp(scale)
        return scaled + bias, jnp.hypot(self.noise, self.relative_noise * scaled)


class AirSensorSection(SensorTable):
    """One column that measures the free stream directly."""

    si_unit: ClassVar[str]

    column: str
    unit: str | None = None
    noise: float = 0.0
    relative_noise: Fraction = 0.0
    bias: float = 0.0
    scale: Fraction = 0.0

    @model_validator(mode="after")
    def _has_noise(self) -> Self:
        check_noise(self.noise, self.relative_noise)
        return self

    def channels(self) -> list[Channel]:
        return [Channel(self.column, self.si_unit, self.unit, "unit")]

    def error_terms(self, name: str) -> list[ErrorTerm]:
        return [ErrorTerm(f"{name}_{kind}", 1, getattr(self, kind), key=f"{name}.{kind}") for kind in ("bias", "scale")]

    def typical(self, seen: Seen) -> dict[str, float]:
        return super().typical(seen) | {"bias": self.noise, "scale": 0.005}

    def instruments(self, setup: Setup) -> list[Instrument]:
        coefficient = getattr(self, "pressure_coefficient", 0.0)
        probe = Instrument(
            name=setup.key,
            measurement=AirSensor(self.noise, self.relative_noise, coefficient, setup.key),
            channels=[self.column],
            unit=self.si_unit,
            readings=setup.readings,
            error_terms=self.error_terms(setup.key),
            senses_air=True,
            advice="its unit, clock and stated errors, and the prior atmosphere's sigmas",
        )
        return [probe]


def _reported(name: str, unit: str) -> dict[str, Variable]:
    words = name.replace("_", " ")
    return {f"{name}_bias": Variable(unit, f"{words} bias"), f"{name}_scale": Variable("1", f"{words} scale error")}


def _tunable(name: str, unit: str) -> tuple[Tunable, ...]:
    return Tunable("relative_noise", "", name), Tunable("noise", unit, name)


class StaticPressureSection(AirSensorSection):
    si_unit = "Pa"
    reported = _reported("static_pressure", si_unit) | {
        "static_pressure_coefficient": Variable("1", "share of the dynamic pressure that the static pressure reads"),
        "static_pressure_buffet": Variable("1", "the quick changes of that share, as the vehicle swings"),
    }
    tunable = _tunable("static_pressure", si_unit)

    column: str = "pressure"
    noise: PressureSigma = 0.0
    bias: PressureSigma = 0.0
    pressure_coefficient: Annotated[float, Field(ge=-2, le=2)] = 0.0
    pressure_coefficient_sigma: Fraction = 0.0
    buffet_sigma: Fraction = 0.0

    def error_terms(self, name: str) -> list[ErrorTerm]:
        sigma, key = self.pressure_coefficient_sigma, f"{name}.pressure_coefficient_sigma"
        placement = ErrorTerm("static_pressure_coefficient", 1, sigma, "mach", key=key, mean=self.pressure_coefficient)
        buffet = ErrorTerm("static_pressure_buffet", 1, self.buffet_sigma, "time", _BUFFET_TIME, f"{name}.buffet_sigma")
        return [*super().error_terms(name), placement, buffet]

    def typical(self, seen: Seen) -> dict[str, float]:
        return super().typical(seen) | {"scale": 0.001, "pressure_coefficient_sigma": 0.01, "buffet_sigma": 0.02}


class DensitySensorSection(AirSensorSection):
    si_unit = "kg/m^3"
    reported = _reported("density_sensor", si_unit)
    tunable = _tunable("density_sensor", si_unit)

    column: str = "density"
    noise: DensitySigma = 0.0
    bias: DensitySigma = 0.0


class AirspeedSensorSection(AirSensorSection):
    si_unit = "m/s"
    reported = _reported("airspeed_sensor", si_unit)
    tunable = _tunable("airspeed_sensor", si_unit)

    column: str = "airspeed"
    noise: Speed = 0.0
    bias: Speed = 0.0
