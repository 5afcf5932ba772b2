"""The sections of a case that describe a sensor's table. docs/sensors.md describes each key."""

import math
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from recon.io import sections
from recon.io.documents import (
    NOT_NEGATIVE,
    POSITIVE,
    AngleSigma,
    Duration,
    Fraction,
    KeyProblem,
    Length,
    LengthSigma,
    Offset,
    Section,
    Speed,
    Time,
    unit,
)
from recon.io.mounting import Mounting

ThreeColumns = Annotated[list[str], Field(min_length=3, max_length=3)]
SpeedNoise = Annotated[float, unit("m/s"), POSITIVE]
ForceRange = Annotated[float, unit("m/s^2"), POSITIVE]
RateRange = Annotated[float, unit("rad/s"), POSITIVE]
AngleNoise = Annotated[float, unit("rad"), POSITIVE]
RateSigma = Annotated[float, unit("rad/s"), NOT_NEGATIVE]
PressureSigma = Annotated[float, unit("Pa"), NOT_NEGATIVE]
DensitySigma = Annotated[float, unit("kg/m^3"), NOT_NEGATIVE]


class Channel(NamedTuple):
    """One column of a sensor's table."""

    column: str
    si_unit: str
    unit: str | None  # the case's override
    unit_key: str


class SensorTable(sections.TableSource):
    whole_rows: ClassVar[bool] = False  # whether a row that lacks one channel is of no use

    time_column: str = "time"
    time_unit: str | None = None
    clock_offset: Time = 0.0
    clock_resets: Literal["continue", "sort"] | None = None

    def channels(self) -> list[Channel]:
        raise NotImplementedError

    def needing_attitude(self) -> list[str]:
        """The keys that are set, and that have no meaning unless the vehicle's attitude is known."""
        return [key for key in ("beams", "lever_arm", "mounting") if getattr(self, key, None) is not None]


class Accelerometer(sections.AccelerometerErrors):
    columns: list[str]
    unit: str | None = None
    range: ForceRange | None = None


class Gyroscope(sections.GyroscopeErrors):
    columns: list[str]
    unit: str | None = None
    range: RateRange | None = None
    rectification: Fraction | None = None


class ImuSection(SensorTable, sections.ImuKind):
    whole_rows = True

    accelerometer: Accelerometer
    gyroscope: Gyroscope | None = None
    mounting: Mounting | None = None
    lever_arm: Offset | None = None
    angle_of_attack_sigma: Annotated[AngleSigma, Field(le=0.6)] = math.radians(3)
    lift_to_drag_sigma: Fraction = 0.002

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        axial = self.kind == "axial"
        if len(self.accelerometer.columns) != (1 if axial else 3):
            raise KeyProblem("accelerometer.columns", f'kind = "{self.kind}" needs {"one" if axial else "three"}')
        if axial and self.gyroscope is not None:
            raise KeyProblem("gyroscope", 'not used with kind = "axial"')
        if self.gyroscope is not None and len(self.gyroscope.columns) != 3:
            raise KeyProblem("gyroscope.columns", "needs three columns: x, y and z")
        if self.kind == "increments" and self.rate is None:
            raise KeyProblem("rate", 'required with kind = "increments"')
        for key in ("angle_of_attack_sigma", "lift_to_drag_sigma"):
            if key in self.model_fields_set and not axial:
                raise KeyProblem(key, 'only used with kind = "axial"')
        return self

    @property
    def period(self) -> float | None:
        """Of an increment."""
        return 1 / self.rate if self.kind == "increments" and self.rate else None

    def triads(self) -> dict[str, Accelerometer | Gyroscope]:
        return {key: triad for key, triad in self if isinstance(triad, Accelerometer | Gyroscope)}

    def channels(self) -> list[Channel]:
        si_units = ("m/s", "rad") if self.kind == "increments" else ("m/s^2", "rad/s")
        return [
            Channel(column, si_unit, triad.unit, f"{key}.unit")
            for (key, triad), si_unit in zip(self.triads().items(), si_units, strict=False)
            for column in triad.columns
        ]


class AttitudeSection(SensorTable):
    whole_rows = True

    columns: Annotated[list[str], Field(min_length=4, max_length=4)]
    order: Literal["scalar_first", "scalar_last"]
    frame: Literal["j2000", "inertial", "planet_fixed", "ned", "geodetic_ned"]
    direction: Literal["body_to_frame", "frame_to_body"]
    mounting: Mounting | None = None
    unit: str | None = None
    noise: AngleNoise
    bias: AngleSigma = 0.0
    drift: RateSigma = 0.0

    @property
    def local(self) -> bool:
        return self.frame.endswith("ned")

    def channels(self) -> list[Channel]:
        return [Channel(column, "", self.unit, "unit") for column in self.columns]

    def needing_attitude(self) -> list[str]:
        return ["columns"]


