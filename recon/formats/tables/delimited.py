"""Tables in delimited text. The names that the caller wants show which line is the header, and how it is divided."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from recon.errors import InputError
from recon.formats.tables.table import MISSING, Column, Table, folded, to_number
from recon.formats.text import read_lines
from recon.formats.units import differ

HEADER_WITHIN = 500  # lines
_DELIMITERS = (",", ";", "\t", "|", " ")
_COMMENT_MARKS = ("# ", "#\t", "##", "%", "//")
_ONLY_NUMBERS = re.compile(r"[-+.,;|\s\deE]*")
_RULE = re.compile(r'[\s,;|"\x1a]*([-=+:]{3}[-=+:\s,;|]*)?')  # an empty row, or a line drawn under the header
_HEADING = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\))?", re.DOTALL)
_SPACED_CELL = re.compile(r'"[^"]*"|\[[^]]*\]|[^\s[]+(?:\s*\[[^]]*\]|\s+\(\S*\))?')
_DECIMAL_COMMA = r"\s*[-+\u2212]?\d*,\d+(?:[eEdD][-+]?\d+)?\s*"
# With both marks, or with spaces, there is no doubt which of them groups the thousands.
_GROUPED = r"^\s*([-+]?\d{1,3}(?:(?:,\d{3})+(?=\.)|(?:\.\d{3})+(?=,)|(?:[\xa0\u202f]\d{3})+(?=[.,])))([.,]\d+)\s*$"
_THOUSANDS = r"\s*[-+\u2212]?[1-9]\d{0,2},\d{3}\s*"


class Header(NamedTuple):
    found: int  # of the wanted names
    line: str | None  # absent where columns go by number
    end: int  # the number of lines up to and including it
    delimiter: str
    names: list[str]
    units: list[str | None]


def read_delimited(path: Path, wanted: Sequence[str], decimal: str | None = None) -> Table:
    return parse_lines(path, read_lines(path), wanted, decimal)


def parse_lines(path: Path, blocks: Iterator[list[str]], wanted: Sequence[str], decimal: str | None) -> Table:
    """One block of lines at a time, keeping only the wanted columns, so that a long log needs little memory."""
    first = next(blocks, [""])
    header, marks = find_header(first, wanted), _DecimalMarks(path)
    width, units, keys = len(header.names), header.units, set(map(folded, wanted))
    used = [index for index, name in enumerate(header.names) if folded(name) in keys]
    frames: list[pd.DataFrame] = []
    done, doubts = header.end, []
    for lines in itertools.chain([first[header.end :]], blocks):
        body = {
            number: line
            for number, line in enumerate(lines, done + 1)
            if line != header.line and (line[:1].isdigit() or not (_RULE.fullmatch(line) or _is_comment(line)))
        }
        done += len(lines)
        if body and not frames and _is_units_row(cells := _split(body[min(body)], header.delimiter), width):
            beneath = [_unbracketed(cell) for cell in cells]
            doubts += [
                f"{header.names[i]} is headed {units[i]!r}, and then {beneath[i]!r}; the first counts; or set unit"
                for i in used
                if differ(units[i], beneath[i])
            ]
            units = [unit or cell for unit, cell in zip(units, beneath, strict=False)]
            del body[min(body)]
        if body and not header.found:  # the table's own message lists its columns
            frames.append(pd.DataFrame(index=list(body)))
            break
        if body:
            frames.append(_cells(path, body, header.delimiter, width, used).apply(marks.read, decimal=decimal))
    if not frames:
        raise InputError(f"{path}: there are no rows of data under the header")
    doubts += marks.check(decimal)
    frame = pd.concat(frames)
    numbers, frame = frame.index.to_numpy(), frame.reset_index(drop=True)
    columns = [Column(header.names[i], units[i], frame.get(i, pd.Series())) for i in range(width)]
    return Table(path, columns, numbers, doubts=doubts)


def find_header(lines: list[str], wanted: Sequence[str]) -> Header:
    """Most wanted names wins; then a line over a comment, the likelier delimiter, and the earlier line."""
    keys, lines = {folded(name) for name in wanted}, lines[:HEADER_WITHIN] or [""]
    if keys and all(key.isdecimal() for key in keys) and (numbered := _numbered(lines)) is not None:
        return numbered

    def rank(choice: tuple[int, str]) -> tuple[int, bool, bool, bool]:
        line, delimiter = lines[choice[0]], choice[1]
        cells = _header_cells(line, delimiter)
        found = keys & {folded(_name_and_unit(cell)[0]) for cell in cells}
        return len(found), not _is_comment(line), len(cells) > 1 and delimiter != " ", len(cells) > 1

    worded = [n for n, line in enumerate(lines) if n == 0 or not _ONLY_NUMBERS.fullmatch(line)]
    start, delimiter = max(((n, d) for n in worded for d in _DELIMITERS), key=rank)
    names, units = map(list, zip(*map(_name_and_unit, _header_cells(lines[start], delimiter)), strict=True))
    return Header(rank((start, delimiter))[0], lines[start], start + 1, delimiter, names, units)


def _numbered(lines: list[str]) -> Header | None:
    """For a table without a header, whose columns are named "1", "2" and so on."""
    for start, line in enumerate(lines):
        # A comma could also be a decimal mark, so the other delimiters go first.
        for delimiter in () if _is_comment(line) else (";", "\t", "|", " ", ","):
            cells = _split(line, delimiter)
            if len(cells) > 1 and all(_is_value(cell) or cell in MISSING for cell in cells) and any(cells):
                names = [str(number + 1) for number in range(len(cells))]
                return Header(1, None, start, delimiter, names, [None] * len(names))
    return None


def _cells(path: Path, body: dict[int, str], delimiter: str, width: int, used: list[int]) -> pd.DataFrame:
    for number, line in body.items():
        if '"' in line or (len(line.split()) if delimiter == " " else line.count(delimiter) + 1) != width:
            cells = _split(line, delimiter)
            if len(cells) < width or any(cells[width:]) or line.count('"') % 2:
                found = "an unclosed quote" if line.count('"') % 2 else f"{len(cells)} cells"
                raise InputError(f"{path}, row {number}: {found}, where the header has {width} cells")
    try:
        frame = pd.read_csv(
            io.StringIO("\n".join(body.values())),
            sep=r"\s+" if delimiter == " " else delimiter,
            header=None,
            usecols=used,
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            na_values=list(MISSING),
            keep_default_na=False,
            low_memory=False,
        )
        return frame.set_axis(list(body))
    except (ValueError, OverflowError):  # pandas divided the text differently
        raise InputError(f"{path}: rows {min(body)} to {max(body)} have stray quotes or cannot be divided") from None


class _DecimalMarks:
    """Rewrites decimal commas as points, and keeps the evidence of whether that was right."""

    def __init__(self, path: Path) -> None:
        self._path, self._example = path, ""
        self._has_points, self._could_be_thousands = False, True

    def read(self, cells: "pd.Series[Any]", decimal: str | None) -> "pd.Series[Any]":
        if cells.dtype.kind in "fiu":
            self._has_points |= bool((cells.dropna() % 1 != 0).any())
            return cells
        text = cells.dropna().astype(str).str.replace(_GROUPED, _ungrouped, regex=True)
        if decimal == ".":
            text = text.mask(text.str.fullmatch(r"\s*[-+]?[1-9]\d{0,2}(?:,\d{3})+\s*"), text.str.replace(",", ""))
        commas = text[text.str.fullmatch(_DECIMAL_COMMA)] if decimal != "." else text[:0]
        rewritten = text.str.replace(",", ".") if len(commas) else text
        if len(commas):
            self._example = self._example or f"{self._path}, row {commas.index[0]}: {commas.iloc[0]!r}"
            self._could_be_thousands &= bool(commas.str.fullmatch(_THOUSANDS).all())
        try:
            numbers = rewritten.map(to_number).astype(float).reindex(cells.index)
        except ValueError:  # dates, or a bad cell that the table will name
            return rewritten.reindex(cells.index)
        self._has_points |= bool(text.str.contains(".", regex=False).any())
        return numbers

    def check(self, decimal: str | None) -> list[str]:
        """Returns any doubt that is short of an error."""
        if self._example and self._has_points:
            raise InputError(f"{self._example} has a comma, but other numbers have a point; use one mark only")
        if self._example and self._could_be_thousands and decimal is None:
            raise InputError(f'{self._example} is ambiguous; if its comma is a decimal mark, set decimal = ","')
        return ['decimal is ",", but points were read as decimal marks'] * (decimal == "," and self._has_points)


def _ungrouped(number: re.Match[str]) -> str:
    return re.sub(r"[^-\d]", "", number[1]) + number[2]


def _is_comment(line: str) -> bool:
    text = line.lstrip()
    # A spreadsheet's #N/A or #DIV/0! in the first cell is data, good or bad, and must not vanish as a comment.
    return text.startswith(_COMMENT_MARKS) or (text.startswith("#") and not re.match(r"#(N/A|[A-Z/0]+[!?])", text))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _header_cells(line: str, delimiter: str) -> list[str]:
    cells = _split(line.lstrip("#%/ "), delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells or [""]


def _name_and_unit(cell: str) -> tuple[str, str | None]:
    match = _HEADING.fullmatch(cell.strip()[:200])
    assert match is not None  # the pattern fits any text
    return match[1], match[2] or match[3]


def _unbracketed(cell: str) -> str:
    return cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "()") else cell


def _is_value(cell: str) -> bool:
    """A number, a date or a clock count."""
    if re.fullmatch(r"(\d+/)?\d{3,}[-:]\d[-+:.\dTZ ]*", cell):
        return True
    try:
        to_number(cell.replace(",", "."))
    except ValueError:
        return False
    return not cell.endswith(",")


def _is_units_row(cells: list[str], width: int) -> bool:
    others = [cell for cell in cells if cell not in ("1", *MISSING)]
    return len(cells) >= width and bool(others) and not any(map(_is_value, others))
