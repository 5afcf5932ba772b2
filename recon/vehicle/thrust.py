"""The force of a vehicle's thrusters."""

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
    force: Floats  # in body axes


def load_thrust(sources: Sources, section: ThrustSection | None) -> Thrust | None:
    if section is None:
        return None
    optional = dict.fromkeys(_FORCES, "N") | {f"moment_{axis}": "N*m" for axis in "xyz"}
    table, columns = sources.reference(_KEY, section, {"time": "s"}, optional, held=True)
    if len(columns) == 1:
        raise table.error(f"a table of thrust needs at least one of {', '.join(optional)}")
    force = np.column_stack([columns.get(name, 0 * columns["time"]) for name in _FORCES])
    rows, force = ascending(table, columns["time"], force, "time", None, section.repeats, _KEY)
    return Thrust(columns["time"][rows], force)
