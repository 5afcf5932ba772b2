"""The variables along one dimension of a netCDF file, as a table."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from recon.errors import reported_as
from recon.formats.netcdf import check_whole
from recon.formats.tables.arrays.variables import Variable, table_of
from recon.formats.tables.columns import Request
from recon.formats.tables.table import Table


def read_netcdf(path: Path, request: Request) -> Table:
    import netCDF4

    check_whole(path)
    with (
        reported_as(f"{path}: this cannot be read as netCDF"),
        netCDF4.Dataset(path.absolute()) as dataset,
        warnings.catch_warnings(action="ignore"),
    ):
        return table_of(path, _variables(dataset), request)


def _variables(group: Any) -> Iterator[Variable]:
    for name, each in group.variables.items():
        ranks = 1 if each.ndim == 2 and each.dtype == "S1" else each.ndim  # the other holds the characters
        place, unit = f"{group.path}/{name}".lstrip("/"), getattr(each, "units", None)
        yield Variable(
            place,
            name if group.path == "/" else place,
            each.shape[:ranks],
            partial(_values, each),
            None if unit is None else str(unit),
            _calendar(each),
            each.dimensions[:ranks],
        )
    for inner in group.groups.values():
        yield from _variables(inner)


def _values(variable: Any) -> Any:
    """Unpacked, with NaN for what the file declares as missing or invalid."""
    import netCDF4

    packing = [getattr(variable, name, None) for name in ("scale_factor", "add_offset")]
    if integers := [each for each in packing if each is not None and np.asarray(each).dtype.kind in "iu"]:
        variable.set_auto_scale(False)  # which would multiply integers, and wrap them
    values = variable[:]
    if values.dtype == "S1" and values.ndim == 2:
        return netCDF4.chartostring(values)
    if values.dtype.kind not in "fiu":
        return np.asarray(values)
    if integers and str(getattr(variable, "_Unsigned", "")).lower() == "true":
        values = values.astype(f"u{values.itemsize}")
    values = np.ma.filled(values if values.dtype.kind == "f" else values.astype(float), np.nan)
    return values * float(packing[0] or 1) + float(packing[1] or 0) if integers else values


def _calendar(variable: Any) -> str:
    calendar = str(getattr(variable, "calendar", "standard")).lower()
    if calendar not in ("standard", "gregorian", "proleptic_gregorian"):
        return calendar
    return "utc" if str(getattr(variable, "units_metadata", "")).split() == ["leap_seconds:", "utc"] else "standard"
