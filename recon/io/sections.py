"""The sections that cases and scenarios share: what is known of the planet, the vehicle and the sensors."""

import itertools
import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from recon.datasets import built_in
from recon.io.documents import (
    NOT_NEGATIVE,
    POSITIVE,
    Angle,
    AngleSigma,
    Area,
    Fraction,
    KeyProblem,
    Length,
    LengthSigma,
    Moment,
    Positive,
    Rate,
    Section,
    Speed,
    unit,
)
from recon.io.text import nearest
from recon.physics.frames import ELEMENTS, EULER_ANGLES

FORMAT = 1


class Versioned(Section):
    format: int
    name: str = ""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        # A newer file has keys that this version does not know, and its format is the more useful thing to report.
        if isinstance(version := data.get("format"), int) and version != FORMAT:
            raise KeyProblem("format", f"this version of edl-recon reads format {FORMAT}, not {version}")
        return super()._refuse_unknown_keys(data)  # type: ignore[operator]


class PlanetSection(Section):
    name: str
    gravitational_parameter: Annotated[float, unit("m^3/s^2"), POSITIVE] | None = None
    equatorial_radius: Length | None = None
    polar_radius: Length | None = None
    j2: Annotated[float, Field(ge=-0.1, le=0.1)] | None = None
    rotation_rate: Annotated[float, unit("rad/s")] | None = None
    datum_radius: Length | None = None
    gas_constant: Annotated[float, unit("J/(kg*K)"), POSITIVE] | None = None
    specific_heat_ratio: Annotated[float, Field(gt=1, le=2)] | None = None
    molecular_diameter: Length | None = None

    @field_validator("name")
    @classmethod
    def _built_in(cls, name: str) -> str:
        if name.lower() not in (planets := built_in("planets")):
            raise ValueError(f"{name!r} is not a built-in body; {nearest(name, planets)}")
        return name.lower()


class TableSource(Section):
    file: str
    fill_value: float | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    repeats: Literal["mean", "first"] | None = None


class ReferenceTable(TableSource):
    """A table whose columns have standard names. Both mappings are keyed by those names."""

    columns: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)


def check_curve(section: Section, knots_key: str, values_key: str) -> None:
    knots, values = getattr(section, knots_key), getattr(section, values_key)
    if not knots or any(later <= earlier for earlier, later in itertools.pairwise(knots)):
        raise KeyProblem(knots_key, "must list one or more numbers in increasing order")
    if len(values) != len(knots):
        raise KeyProblem(values_key, f"has {len(values)} values, but {knots_key} has {len(knots)}")


class SigmaAgainstMach(Section):
    mach: list[Positive]
    value: list[Fraction]

    @model_validator(mode="after")
    def _matches(self) -> Self:
        check_curve(self, "mach", "value")
        return self


def _constant_or_curve(data: Any) -> Any:
    return {"mach": [1.0], "value": [data]} if isinstance(data, int | float) else data


MachSigma = Annotated[SigmaAgainstMach, BeforeValidator(_constant_or_curve)]


class Rarefied(Section):
    knudsen: list[Positive]
    axial_multiplier: list[Positive]

    @model_validator(mode="after")
    def _matches(self) -> Self:
        check_curve(self, "knudsen", "axial_multiplier")
        return self


class VehicleSize(Section):
    reference_area: Area
    reference_length: Length | None = None


class AerodynamicErrors(Section):
    axial_relative_sigma: MachSigma
    normal_relative_sigma: MachSigma = SigmaAgainstMach(mach=[1.0], value=[0.1])
    normal_offset_sigma: Fraction = 0.0
    rarefied: Rarefied | None = None


class AtmosphereSection(ReferenceTable):
    file: str | None = None  # type: ignore[assignment]
    source: str | None = None
    density_relative_sigma: Annotated[float, POSITIVE, Field(le=3)] | None = None
    temperature_relative_sigma: Annotated[Fraction, POSITIVE] = 0.06
    horizontal_pressure_sigma: Fraction = 0.03
    horizontal_density_sigma: Fraction = 0.007
    wind_sigma: Speed | None = None
    vertical_wind_sigma: Speed = 0.0
    vertical_correlation_length: Length | None = None
    horizontal_correlation_length: Length | None = None

    @model_validator(mode="after")
    def _has_one_prior(self) -> Self:
        if self.file is not None and self.source is not None:
            raise KeyProblem("source", "give either file or source")
        return self


class UncertainLength(Section):
    value: Length
    sigma: LengthSigma


class UncertainSpeed(Section):
    value: Speed
    sigma: Speed


class UncertainAngle(Section):
    value: Angle
    sigma: AngleSigma


def check_elevations(section: Section, *keys: str) -> None:
    for key in keys:
        if (angle := getattr(section, key)) is not None and abs(angle.value) > math.pi / 2 + 1e-12:
            raise KeyProblem(key, f"must lie between -90 and 90 deg; got {math.degrees(angle.value):g} deg")


class EntryBase(Section):
    """A subclass has the ELEMENTS."""

    time: Moment
    end_time: Moment | None = None
    yaw: UncertainAngle | None = None
    pitch: UncertainAngle | None = None
    roll: UncertainAngle | None = None

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if self.end_time is not None and self.end_time <= self.time:
            raise KeyProblem("end_time", "must be later than entry.time")
        check_elevations(self, "latitude", "flight_path_angle", "pitch")
        return self

    def elements(self, part: Literal["value", "sigma"]) -> list[float]:
        """ELEMENTS followed by EULER_ANGLES, which are zero if not given."""
        return [getattr(getattr(self, key), part, 0.0) for key in (*ELEMENTS, *EULER_ANGLES)]


class AccelerometerErrors(Section):
    noise: Annotated[float, unit("m/s^2"), POSITIVE]
    bias: Annotated[float, unit("m/s^2"), NOT_NEGATIVE] = 0.0
    scale: Fraction = 0.0


class GyroscopeErrors(Section):
    noise: Annotated[float, unit("rad/s"), POSITIVE]
    bias: Annotated[float, unit("rad/s"), NOT_NEGATIVE] = 0.0
    scale: Fraction = 0.0


class ImuKind(Section):
    kind: Literal["rates", "increments", "axial"]
    rate: Rate | None = None


class PortPlace(Section):
    cone: Angle
    clock: Angle


def check_noise(noise: float, relative_noise: float) -> None:
    if relative_noise == noise == 0:
        raise KeyProblem("relative_noise", "this or noise must be greater than zero")


class FadsErrors(Section):
    model: Literal["newtonian"] = "newtonian"
    relative_noise: Fraction = 0.0
    noise: Annotated[float, unit("Pa"), NOT_NEGATIVE] = 0.0
    scale: Fraction = 0.0
    model_relative_sigma: MachSigma = SigmaAgainstMach(mach=[1.0], value=[0.0])

    @model_validator(mode="after")
    def _has_noise(self) -> Self:
        check_noise(self.noise, self.relative_noise)
        return self


class AltimeterErrors(Section):
    kind: Literal["height"] = "height"
    noise: Length
    bias: LengthSigma = 0.0
