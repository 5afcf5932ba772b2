"""Tables in an Excel workbook. A sheet is turned into text, so it can have all that a text table can."""

import datetime
import itertools
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from recon.errors import InputError, first_line, nearest
from recon.formats import limits
from recon.formats.tables.delimited import HEADER_WITHIN, find_header, parse_lines
from recon.formats.tables.table import Table

_BLOCK = 50_000  # rows


def is_workbook(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def read_workbook(path: Path, wanted: Sequence[str], decimal: str | None, sheet: str | None, key: str) -> Table:
    """Without a `sheet`, the one that has the most of the `wanted` columns."""
    import openpyxl  # slow to import, and most cases do not need it

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            limits.check_bytes(path, sum(part.file_size for part in zipfile.ZipFile(file).infolist()))
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                sheets = {each.title: each for each in book.worksheets}
                if sheet is not None and sheet not in sheets:
                    raise InputError(f"{path}: there is no sheet {sheet!r} for {key}.sheet; {nearest(sheet, sheets)}")
                return parse_lines(path, _blocks(sheets[sheet or _best(path, sheets, wanted, key)]), wanted, decimal)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets out whatever its zip and XML readers raise
        raise InputError(f"{path}: this cannot be read as an xlsx workbook ({first_line(error)})") from None


def _best(path: Path, sheets: dict[str, Any], wanted: Sequence[str], key: str) -> str:
    found = {name: find_header(next(_blocks(each, HEADER_WITHIN), []), wanted).found for name, each in sheets.items()}
    best = [name for name, count in found.items() if count == max(found.values())]
    if len(best) > 1 and found[best[0]]:
        raise InputError(f"{path}: sheets {best[0]!r} and {best[1]!r} both have the columns; set {key}.sheet")
    return best[0]


def _blocks(sheet: Any, size: int = _BLOCK) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs record them wrongly, and rows would be lost
    rows, width = sheet.iter_rows(values_only=True), 0
    while block := [[_text(cell) for cell in row] for row in itertools.islice(rows, size)]:
        width = max(width, *map(len, block))
        yield ["\t".join(row + [""] * (width - len(row))) for row in block]


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
