"""The sections of a scenario that make it a guided flight. docs/reference/guidance.md describes each key."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from recon.formats.documents import KeyProblem, Section
from recon.formats.keys import (
    NOT_NEGATIVE,
    POSITIVE,
    Angle,
    AngleSigma,
    Fraction,
    Latitude,
    Length,
    LengthSigma,
    Positive,
    PressureSigma,
    Rate,
    Speed,
    unit,
)

_FIRST_LOAD = 0.4903325  # m/s^2: 0.05 g, where Wagner (2014) starts both guidance and the estimator
Bank = Annotated[Angle, Field(ge=0, le=3.1416)]


class Orbit(Section):
    apoapsis_altitude: Length
    periapsis_altitude: Length
    first_burn: Literal["apoapsis", "exit"] = "apoapsis"

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.periapsis_altitude > self.apoapsis_altitude:
            raise KeyProblem("periapsis_altitude", "must not be above apoapsis_altitude")
        return self


class Site(Section):
    latitude: Latitude
    longitude: Angle
    radius: Length
    speed: Annotated[Speed, POSITIVE]
    final_bank: Bank


class Lidar(Section):
    range: Length = 800e3
    bias: Annotated[float, Field(gt=-0.9, lt=9)] = 0.0


class Guidance(Section):
    law: str
    orbit: Orbit | None = None
    site: Site | None = None
    atmosphere: str | None = None
    density_from: Literal["accelerometer", "air-data"] = "accelerometer"
    rate: Annotated[Rate, Field(ge=0.25, le=10)] = 1.0
    first_bank: Bank = 1.5707963267948966
    first_load: Annotated[float, unit("m/s^2"), POSITIVE] = _FIRST_LOAD
    first_sample: Annotated[float, unit("m/s^2"), NOT_NEGATIVE] | None = None
    bank_rate: Annotated[float, unit("rad/s"), POSITIVE] = 0.3490658503988659
    bank_acceleration: Annotated[float, unit("rad/s^2"), POSITIVE] = 0.08726646259971647
    exit_speed: Speed | None = None
    energy_gain: Rate = 0.01
    ellipse: Annotated[list[float], Field(min_length=3, max_length=3)] = Field(
        default_factory=lambda: [1.65, 0.41, 4.2]
    )
    lidar: Lidar = Field(default_factory=Lidar)

    @model_validator(mode="after")
    def _has_one_goal(self) -> Self:
        if (self.orbit is None) == (self.site is None):
            raise KeyProblem("orbit", "give either orbit or site")
        if self.sampled_from > self.first_load:
            raise KeyProblem("first_sample", "must not be above first_load")
        return self

    @property
    def sampled_from(self) -> float:
        return min(self.first_load, _FIRST_LOAD) if self.first_sample is None else self.first_sample


class Dispersions(Section):
    radius: LengthSigma = 0.0
    latitude: AngleSigma = 0.0
    longitude: AngleSigma = 0.0
    speed: Speed = 0.0
    flight_path_angle: AngleSigma = 0.0
    azimuth: AngleSigma = 0.0
    drag: Annotated[float, NOT_NEGATIVE, Field(le=0.2)] = 0.0
    lift: Annotated[float, NOT_NEGATIVE, Field(le=0.2)] = 0.0
    aerodynamics_of: Literal["vehicle", "model"] = "vehicle"
    drag_factor: Positive = 1.0
    lift_factor: Positive = 1.0
    position_knowledge: LengthSigma = 0.0
    velocity_knowledge: Speed = 0.0
    attitude_knowledge: Annotated[AngleSigma, Field(le=0.1)] = 0.0
    air_data: Fraction = 0.0
    air_data_noise: Fraction = 0.0
    air_data_floor: PressureSigma = 0.0
