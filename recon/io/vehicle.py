"""A vehicle's mass and aerodynamic table."""

import numpy as np
import pandas as pd

from recon.io.case_file import VehicleSection
from recon.io.rows import ascending, on_grid, require
from recon.io.sections import AerodynamicErrors, ReferenceTable, SigmaAgainstMach, VehicleSize
from recon.io.sources import Sources
from recon.physics.aerodynamics import Aerodynamics, Curve
from recon.runtime import Floats

_RELEASE_TIME = 1e-4  # s


def load_mass(sources: Sources, vehicle: VehicleSection) -> Curve:
    """Against time on the case's clock."""
    if vehicle.mass_table is None:
        return Curve(np.zeros(1), np.array([vehicle.mass]))
    table, columns = sources.reference("vehicle.mass_table", vehicle.mass_table, {"time": "s", "mass": "kg"}, {})
    require(table, columns["mass"] > 0, "mass must be greater than zero")
    time, mass = columns["time"], columns["mass"]
    if vehicle.mass_table.repeats is None:  # two masses at one time are a release, so the larger comes first
        time = time + _RELEASE_TIME * (mass < pd.Series(mass).groupby(time).transform("max").to_numpy())
    rows, mass = ascending(table, time, mass[:, None], "time", None, vehicle.mass_table.repeats, "vehicle.mass_table")
    return Curve(time[rows], mass[:, 0])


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


def sigma_curve(sigma: SigmaAgainstMach) -> Curve:
    return Curve(np.array(sigma.mach), np.array(sigma.value))
