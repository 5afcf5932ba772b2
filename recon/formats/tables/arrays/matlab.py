"""The vectors, matrices and structures of a MATLAB file, up to its version 7, as a table."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from recon.errors import reported_as
from recon.formats.tables.arrays.variables import Variable, table_of
from recon.formats.tables.columns import Request
from recon.formats.tables.table import Table

OBJECTS = "it holds a MATLAB table or other object, which only MATLAB can read; save table2struct(T, ToScalar=true)"


def read_matlab(path: Path, request: Request) -> Table:
    from scipy.io import loadmat

    with reported_as(f"{path}: this cannot be read as a MATLAB file"):
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            contents = loadmat(file, simplify_cells=True)
        named = {name: value for name, value in contents.items() if not name.startswith("__")}
        table = table_of(path, _variables("", named), request)
    if "__function_workspace__" in contents and not any(map(table.has, request.wanted)):
        raise table.error(OBJECTS)
    return table


def _variables(place: str, value: Any) -> Iterator[Variable]:
    if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):  # a structure for each row
        value = {name: _stacked([row[name] for row in value]) for name in value[0]}
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _variables(f"{place}.{name}".lstrip("."), inner)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "fiubUO":
        yield Variable(place, place.rpartition(".")[2], value.shape, lambda: value)


def _stacked(cells: list[Any]) -> Any:
    """An empty cell is missing. None if the others differ in shape."""
    if len(shapes := {np.shape(cell) for cell in cells if np.size(cell)}) != 1:
        return None
    blank = np.full(shapes.pop(), np.nan)
    return np.array([cell if np.size(cell) else blank for cell in cells])
