"""The sections of a scenario that make it a guided flight. docs/guidance.md describes each key."""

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
    Rate,
    Speed,
    unit,
)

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
    first_load: Annotated[float, unit("m/s^2"), POSITIVE] = 0.4903325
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
        return self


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
    air_data: Fraction = 0.0
