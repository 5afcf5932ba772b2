"""A vehicle's size and mass, and how they change."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from recon.formats.documents import KeyProblem, Section
from recon.formats.keys import Area, Fraction, Length, Mass
from recon.formats.tables.rows import ascending, require
from recon.formats.tables.sources import ReferenceTable, Sources
from recon.runtime import Floats
from recon.vehicle.thrust import TYPICAL_THRUST_SIGMA, ThrustSection

_RELEASE_TIME = 1e-4  # s
_CENTRE = [f"centre_{axis}" for axis in "xyz"]
_INERTIA = [f"inertia_{axes}" for axes in ("xx", "yy", "zz", "xy", "xz", "yz")]


class VehicleSize(Section):
    reference_area: Area
    reference_length: Length | None = None
    mass_relative_sigma: Fraction = 0.0
    reference_area_relative_sigma: Fraction = 0.0

    def typical(self) -> dict[str, float]:
        return {"mass_relative_sigma": 0.002, "reference_area_relative_sigma": 0.002}


class VehicleSection(VehicleSize):
    mass: Mass | None = None
    mass_table: ReferenceTable | None = None
    thrust: ThrustSection | None = None

    @model_validator(mode="after")
    def _has_one_mass(self) -> Self:
        if (self.mass is None) == (self.mass_table is None):
            raise KeyProblem("mass", "give either mass or mass_table")
        return self

    def typical(self) -> dict[str, float]:
        return super().typical() | ({"thrust.relative_sigma": TYPICAL_THRUST_SIGMA} if self.thrust else {})


class MassHistory(NamedTuple):
    """Linear between its times, and constant beyond them."""

    time: Floats  # on the case's clock
    mass: Floats
    area: Floats | None = None
    centre: Floats | None = None  # (times, 3)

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
    values = np.column_stack([columns.get(name, 0 * mass) for name in ("mass", "reference_area", *_CENTRE)])
    rows, values = ascending(table, time, values, "time", None, source.repeats, "vehicle.mass_table")
    area, centre = values[:, 1], values[:, 2:]
    return MassHistory(time[rows], values[:, 0], area if area.any() else None, centre if centre.any() else None)
