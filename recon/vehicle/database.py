"""A vehicle's aerodynamic database, and the errors that are stated for it."""

from typing import Self

import numpy as np
from pydantic import model_validator
from scipy.interpolate import RegularGridInterpolator

from recon.formats.documents import Section
from recon.formats.keys import Fraction, Moment, Positive, check_curve
from recon.formats.tables.rows import require
from recon.formats.tables.sources import ReferenceTable, Sources
from recon.physics.aerodynamics import Aerodynamics, Curve
from recon.runtime import Floats
from recon.vehicle.mach_tables import FractionOrCurve, MachSigma, SigmaAgainstMach, on_grid, sigma_curve
from recon.vehicle.mass import VehicleSize

Grid = tuple[Floats, Floats, Floats]  # the Mach numbers, the total angles of attack, and the coefficients on them
PITCHING = "pitching_moment_coefficient"
_NUDGE = np.radians(1)  # on either side, for a slope


class Rarefied(Section):
    knudsen: list[Positive]
    axial_multiplier: list[Positive]

    @model_validator(mode="after")
    def _matches(self) -> Self:
        check_curve(self, "knudsen", "axial_multiplier")
        return self


class AerodynamicErrors(Section):
    axial_relative_sigma: MachSigma
    normal_relative_sigma: MachSigma = SigmaAgainstMach(mach=[1.0], value=[0.1])
    normal_offset_sigma: Fraction = 0.0
    moment_sigma: FractionOrCurve = 0.0
    rarefied: Rarefied | None = None

    def typical(self) -> dict[str, float]:
        return {"normal_offset_sigma": 0.003}

    def moment_sigma_at(self, mach: Floats) -> Floats:
        sigma = self.moment_sigma
        return np.interp(mach, sigma.mach, sigma.value) if isinstance(sigma, SigmaAgainstMach) else sigma + 0 * mach

    def slope_relative_sigma(self, mach: Floats, slope: Floats) -> Floats:
        """Of the moment against angle of attack. It is mostly the normal force's, and has `moment_sigma` a radian."""
        return np.hypot(np.interp(mach, *sigma_curve(self.normal_relative_sigma)), self.moment_sigma_at(mach) / slope)


class AerodynamicsSection(ReferenceTable, AerodynamicErrors):
    valid_until: Moment | None = None

    def typical(self) -> dict[str, float]:
        return super().typical() | {"moment_sigma": 0.002}


def load_coefficients(sources: Sources, source: ReferenceTable) -> Grid:
    """CA, CN and Cm. One that is not given is zero."""
    required, optional = (
        {"mach": "", "axial_coefficient": ""},
        {"total_angle_of_attack": "rad", "normal_coefficient": ""},
    )
    table, columns = sources.reference("aerodynamics", source, required, optional, spare={PITCHING: ""})
    angle, normal, pitching = (columns.get(name, np.zeros_like(columns["mach"])) for name in (*optional, PITCHING))
    require(table, columns["mach"] >= 0, "mach must not be negative")
    require(table, (angle >= 0) & (angle <= np.pi), "total_angle_of_attack must lie between 0 and 180 deg")
    require(table, (columns["axial_coefficient"] > 0) | (angle > 1), "axial_coefficient must be greater than zero")
    require(table, (normal == 0) | (angle > 0), "normal_coefficient must be zero at zero total_angle_of_attack")
    if angle.min() != 0:
        raise table.error("total_angle_of_attack must start at zero")
    values = np.column_stack([columns["axial_coefficient"], normal, pitching])
    (machs, angles), grid = on_grid(table, [columns["mach"], angle], values, source.repeats, "aerodynamics")
    return machs, angles, grid


def moments_of(grid: Grid) -> Floats | None:
    """Cm, if the grid has it against the angle of attack."""
    return grid[2][..., 2] if len(grid[1]) > 1 and grid[2][..., 2:].any() else None


def tabulated(grid: Grid, mach: Floats, angle: Floats) -> Floats:
    """In NumPy. The coefficients are held beyond the table's edges."""
    held = tuple(np.clip(values, axis[0], axis[-1]) for values, axis in zip((mach, angle), grid, strict=False))
    return np.asarray(RegularGridInterpolator(grid[:2], grid[2], bounds_error=False)(held))


def incidence(attack: Floats, sideslip: Floats) -> tuple[Floats, Floats]:
    """The total angle of attack, and the shares of the moment in its plane that are about body y and z."""
    across = np.array([np.cos(sideslip) * np.sin(attack), -np.sin(sideslip)])
    size = np.hypot(*across)
    return np.arctan2(size, np.cos(sideslip) * np.cos(attack)), across / np.maximum(size, 1e-300)


def body_moments(grid: Grid, mach: Floats, attack: Floats, sideslip: Floats) -> Floats:
    """The pitching and the yawing moment coefficient, about the reference point."""
    angle, shares = incidence(attack, sideslip)
    return tabulated(grid, mach, angle)[..., 2] * shares


def pitch_about_centre(grid: Grid, mach: float, attack: float, centre: Floats) -> tuple[float, float]:
    """The stable trim nearest to `attack`, or NaN; and the slope at `attack`. The centre is in reference lengths."""
    angles = np.append(np.union1d(-grid[1], grid[1]), attack + np.array([-_NUDGE, _NUDGE]))
    axial, normal, pitching = tabulated(grid, mach + 0 * angles, np.abs(angles)).T
    moment = np.sign(angles) * (pitching - centre[0] * normal) + centre[2] * axial
    rows = np.flatnonzero((moment[:-3] > 0) & (moment[1:-2] <= 0))
    trims = angles[rows] - moment[rows] * (angles[rows + 1] - angles[rows]) / (moment[rows + 1] - moment[rows])
    return trims[np.abs(trims - attack).argmin()] if len(rows) else np.nan, (moment[-1] - moment[-2]) / (2 * _NUDGE)


def build_aerodynamics(grid: Grid, section: AerodynamicErrors, vehicle: VehicleSize) -> Aerodynamics:
    rarefied = Curve(np.zeros(1), np.ones(1))
    if section.rarefied is not None:
        rarefied = Curve(np.log(section.rarefied.knudsen), np.array(section.rarefied.axial_multiplier))
    return Aerodynamics(*grid[:2], grid[2][..., :2], rarefied, vehicle.reference_area, vehicle.reference_length or 1.0)
