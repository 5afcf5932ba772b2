"""A vehicle's size and mass."""

from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from recon.formats.documents import KeyProblem, Section
from recon.formats.keys import Area, Length, Mass
from recon.formats.tables.rows import ascending, require
from recon.formats.tables.sources import ReferenceTable, Sources
from recon.physics.aerodynamics import Curve

_RELEASE_TIME = 1e-4  # s


class VehicleSize(Section):
    reference_area: Area
    reference_length: Length | None = None


class VehicleSection(VehicleSize):
    mass: Mass | None = None
    mass_table: ReferenceTable | None = None

    @model_validator(mode="after")
    def _has_one_mass(self) -> Self:
        if (self.mass is None) == (self.mass_table is None):
            raise KeyProblem("mass", "give either mass or mass_table")
        return self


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
