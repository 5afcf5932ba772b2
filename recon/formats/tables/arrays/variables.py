"""The arrays of a file as the columns of a table."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from recon.errors import InputError
from recon.formats import limits
from recon.formats.tables.columns import Column, Index, Request
from recon.formats.tables.table import Table

_MOST_COMPONENTS = 64


class Variable(NamedTuple):
    place: str  # its groups and its name, joined by the format's own mark
    name: str
    shape: tuple[int, ...]
    read: Callable[[], Any]  # with NaN for what is missing
    unit: str | None = None
    calendar: str = "standard"
    dimensions: tuple[str, ...] = ()  # their names, if the format has any


def table_of(path: Path, variables: Iterable[Variable], request: Request) -> Table:
    """A variable with a second, short dimension gives the columns `name_0`, `name_1` and so on."""
    parts = [
        (Column(each.name + end, each.unit, heading=each.place + end, calendar=each.calendar), each, place)
        for each in variables
        if len(each.shape) == 1 or (len(each.shape) == 2 and min(each.shape) <= _MOST_COMPONENTS)
        for place, end in enumerate(_endings(each.shape))
    ]
    columns, along, read = [column for column, _, _ in parts], {}, {}
    index, rows = Index(columns), 0
    for (found,) in (places for name in request.wanted if len(places := index.find(name)) == 1):
        column, variable, place = parts[found]
        rows = variable.shape[axis := int(np.argmax(variable.shape))]
        along[variable.dimensions[axis] if variable.dimensions else rows] = variable.place
        if variable.place not in read:
            limits.check_rows(path, rows)
            limits.check_bytes(path, 8 * rows * len(_endings(variable.shape)))
            read[variable.place] = np.moveaxis(np.reshape(variable.read(), variable.shape), axis, -1)
        columns[found] = replace(column, cells=_cells(np.atleast_2d(read[variable.place])[place]))
    if len(along) > 1:
        first, second = list(along.values())[:2]
        raise InputError(f"{path}: {first!r} and {second!r} lie along different dimensions, so they are not one table")
    if along and not rows:
        raise InputError(f"{path}: there are no rows of data")
    return Table(path, columns, np.arange(rows) + 1)


def _endings(shape: tuple[int, ...]) -> list[str]:
    return [""] if len(shape) == 1 else [f"_{number}" for number in range(min(shape))]


def _cells(values: Any) -> "pd.Series[Any]":
    if values.dtype.kind in "SO":
        return pd.Series([cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in values])
    return pd.Series(values.astype(float if values.dtype.kind == "b" else values.dtype.newbyteorder("=")))
