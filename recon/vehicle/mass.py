"""A vehicle's size and mass, and how they change."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from recon.formats.documents import KeyProblem, Section
from recon.formats.keys import Area, Fraction, Length, LengthSigma, Mass
from recon.formats.tables.rows import ascending, require
from recon.formats.tables.sources import ReferenceTable, Sources
from recon.runtime import Floats
from recon.vehicle.thrust import TYPICAL_THRUST_SIGMA, ThrustSection

TYPICAL_INERTIA_SIGMA = 0.01
_RELEASE_TIME = 1e-4  # s
_CENTRE = [f"centre_{axis}" for axis in "xyz"]
_INERTIA = [f"inertia_{axes}" for axes in ("xx", "yy", "zz", "xy", "xz", "yz")]


class VehicleSize(Section):
    reference_area: Area
    reference_length: Length | None = None
    nose_radius: Length | None = None
    mass_relative_sigma: Fraction = 0.0
    inertia_relative_sigma: Fraction = 0.0
    reference_area_relative_sigma: Fraction = 0.0

    def typical(self) -> dict[str, float]:
        return {"mass_relative_sigma": 0.002, "reference_area_relative_sigma": 0.002}


class VehicleSection(VehicleSize):
    mass: Mass | None = None
    mass_table: ReferenceTable | None = None
    centre_sigma: LengthSigma = 0.0
    thrust: ThrustSection | None = None

    @model_validator(mode="after")
    def _has_one_mass(self) -> Self:
        if (self.mass is None) == (self.mass_table is None):
            raise KeyProblem("mass", "give either mass or mass_table")
        return self

    def typical(self) -> dict[str, float]:
        sizes = super().typical() | ({"inertia_relative_sigma": TYPICAL_INERTIA_SIGMA} if self.mass_table else {})
        return sizes | ({"thrust.relative_sigma": TYPICAL_THRUST_SIGMA} if self.thrust else {})


class MassHistory(NamedTuple):
    """Linear between its times, and constant beyond them."""

    time: Floats  # on the case's clock
    mass: Floats
    area: Floats | None = None
    centre: Floats | None = None  # (times, 3)
    inertia: Floats | None = None  # (times, 6): the three moments about that centre, and the products xy, xz and yz

    def at(self, time: Floats) -> Self:
        def of(values: Floats) -> Floats:
            return np.apply_along_axis(lambda column: np.interp(time, self.time, column), 0, values)

        return type(self)(time, of(self.mass), *(None if each is None else of(each) for each in self[2:]))


def load_mass(sources: Sources, vehicle: VehicleSection) -> MassHistory:
    if (source := vehicle.mass_table) is None:
        return MassHistory(np.zeros(1), np.array([vehicle.mass]))
    optional = {"reference_area": "m^2"} | dict.fromkeys(_CENTRE, "m") | dict.fromkeys(_INERTIA, "kg*m^2")
    table, columns = sources.reference("vehicle.mass_table", source, {"time": "s", "mass": "kg"}, optional)
    for name in ("mass", "reference_area", *_INERTIA[:3]):
        require(table, columns.get(name, columns["mass"]) > 0, f"{name} must be greater than zero")
    time, mass = columns["time"], columns["mass"]
    if source.repeats is None:  # two masses at one time are a release, so the larger comes first
        time = time + _RELEASE_TIME * (mass < pd.Series(mass).groupby(time).transform("max").to_numpy())
    values = np.column_stack([columns.get(name, 0 * mass) for name in ("mass", "reference_area", *_CENTRE, *_INERTIA)])
    rows, values = ascending(table, time, values, "time", None, source.repeats, "vehicle.mass_table")
    area, centre, inertia = values[:, 1], values[:, 2:5], values[:, 5:]
    if inertia.any() and (fault := _inertia_fault(inertia, vehicle)):
        sources.doubts.append(f"vehicle.mass_table: {fault}, so the result has no moments")
        inertia = 0 * inertia
    return MassHistory(time[rows], values[:, 0], *(each if each.any() else None for each in (area, centre, inertia)))


def inertia_tensors(inertia: Floats) -> Floats:
    """From rows of a history. A product is the integral of x y dm, so the tensor has its negative."""
    return np.asarray(inertia[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]] * (2 * np.eye(3) - 1))


def _inertia_fault(inertia: Floats, vehicle: VehicleSection) -> str:
    if not inertia[:, :3].all():
        return "it needs all of inertia_xx, inertia_yy and inertia_zz"
    least, middle, most = np.linalg.eigvalsh(inertia_tensors(inertia)).T
    if ((least <= 0) | (most > 1.02 * (least + middle))).any():
        return "no body has this inertia, as one principal moment exceeds the sum of the others"
    return "vehicle.reference_length is not given" * (vehicle.reference_length is None)
