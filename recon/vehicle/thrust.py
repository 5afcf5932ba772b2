"""The force and the moment of a vehicle's thrusters."""

from typing import NamedTuple

import numpy as np

from recon.formats.keys import Fraction
from recon.formats.tables.rows import ascending
from recon.formats.tables.sources import ReferenceTable, Sources
from recon.runtime import Floats

TYPICAL_THRUST_SIGMA = 0.05
_KEY = "vehicle.thrust"
_FORCES = [f"force_{axis}" for axis in "xyz"]


class ThrustSection(ReferenceTable):
    relative_sigma: Fraction = 0.0


class Thrust(NamedTuple):
    """Each row is held until the next. There is none before the first."""

    time: Floats  # on the case's clock
    values: Floats  # the force, and then its moment about the reference point, in body axes

    def means(self, clock: Floats, width: float) -> Floats:
        """Over `width` about each time."""
        edges = np.append(self.time, max(self.time[-1], clock[-1]) + 1 + width)
        impulses = np.cumsum(np.vstack([np.zeros(6), self.values * np.diff(edges)[:, None]]), axis=0)
        ends = [clock - width / 2, clock + width / 2]
        return np.column_stack([np.diff(np.interp(ends, edges, each), axis=0)[0] / width for each in impulses.T])


def load_thrust(sources: Sources, section: ThrustSection | None) -> Thrust | None:
    if section is None:
        return None
    optional = dict.fromkeys(_FORCES, "N") | {f"moment_{axis}": "N*m" for axis in "xyz"}
    table, columns = sources.reference(_KEY, section, {"time": "s"}, optional, held=True)
    if len(columns) == 1:
        raise table.error(f"a table of thrust needs at least one of {', '.join(optional)}")
    values = np.column_stack([columns.get(name, 0 * columns["time"]) for name in optional])
    rows, values = ascending(table, columns["time"], values, "time", None, section.repeats, _KEY)
    return Thrust(columns["time"][rows], values)
