"""The sections of a case that say where the vehicle was: at entry, and on the ground."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from recon.io import dates, sections, units
from recon.io.documents import POSITIVE, KeyProblem, Length, LengthSigma, Moment, Offset, Section, unit
from recon.io.sections import UncertainAngle, UncertainLength, UncertainSpeed
from recon.physics.frames import ELEMENTS
from recon.runtime import Floats

_SIX = Field(min_length=6, max_length=6)
_ROUNDING = 1e-4  # of a correlation, in a matrix that was printed


def _in_utc(date: Any) -> str:
    return dates.write([dates.moment_of(date)])[0]


def _length_unit(name: str) -> str:
    units.convert(1.0, name, "m")
    return name


class UncertainHeight(Section):
    value: Annotated[float, unit("m")]
    sigma: LengthSigma


class CartesianState(Section):
    frame: Literal["j2000", "inertial", "planet_fixed"]
    position: Offset
    velocity: Annotated[list[Annotated[float, unit("m/s")]], Field(min_length=3, max_length=3)]
    covariance: Annotated[list[Annotated[list[Annotated[float, Field(gt=-1e30, lt=1e30)]], _SIX]], _SIX]
    covariance_unit: Annotated[str, AfterValidator(_length_unit)]

    @model_validator(mode="after")
    def _is_a_covariance(self) -> Self:
        self.root()
        return self

    def root(self) -> Floats:
        """In SI. Its product with its transpose is the covariance."""
        matrix = np.array(self.covariance)
        if (variances := np.diag(matrix)).min() < 0:
            raise KeyProblem("covariance", f"variance {variances.argmin() + 1} is negative")
        sigma = np.sqrt(np.maximum(variances, 1e-100))
        correlation = matrix / np.outer(sigma, sigma)
        if np.abs(correlation - correlation.T).max() > _ROUNDING:
            raise KeyProblem("covariance", "is not symmetric; give the whole matrix")
        sizes, axes = np.linalg.eigh(correlation)
        if sizes[0] < -6 * _ROUNDING:
            raise KeyProblem(
                "covariance", "gives a negative variance in some direction; check its terms and their units"
            )
        return np.asarray(units.convert(sigma[:, None] * axes * np.sqrt(np.abs(sizes)), self.covariance_unit, "m"))


class CaseEntry(sections.EntryBase):
    date: Annotated[str, BeforeValidator(_in_utc)] | None = None
    velocity_frame: Literal["relative", "inertial"] | None = None
    radius: UncertainLength | None = None
    height: UncertainHeight | None = None
    latitude: UncertainAngle | None = None
    longitude: UncertainAngle | None = None
    speed: UncertainSpeed | None = None
    flight_path_angle: UncertainAngle | None = None
    azimuth: UncertainAngle | None = None
    cartesian: CartesianState | None = None

    @model_validator(mode="after")
    def _has_one_state(self) -> Self:
        for key in ("velocity_frame", "radius" if self.height is None else "height", *ELEMENTS[1:]):
            if (getattr(self, key) is None) == (self.cartesian is None):
                raise KeyProblem(key, "this key is required" if self.cartesian is None else "not used with cartesian")
        if self.radius is not None and self.height is not None:
            raise KeyProblem("height", "give either radius or height")
        return self

    def elements(self, part: Literal["value", "sigma"]) -> list[float]:
        """With a `height`, that and the geodetic latitude come first."""
        first, *others = super().elements(part)
        return [getattr(self.height, part, first), *others]


class LandingSite(Section):
    time: Moment | None = None
    latitude: UncertainAngle
    longitude: UncertainAngle
    radius: UncertainLength | None = None
    height: UncertainHeight | None = None

    @model_validator(mode="after")
    def _is_a_place(self) -> Self:
        sections.check_elevations(self, "latitude")
        if self.radius is not None and self.height is not None:
            raise KeyProblem("height", "give either radius or height")
        for key, given in self:
            if getattr(given, "sigma", None) == 0:
                raise KeyProblem(f"{key}.sigma", "must be greater than zero")
        return self


class SurfacePressure(Section):
    time: Moment | None = None
    value: Annotated[float, unit("Pa"), POSITIVE]
    sigma: Annotated[float, unit("Pa"), POSITIVE]
    radius: Length | None = None
