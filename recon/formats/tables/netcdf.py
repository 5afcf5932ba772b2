"""The variables along one dimension of a netCDF file, as a table."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from recon.errors import InputError, first_line
from recon.formats import limits
from recon.formats.tables.table import Column, Table, folded

_MOST_COMPONENTS = 64
_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def is_netcdf(head: bytes) -> bool:
    return head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def read_netcdf(path: Path, wanted: Sequence[str]) -> Table:
    """A variable with a second, short dimension gives the columns `name_0`, `name_1` and so on."""
    import netCDF4

    try:
        with netCDF4.Dataset(path.absolute()) as dataset, warnings.catch_warnings(action="ignore"):
            return _table(path, dataset, set(map(folded, wanted)))
    except InputError:
        raise
    except Exception as error:  # the C library's errors come in many classes
        raise InputError(f"{path}: this cannot be read as netCDF ({first_line(error)})") from None


def _table(path: Path, dataset: Any, keys: set[str]) -> Table:
    columns, along, rows = [], {}, 0
    for variable in dataset.variables.values():
        names, axis = _column_names(variable)
        cells = [pd.Series()] * len(names)
        if keys & set(map(folded, names)):
            along[variable.dimensions[axis]], rows = variable.name, variable.shape[axis]
            limits.check_rows(path, rows)
            limits.check_bytes(path, 8 * variable.size)
            cells = [pd.Series(part) for part in np.moveaxis(_values(variable), axis, -1).reshape(len(names), rows)]
        columns += [Column(name, _unit(variable), part) for name, part in zip(names, cells, strict=True)]
    if len(along) > 1:
        first, second = list(along.values())[:2]
        raise InputError(f"{path}: {first!r} and {second!r} lie along different dimensions, so they are not one table")
    if along and not rows:
        raise InputError(f"{path}: there are no rows of data")
    return Table(path, columns, np.arange(rows) + 1)


def _column_names(variable: Any) -> tuple[list[str], int]:
    """With the axis that the rows lie along."""
    if variable.ndim == 1 or (variable.ndim == 2 and variable.dtype == "S1"):
        return [variable.name], 0
    if variable.ndim == 2 and min(variable.shape) <= _MOST_COMPONENTS:
        return [f"{variable.name}_{n}" for n in range(min(variable.shape))], int(np.argmax(variable.shape))
    return [], 0


def _values(variable: Any) -> Any:
    """Unpacked, with NaN for what the file declares as missing or invalid."""
    import netCDF4

    values = variable[:]
    if values.dtype == "S1" and values.ndim == 2:
        return netCDF4.chartostring(values)
    if values.dtype.kind not in "fiu":
        return np.asarray(values)
    return np.ma.filled(values if values.dtype.kind == "f" else values.astype(float), np.nan)


def _unit(variable: Any) -> str | None:
    if (unit := getattr(variable, "units", None)) is None:
        return None
    # In another calendar the origin is no UTC date, and only the elapsed time can be used.
    dated = str(getattr(variable, "calendar", "standard")).lower() in _CALENDARS
    return str(unit) if dated else str(unit).lower().partition(" since ")[0]
