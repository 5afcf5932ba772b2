"""The tables of a PDS4 product."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from recon.formats import limits
from recon.formats.tables.columns import Column, Index, Request
from recon.formats.tables.pds.values import Meaning, column_of
from recon.formats.tables.table import Table
from recon.formats.text import read_bytes

_INTEGER = re.compile(rb"ASCII_(?:NonNegative_)?Integer")
_OFFSET_OF_ONE = re.compile(rb"(<Table_Character>(?:(?!<offset).)*<offset[^>]*>)\s*1\s*<", re.DOTALL)


def pds4_tables(path: Path, request: Request, problems: list[str]) -> Iterator[Table]:
    """`problems` gets the reason for each table that cannot be read."""
    from pdr import pds4_tools  # slow to import, and most cases do not need it

    names = {each.text.strip().lower() for each in ElementTree.parse(path).iterfind(".//{*}file_name") if each.text}
    files = sorted(file for file in path.parent.iterdir() if file.name.lower() in names and file.is_file())
    with tempfile.TemporaryDirectory() as scratch:
        label = _mended_copy(path, files, Path(scratch))
        for structure in pds4_tools.read(str(label), lazy_load=True, quiet=True, no_scale=True).structures:
            if not structure.is_table():
                continue
            try:
                fields = list(zip(structure.data.dtype.names, structure.fields, strict=True))
            except Exception as error:  # its reader has no exception class of its own
                problems.append("its data file was not found" if not files else f"{error}"[:200].splitlines()[0])
                continue
            parts = [part for stored_as, field in fields for part in _parts(stored_as, field)]
            columns, doubts = [column for column, _ in parts], list[str]()
            for place in Index(columns).find_all(request.wanted):
                columns[place] = column_of(columns[place].cells, _meaning(*parts[place]), doubts)
            if rows := len(structure.data):
                yield Table(path, columns, np.arange(rows) + 1, files, doubts=doubts)


def _parts(stored_as: str, field: Any) -> Iterator[tuple[Column, Any]]:
    """A field in a group that repeats gives the columns `name_0`, `name_1` and so on. Its heading names the group."""
    values = field.reshape(len(field), -1)
    for place in range(values.shape[1]):
        stored, end = np.asarray(np.ma.getdata(values)[:, place]), f"_{place}" * (field.ndim > 1)
        cells = pd.Series(stored.astype(stored.dtype.newbyteorder("=")))
        if (blank := np.asarray(np.ma.getmaskarray(values)[:, place])).any():
            cells = cells.mask(blank)
        heading = re.sub(r"GROUP_?\d+", "", stored_as).strip(", ") + end
        yield Column(f"{field.meta_data['name']}{end}", None, cells, heading), field.meta_data


def _meaning(column: Column, field: Any) -> Meaning:
    special = dict(field.get("Special_Constants") or {})
    bounds = special.pop("valid_minimum", None), special.pop("valid_maximum", None)
    packing = field.get("scaling_factor"), field.get("value_offset")
    is_binary = not str(field["data_type"]).startswith(("ASCII", "UTF8"))
    return Meaning(column.name, field.get("unit"), *packing, [*special.values()], *bounds, is_binary, column.heading)


def _mended_copy(path: Path, files: list[Path], scratch: Path) -> Path:
    """A label without two slips that archives have.

    Some declare integers and then store 1.00000, which pdr refuses. Some count a table's offset from one, as PDS3
    did, which would silently take the sign or first digit from every field.
    """
    text = _OFFSET_OF_ONE.sub(rb"\g<1>0<", _INTEGER.sub(b"ASCII_Real", original := read_bytes(path)))
    if text == original:
        return path
    for file in files:
        limits.check_bytes(file, file.stat().st_size)
        shutil.copyfile(file, scratch / file.name)
    (scratch / path.name).write_bytes(text)
    return scratch / path.name
