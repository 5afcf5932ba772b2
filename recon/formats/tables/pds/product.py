"""Finding a file's PDS3 or PDS4 label, and the table in it that a caller wants. pdr reads them."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

from recon.errors import InputError, first_line, reported_as
from recon.formats import limits
from recon.formats.tables.columns import Index, Request
from recon.formats.tables.pds.pds3 import pds3_tables
from recon.formats.tables.pds.pds4 import pds4_tables
from recon.formats.tables.table import Table
from recon.formats.tables.text.delimited import read_delimited
from recon.formats.tables.text.header import HEADER_WITHIN, Header, find_header
from recon.formats.text import head_of, read_lines

_PDS4_SUFFIXES = (".xml", ".lblx")
_LABEL_SUFFIXES = (".lbl", *_PDS4_SUFFIXES)


def is_label(path: Path, head: bytes) -> bool:
    """A detached label, or a table with its PDS3 label attached."""
    return path.suffix.lower() in _LABEL_SUFFIXES or head.lstrip().startswith((b"PDS_VERSION_ID", b"CCSD3ZF"))


def labels_beside(path: Path) -> list[Path]:
    """The detached labels of a data file."""
    candidates = (path.with_suffix(case(suffix)) for suffix in _LABEL_SUFFIXES for case in (str.lower, str.upper))
    return [label for label in candidates if label != path and label.is_file()]


def read_pds(path: Path, request: Request) -> Table:
    """The table that has the most of the wanted columns, from a label or from a data file that has one."""
    own = [path] if is_label(path, head_of(path, 100)) else []
    # An attached label often needs a format file that was not copied with it, where a detached one is complete.
    labels = own if path.suffix.lower() in _LABEL_SUFFIXES else [*labels_beside(path), *own]
    errors = []
    for label in labels:
        try:
            tables = _tables(label, request)
            of_file = [table for table in tables if any(map(path.samefile, table.data_files))]
            return max(of_file or tables, key=lambda table: sum(map(table.has, request.wanted)))
        except InputError as error:
            errors.append(error)
    raise errors[0]


def read_beside_label(path: Path, request: Request) -> Table:
    """A data file that may have a heading of its own. Its label still says what the numbers mean."""
    try:
        header = find_header(next(read_lines(path), [])[:HEADER_WITHIN], request)
    except InputError:  # it is binary
        return read_pds(path, request)
    if not header.found:
        return read_pds(path, request)
    if not any(path.name.lower().encode() in _text_of(label).lower() for label in labels_beside(path)):
        return read_delimited(path, request)
    index = Index(header.columns)
    places = [str(place + 1) for place in index.find_all(request.wanted)]
    try:
        table = _with_headings(read_pds(path, request._replace(columns=[*request.wanted, *places])), header)
        if all(table.has(name) for name in request.wanted if index.find(name)):
            return table
        problem = f"{table.path} describes other columns"
    except InputError as error:
        problem = str(error)
    table = read_delimited(path, request)
    table.doubts.append(f"its label was not used, nor any scaling or missing constant in it: {problem}")
    return table


def _with_headings(table: Table, header: Header) -> Table:
    """So that a column can go by the name in its heading too, and have that unit if the label gives none."""
    if len(table.columns) != len(header.columns):
        return table
    pairs = zip(table.columns, header.columns, strict=True)
    return replace(
        table, columns=[replace(own, heading=other.name, unit=own.unit or other.unit) for own, other in pairs]
    )


def _tables(path: Path, request: Request) -> list[Table]:
    read, problems = pds4_tables if path.suffix.lower() in _PDS4_SUFFIXES else pds3_tables, list[str]()
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always", UserWarning)
        with reported_as(f"{path}: this PDS product cannot be read"):
            _check_size(path)
            tables = list(read(path, request, problems))
    if not tables:
        reasons = [" ".join(str(each.message).split()) for each in complaints if each.category is UserWarning]
        reason = first_line([*reasons, *problems, "the label describes none"][0])
        raise InputError(f"{path}: no table could be read ({reason}); its data file must lie beside the label")
    return tables


def _text_of(label: Path) -> bytes:
    return head_of(label, limits.MOST_DOCUMENT_BYTES)


def _check_size(path: Path) -> None:
    for rows in re.findall(rb"(?:\bROWS\s*=|<records>)\s*(\d{1,30})", _text_of(path)):
        limits.check_rows(path, int(rows))
    for file_beside in path.parent.iterdir():
        if file_beside.stem.lower() == path.stem.lower() and file_beside.is_file():
            limits.check_bytes(file_beside, file_beside.stat().st_size)
