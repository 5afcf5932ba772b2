"""The vehicle's state at entry, in any of the forms that a case can give it."""

from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator
from scipy.spatial.transform import Rotation

from recon.formats import dates, units
from recon.formats.documents import KeyProblem, Section
from recon.formats.keys import (
    Moment,
    Offset,
    UncertainAngle,
    UncertainHeight,
    UncertainLength,
    UncertainSpeed,
    check_elevations,
    unit,
)
from recon.physics.frames import ELEMENTS, EULER_ANGLES
from recon.physics.planet import Planet
from recon.planets.constants import stated_radii
from recon.runtime import Floats

_SIX = Field(min_length=6, max_length=6)
_ROUNDING = 1e-4  # of a correlation, in a matrix that was printed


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


def _in_utc(date: Any) -> str:
    return dates.write([dates.moment_of(date)])[0]


def _length_unit(name: str) -> str:
    units.convert(1.0, name, "m")
    return name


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


class CaseEntry(EntryBase):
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

    def radii(self, planet: Planet) -> dict[str, float]:
        if self.cartesian is not None:
            return {"cartesian.position": float(np.linalg.norm(self.cartesian.position))}
        return stated_radii(planet, self.radius, self.height)


class EntryVector(NamedTuple):
    mean: Floats  # position, then velocity
    root: Floats  # of their covariance


def load_vector(state: CartesianState, planet: Planet, j2000_to_inertial: Rotation | None) -> EntryVector:
    change = np.eye(6)
    if state.frame == "planet_fixed":
        change[3:, :3] = np.transpose([planet.ground_velocity(axis) for axis in np.eye(3)])
    elif state.frame == "j2000":
        assert j2000_to_inertial is not None
        change = np.kron(np.eye(2), j2000_to_inertial.as_matrix())
    return EntryVector(change @ [*state.position, *state.velocity], change @ state.root())
