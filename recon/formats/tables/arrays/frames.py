"""A pandas DataFrame as a table: the caller's own, or a Parquet file's."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from recon.errors import InputError, reported_as
from recon.formats import limits
from recon.formats.code import extra
from recon.formats.tables.columns import Index, Request, headed
from recon.formats.tables.table import Table


def read_frame(path: Path, frame: pd.DataFrame, request: Request) -> Table:
    """Units are in the headings, or in `attrs["units"]` by heading. An index with a name, or of times, is a column."""
    if frame.index.names != [None] or frame.index.dtype.kind in "mM":
        name = {"names": "time"} if frame.index.names == [None] else {}
        frame = frame.reset_index(allow_duplicates=True, **name)  # type: ignore[call-overload]
    if not len(frame):
        raise InputError(f"{path}: there are no rows of data")
    stated = frame.attrs.get("units") if isinstance(frame.attrs.get("units"), dict) else {}
    headings = [f"{each[0]} [{each[1]}]" if isinstance(each, tuple) else str(each) for each in frame.columns]
    if isinstance(frame.columns, pd.RangeIndex):  # pandas numbers them from zero, and a case from one
        headings = [str(number + 1) for number in range(len(headings))]
    columns = [replace(column := headed(each), unit=column.unit or (stated or {}).get(each)) for each in headings]
    for place in Index(columns).find_all(request.wanted):
        cells = frame.iloc[:, place].reset_index(drop=True)
        unit = "s" if cells.dtype.kind == "m" else columns[place].unit
        columns[place] = replace(columns[place], cells=_plain(cells), unit=unit)
    return Table(path, columns, np.arange(len(frame)) + 1)


def frame_hash(frame: pd.DataFrame) -> str:
    numbers = frame.select_dtypes(exclude=["object"])
    rows = [
        pd.util.hash_pandas_object(part).to_numpy() for part in (numbers, frame.select_dtypes("object").astype(str))
    ]
    return hashlib.sha256(b"".join([repr([*frame.columns, frame.attrs]).encode(), *map(bytes, rows)])).hexdigest()


def read_parquet(path: Path, request: Request) -> Table:
    """A field's unit can be in its metadata. A list of one length in every row gives `name_0`, `name_1` and so on."""
    parquet = extra("pyarrow.parquet", "tables", f"{path}: reading Parquet")
    with reported_as(f"{path}: this cannot be read as Parquet"):
        with parquet.ParquetFile(path) as file:
            limits.check_rows(path, file.metadata.num_rows)
            limits.check_bytes(path, 8 * file.metadata.num_rows * file.metadata.num_columns)
            stored = file.read().flatten()
        frame = stored.to_pandas()
        notes = {field.name: field.metadata or {} for field in stored.schema}
        units = {name: unit.decode() for name, each in notes.items() if (unit := each.get(b"unit", each.get(b"units")))}
        units |= frame.attrs.get("units", {})
        for name in [name for name in frame.select_dtypes("object") if isinstance(frame[name].iloc[0], np.ndarray)]:
            if len({np.shape(cell) for cell in frame[name]}) == 1:
                for number, cells in enumerate(np.stack(frame.pop(name)).T):
                    frame[f"{name}_{number}"], units[f"{name}_{number}"] = cells, units.get(name)
    frame.attrs["units"] = units
    return read_frame(path, frame, request)


def _plain(cells: "pd.Series[Any]") -> "pd.Series[Any]":
    """Of NumPy's own types, with NaN for what is missing."""
    if cells.dtype.kind == "m":
        return pd.Series(cells.to_numpy() / np.timedelta64(1, "s"))
    if cells.dtype.kind == "M":
        return cells.map(pd.Timestamp.isoformat, na_action="ignore").astype(object)
    if cells.dtype.kind in "fiub" and not (isinstance(cells.dtype, np.dtype) and cells.dtype.kind != "b"):
        return pd.Series(cells.to_numpy(float, na_value=np.nan))
    return cells if cells.dtype.kind in "fiu" else cells.astype(object)
