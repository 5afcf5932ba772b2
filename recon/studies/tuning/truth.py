"""A table of true values, with the columns of a simulation's `truth.csv`."""

from pathlib import Path

import numpy as np

from recon.formats.tables.columns import Request
from recon.formats.tables.formats import read_table
from recon.formats.tables.rows import ascending, require
from recon.quantities import FLIGHT
from recon.runtime import Floats


def read_truth(path: Path) -> dict[str, Floats]:
    """In the units of results. Time and dynamic pressure are required, because they set what is scored."""
    table, required = read_table(path, Request(["time", *FLIGHT])), ("time", "dynamic_pressure")
    units = {"time": "s"} | {name: "" if variable.unit == "1" else variable.unit for name, variable in FLIGHT.items()}
    columns = {
        name: table.numbers(name, unit, None, "", None)
        for name, unit in units.items()
        if name in required or table.has(name)
    }
    for name in required:
        require(table, ~np.isnan(columns[name]), f"column {name!r} has no value")
    _, values = ascending(table, columns["time"], np.column_stack(list(columns.values())), "time")
    return dict(zip(columns, values.T, strict=True))
