"""A vehicle's aerodynamic database, and the errors that are stated for it."""

from typing import Self

import numpy as np
from pydantic import model_validator

from recon.formats.documents import Section
from recon.formats.keys import Fraction, Moment, Positive, check_curve
from recon.formats.tables.rows import require
from recon.formats.tables.sources import ReferenceTable, Sources
from recon.physics.aerodynamics import Aerodynamics, Curve
from recon.runtime import Floats
from recon.vehicle.mach_tables import MachSigma, SigmaAgainstMach, on_grid
from recon.vehicle.mass import VehicleSize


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
    moment_sigma: Fraction = 0.0
    rarefied: Rarefied | None = None

    def typical(self) -> dict[str, float]:
        return {"normal_offset_sigma": 0.003}


class AerodynamicsSection(ReferenceTable, AerodynamicErrors):
    valid_until: Moment | None = None


def load_coefficients(sources: Sources, source: ReferenceTable) -> tuple[Floats, Floats, Floats]:
    """The Mach numbers, the total angles of attack, and CA and CN on their grid. CN is zero if it is not given."""
    optional = {"total_angle_of_attack": "rad", "normal_coefficient": ""}
    table, columns = sources.reference("aerodynamics", source, {"mach": "", "axial_coefficient": ""}, optional)
    angle, normal = (columns.get(name, np.zeros_like(columns["mach"])) for name in optional)
    require(table, columns["mach"] >= 0, "mach must not be negative")
    require(table, (angle >= 0) & (angle <= np.pi), "total_angle_of_attack must lie between 0 and 180 deg")
    require(table, (columns["axial_coefficient"] > 0) | (angle > 1), "axial_coefficient must be greater than zero")
    require(table, (normal == 0) | (angle > 0), "normal_coefficient must be zero at zero total_angle_of_attack")
    if angle.min() != 0:
        raise table.error("total_angle_of_attack must start at zero")
    values = np.column_stack([columns["axial_coefficient"], normal])
    (machs, angles), grid = on_grid(table, [columns["mach"], angle], values, source.repeats, "aerodynamics")
    return machs, angles, grid


def build_aerodynamics(
    grid: tuple[Floats, Floats, Floats], section: AerodynamicErrors, vehicle: VehicleSize
) -> Aerodynamics:
    rarefied = Curve(np.zeros(1), np.ones(1))
    if section.rarefied is not None:
        rarefied = Curve(np.log(section.rarefied.knudsen), np.array(section.rarefied.axial_multiplier))
    return Aerodynamics(*grid, rarefied, vehicle.reference_area, vehicle.reference_length or 1.0)