class Direction(sections.PortPlace):
    """A port's normal or a radar's beam, with the column of its readings."""

    column: str


Directions = Annotated[list[Direction], Field(min_length=1)]


class FadsSection(SensorTable, sections.FadsErrors):
    model: Literal["newtonian", "table"] = "newtonian"  # type: ignore[assignment]
    table: sections.ReferenceTable | None = None
    ports: Directions
    unit: str | None = None

    @model_validator(mode="after")
    def _suits_its_model(self) -> Self:
        if (self.model == "table") != (self.table is not None):
            raise KeyProblem("table", f'{"required" if self.table is None else "only used"} with model = "table"')
        return self

    def channels(self) -> list[Channel]:
        return [Channel(port.column, "Pa", self.unit, "unit") for port in self.ports]


class AltimeterSection(SensorTable, sections.AltimeterErrors):
    kind: Literal["height", "slant_range"] = "height"  # type: ignore[assignment]
    terrain_radius: Length
    column: str = "height"
    beams: Directions | None = None
    lever_arm: Offset | None = None
    unit: str | None = None

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        if (self.kind == "slant_range") != (self.beams is not None):
            raise KeyProblem("beams", f'{"required" if self.beams is None else "only used"} with kind = "slant_range"')
        if self.beams is not None and "column" in self.model_fields_set:
            raise KeyProblem("column", 'not used with kind = "slant_range", where each beam names its own')
        return self

    def channels(self) -> list[Channel]:
        columns = [self.column] if self.beams is None else [beam.column for beam in self.beams]
        return [Channel(column, "m", self.unit, "unit") for column in columns]


class DopplerSection(SensorTable):
    beams: Directions
    positive: Literal["closing", "opening"]
    lever_arm: Offset | None = None
    unit: str | None = None
    noise: SpeedNoise
    bias: Speed = 0.0

    def channels(self) -> list[Channel]:
        return [Channel(beam.column, "m/s", self.unit, "unit") for beam in self.beams]


class GnssPosition(Section):
    columns: ThreeColumns
    frame: Literal["geodetic", "planet_fixed"]
    unit: str | None = None
    angle_unit: str | None = None
    noise: Length
    bias: LengthSigma = 0.0
    wander: LengthSigma = 0.0


class GnssVelocity(Section):
    columns: ThreeColumns
    frame: Literal["ned", "enu", "planet_fixed"]
    unit: str | None = None
    noise: SpeedNoise
    wander: Speed = 0.0


class GnssSection(SensorTable):
    position: GnssPosition | None = None
    velocity: GnssVelocity | None = None
    vertical_factor: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    wander_time: Duration = 30.0
    lever_arm: Offset | None = None

    @model_validator(mode="after")
    def _measures_something(self) -> Self:
        if self.position is None and self.velocity is None:
            raise KeyProblem("position", "this or velocity is required")
        return self

    def channels(self) -> list[Channel]:
        channels = []
        if (position := self.position) is not None:
            angles = position.columns[:2] if position.frame == "geodetic" else []
            channels += [Channel(column, "rad", position.angle_unit, "position.angle_unit") for column in angles]
            channels += [Channel(c, "m", position.unit, "position.unit") for c in position.columns[len(angles) :]]
        if (velocity := self.velocity) is not None:
            channels += [Channel(column, "m/s", velocity.unit, "velocity.unit") for column in velocity.columns]
        return channels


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
        sections.check_noise(self.noise, self.relative_noise)
        return self

    def channels(self) -> list[Channel]:
        return [Channel(self.column, self.si_unit, self.unit, "unit")]


class StaticPressureSection(AirSensorSection):
    si_unit = "Pa"

    column: str = "pressure"
    noise: PressureSigma = 0.0
    bias: PressureSigma = 0.0
    pressure_coefficient: Annotated[float, Field(ge=-2, le=2)] = 0.0
    pressure_coefficient_sigma: Fraction = 0.0


class DensitySensorSection(AirSensorSection):
    si_unit = "kg/m^3"

    column: str = "density"
    noise: DensitySigma = 0.0
    bias: DensitySigma = 0.0


class AirspeedSensorSection(AirSensorSection):
    si_unit = "m/s"

    column: str = "airspeed"
    noise: Speed = 0.0
    bias: Speed = 0.0
