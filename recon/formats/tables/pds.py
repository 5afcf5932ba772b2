"""Tables described by a PDS3 or PDS4 label, read by pdr."""

import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from recon.errors import InputError, first_line
from recon.formats import limits
from recon.formats.tables.table import Column, Table
from recon.formats.text import opened, read_bytes
from recon.runtime import Array

_LABEL_SUFFIXES = (".lbl", ".xml", ".lblx")
_INTEGER = re.compile(rb"ASCII_(?:NonNegative_)?Integer")
_OFFSET_OF_ONE = re.compile(rb"(<Table_Character>(?:(?!<offset).)*<offset[^>]*>)\s*1\s*<", re.DOTALL)
_PDS3_FILL_KEYS = ("MISSING_CONSTANT", "INVALID_CONSTANT", "NULL_CONSTANT", "UNKNOWN_CONSTANT")


def is_label(path: Path, head: bytes) -> bool:
    """A detached label, or a table with its PDS3 label attached."""
    return path.suffix.lower() in _LABEL_SUFFIXES or head.lstrip().startswith(b"PDS_VERSION_ID")


def labels_beside(path: Path) -> list[Path]:
    """The detached labels of a data file."""
    candidates = (path.with_suffix(case(suffix)) for suffix in _LABEL_SUFFIXES for case in (str.lower, str.upper))
    return [label for label in candidates if label != path and label.is_file()]


def read_pds(path: Path, wanted: list[str]) -> Table:
    """The table that has the most of the `wanted` columns, from a label or from a data file that has one."""
    with opened(path) as file:
        own = [path] if is_label(path, file.read(100)) else []
    # An attached label often needs a format file that was not copied with it, where a detached one is complete.
    labels = own if path.suffix.lower() in _LABEL_SUFFIXES else [*labels_beside(path), *own]
    errors = []
    for label in labels:
        try:
            return max(_tables(label), key=lambda table: sum(map(table.has, wanted)))
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _tables(path: Path) -> list[Table]:
    import pdr  # slow to import, and most cases do not need it

    tables = []
    with warnings.catch_warnings(record=True) as complaints, tempfile.TemporaryDirectory() as scratch:
        warnings.simplefilter("always", UserWarning)
        try:
            _check_size(path)
            label = _mended_copy(path, Path(scratch))
            product = pdr.read(label, label_fn=label)
            for key in product.keys():  # noqa: SIM118  A product is not a dict.
                if isinstance(frame := product[key], pd.DataFrame) and len(frame):
                    build = _pds4_table if product.standard == "PDS4" else _pds3_table
                    tables.append(build(path, product, key, frame.reset_index(drop=True)))
        except InputError:
            raise
        except Exception as error:  # pdr has no exception class of its own
            raise InputError(f"{path}: this PDS product cannot be read ({first_line(error)})") from None
    if not tables:
        reasons = [" ".join(str(each.message).split()) for each in complaints if each.category is UserWarning]
        reason = first_line(reasons[0]) if reasons else "the label describes none"
        raise InputError(f"{path}: no table could be read ({reason}); its data file must lie beside the label")
    return tables


def _check_size(path: Path) -> None:
    with opened(path) as file:
        text = file.read(limits.MOST_DOCUMENT_BYTES)
    for rows in re.findall(rb"(?:\bROWS\s*=|<records>)\s*(\d{1,30})", text):
        limits.check_rows(path, int(rows))
    for file_beside in path.parent.iterdir():
        if file_beside.stem.lower() == path.stem.lower() and file_beside.is_file():
            limits.check_bytes(file_beside, file_beside.stat().st_size)


def _mended_copy(path: Path, scratch: Path) -> Path:
    """A PDS4 label without two slips that archives have.

    Some declare integers and then store 1.00000, which pdr refuses. Some count a table's offset from one, as PDS3
    did, which would silently take the sign or first digit from every field.
    """
    if path.suffix.lower() not in (".xml", ".lblx"):
        return path
    text = _OFFSET_OF_ONE.sub(rb"\g<1>0<", _INTEGER.sub(b"ASCII_Real", original := read_bytes(path)))
    if text == original:
        return path
    for file in _pds4_files(path, ElementTree.parse(path)):
        limits.check_bytes(file, file.stat().st_size)
        shutil.copyfile(file, scratch / file.name)
    (scratch / path.name).write_bytes(text)
    return scratch / path.name


def _pds4_files(path: Path, label: "ElementTree.ElementTree[Any]") -> list[Path]:
    names = {entry.text.strip().lower() for entry in label.iterfind(".//{*}file_name") if entry.text}
    return sorted(file for file in path.parent.iterdir() if file.name.lower() in names and file.is_file())


def _pds3_table(path: Path, product: Any, key: str, frame: pd.DataFrame) -> Table:
    block = product.metablock(key)
    if isinstance(rows := block.get("ROWS"), int) and len(frame) < rows:
        raise InputError(
            f"{path}: the label promises {rows} rows, but the data file has {len(frame)}; is it cut short?"
        )
    described = {column.get("NAME"): column for column in block.getall("COLUMN", [])}
    columns = []
    for name in frame.columns:
        label = described.get(name) or described.get(str(name).rpartition("_")[0], {})  # ITEMS become NAME_0, NAME_1...
        fills = np.array([label[k] for k in _PDS3_FILL_KEYS if isinstance(label.get(k), int | float)], float)
        # pdr scales a PDS3 column, fill values and all.
        fills = _as_stored(fills, frame[name]) * (label.get("SCALING_FACTOR") or 1) + (label.get("OFFSET") or 0)
        unit = label.get("UNIT", label.get("UNITS"))
        columns.append(Column(str(name), None if unit is None else str(unit), frame[name], tuple(fills)))
    return Table(path, columns, np.arange(len(frame)) + 1, [Path(product.file_mapping[key])])


def _pds4_table(path: Path, product: Any, key: str, frame: pd.DataFrame) -> Table:
    label = ElementTree.parse(path)
    tables = [each for each in label.iter() if each.tag.rpartition("}")[2].startswith("Table_")]
    order = [each for each in product.keys() if isinstance(product[each], pd.DataFrame)]  # noqa: SIM118
    own = tables[order.index(key)] if len(order) == len(tables) else label.getroot()
    fields = {
        (field.findtext("{*}name") or "").strip(): field
        for kind in ("Character", "Delimited", "Binary")
        for field in own.iterfind(f".//{{*}}Field_{kind}")
    }
    columns = []
    for name in frame.columns:
        field = fields.get(str(name), ElementTree.Element("none"))
        constants = [e.text for e in field.iterfind("{*}Special_Constants/*") if e.tag.endswith("_constant")]
        numbers = pd.to_numeric(pd.Series(constants, dtype=object), errors="coerce").dropna()
        cells, fills = frame[name], _as_stored(numbers.to_numpy(float), frame[name])
        if cells.dtype.kind in "fiu":
            # pdr leaves a PDS4 column as it is stored.
            scale, offset = float(field.findtext("{*}scaling_factor", 1)), float(field.findtext("{*}value_offset", 0))
            cells, fills = cells.astype(float) * scale + offset, fills.astype(float) * scale + offset
        columns.append(Column(str(name), field.findtext("{*}unit"), cells, tuple(fills)))
    return Table(path, columns, np.arange(len(frame)) + 1, _pds4_files(path, label))


def _as_stored(fills: Array, cells: "pd.Series[Any]") -> Array:
    """A fill value in a single-precision column was rounded with it."""
    return fills.astype(np.float32) if cells.dtype.name == "float32" else fills
