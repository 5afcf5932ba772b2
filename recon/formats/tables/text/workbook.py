"""Tables in an Excel workbook. A sheet is turned into text, so it can have all that a text table can."""

import datetime
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from recon.errors import InputError, nearest, reported_as
from recon.formats import limits
from recon.formats.tables.columns import Request
from recon.formats.tables.table import Table
from recon.formats.tables.text.delimited import parse_lines
from recon.formats.tables.text.header import HEADER_WITHIN, find_header

_BLOCK = 50_000  # rows
_MOST_ROWS = 2**20  # of a sheet


def is_workbook(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def read_workbook(path: Path, request: Request) -> Table:
    """Without a `sheet`, the one that has the most of the wanted columns."""
    import openpyxl  # slow to import, and most cases do not need it

    with (
        reported_as(f"{path}: this cannot be read as an xlsx workbook"),
        path.open("rb") as file,
        warnings.catch_warnings(action="ignore"),
    ):
        limits.check_bytes(path, sum(part.file_size for part in zipfile.ZipFile(file).infolist()))
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            sheets, name = {each.title: each for each in book.worksheets}, request.sheet
            if name is not None and name not in sheets:
                raise InputError(f"{path}: there is no sheet {name!r} for {request.key}.sheet; {nearest(name, sheets)}")
            lines = _lines(sheets[name or _best(path, sheets, request)])
            return parse_lines(path, iter(lambda: list(itertools.islice(lines, _BLOCK)), []), request, ragged=True)


def _best(path: Path, sheets: dict[str, Any], request: Request) -> str:
    found = {
        name: find_header(list(itertools.islice(_lines(each), HEADER_WITHIN)), request).found
        for name, each in sheets.items()
    }
    best = [name for name, count in found.items() if count == max(found.values())]
    if len(best) > 1 and found[best[0]]:
        raise InputError(f"{path}: sheets {best[0]!r} and {best[1]!r} both have the columns; set {request.key}.sheet")
    return best[0]


def _lines(sheet: Any) -> Iterator[str]:
    """From openpyxl's parser, since its rows hold every empty cell and its dates are rounded to a millisecond."""
    from openpyxl.worksheet._reader import WorkSheetParser

    book, done = sheet.parent, 0
    with sheet._get_source() as source:
        for number, cells in WorkSheetParser(source, sheet._shared_strings, data_only=True).parse():
            if texts := {cell["column"]: text for cell in cells if (text := _text(book, cell))}:
                if not done < number <= _MOST_ROWS:
                    raise ValueError(f"row {number} is out of place")
                yield from itertools.repeat("", number - done - 1)
                places = itertools.pairwise([1, *sorted(texts)])
                yield "".join("\t" * (place - before) + texts[place] for before, place in places) + "\t"
                done = number


def _text(book: Any, cell: dict[str, Any]) -> str:
    value, style = cell["value"], cell["style_id"]
    if cell["data_type"] == "n" and value is not None and style in book._date_formats:
        elapsed = datetime.timedelta(days=value)
        if 0 <= value < 1 or style in book._timedelta_formats:
            minutes, seconds = divmod(elapsed.total_seconds(), 60)
            return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        value = book.epoch + elapsed
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).replace('"', "'").split())
