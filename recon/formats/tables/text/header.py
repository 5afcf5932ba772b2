"""The header of a text table. The names that the caller wants show which line it is, and how lines are divided."""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from recon.formats import units
from recon.formats.tables.columns import MISSING, Column, Index, Request, folded, headed, is_among
from recon.formats.tables.text.cells import fixed_spans, is_comment, is_row, is_value, split, split_at

HEADER_WITHIN = 500  # lines
_LONGEST = 200_000  # characters
_DELIMITERS = (",", ";", "\t", "|", " ")
_ONLY_NUMBERS = re.compile(r"[-+.,;|\s\deE]*")


class Header(NamedTuple):
    found: int  # of the wanted columns
    line: str | None  # absent where there is none
    end: int  # the number of lines up to and including it
    delimiter: str
    columns: list[Column]


def find_header(lines: list[str], request: Request) -> Header:
    """Most wanted names wins; then a line over a comment, the likelier delimiter, and the earlier line."""
    wanted = set(request.wanted)
    if wanted and all(map(str.isdecimal, wanted)) and (numbered := _numbered(lines, request)) is not None:
        return numbered
    lines, names = [line[:_LONGEST] for line in lines[:HEADER_WITHIN]] or [""], set(map(folded, wanted))

    def rank(choice: tuple[int, str]) -> tuple[int, bool, bool, bool]:
        line, delimiter = lines[choice[0]], choice[1]
        cells, text, found = _headings(line, delimiter), folded(line), 0
        if likely := [name for name in names if name[:3] in text]:
            found = sum(map(bool, map(Index([headed(cell) for cell in dict.fromkeys(cells)]).named, likely)))
        return found, not is_comment(line), len(cells) > 1 and delimiter != " ", len(cells) > 1

    worded = [n for n, line in enumerate(lines) if n == 0 or not _ONLY_NUMBERS.fullmatch(line)]
    start, delimiter = max(((n, d) for n in worded for d in _DELIMITERS), key=rank)
    columns = [headed(cell) for cell in _headings(lines[start], delimiter)]
    return Header(rank((start, delimiter))[0], lines[start], start + 1, delimiter, columns)


def units_beneath(line: str, header: Header, others: list[str]) -> list[str] | None:
    """The cells of the first row, if they are units. `others` are the rows that follow."""
    cells, width = split(line, header.delimiter), len(header.columns)
    if header.delimiter == " " and len(cells) < width and (spans := fixed_spans([header.line or "", *others], width)):
        cells = split_at(line, spans) or cells
    words = [cell for cell in cells if cell not in ("1", *MISSING)]
    if len(cells) < width or not words or any(map(is_value, words)):
        return None
    return [cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "()") else cell for cell in cells[:width]]


def _numbered(lines: list[str], request: Request) -> Header | None:
    """For columns that go by number, "1", "2" and so on, with or without a header."""
    places = [int(name[:9]) - 1 for name in request.columns]
    where = {int(name[:9]) - 1: choices for name, choices in request.where.items()}

    def chosen(cells: list[str]) -> bool:
        return all(0 <= place < len(cells) and is_among(cells[place], each) for place, each in where.items())

    def only_values(cells: list[str]) -> bool:
        return len(cells) > 1 and any(cells) and all(is_value(cell) or cell in MISSING for cell in cells)

    def has_values(cells: list[str]) -> bool:
        return len(cells) > max(1, *places) and all(is_value(cells[place]) for place in places)

    for is_data in (has_values,) if where else (only_values, has_values):
        for start, line in enumerate(lines if where else lines[:HEADER_WITHIN]):
            # A comma could also be a decimal mark, so the other delimiters go first.
            for delimiter in (";", "\t", "|", " ", ",") if is_row(line) and len(line) < _LONGEST else ():
                if chosen(cells := split(line, delimiter)) and is_data(cells):
                    rows = (split(row, delimiter) for row in lines[start : start + HEADER_WITHIN] if is_row(row))
                    widths = Counter(len(cells) for cells in rows if chosen(cells))
                    # Spaces cannot show a blank cell, so there the fullest row counts.
                    width = max(widths) if delimiter == " " else widths.most_common(1)[0][0]
                    above = [row for row in lines[:start] if chosen(split(row, delimiter))][-3:]
                    return _with_headings(Header(1, None, start, delimiter, []), above, width)
    return None


def _with_headings(header: Header, above: list[str], width: int) -> Header:
    """Takes any units from the lines above the numbers."""
    header = header._replace(columns=[Column(str(number + 1), None) for number in range(width)])
    fitting = [
        line for line in above if is_row(line.lstrip("#%/ ")) and len(_headings(line, header.delimiter)) == width
    ]
    if not fitting:
        return header
    found = [headed(cell).unit for cell in _headings(fitting[-1], header.delimiter)]
    if len(fitting) > 1 and not any(found):
        found = [*(units_beneath(fitting[-1].lstrip("#%/ "), header, []) or found)]
    known = [unit if unit and units.is_known(unit) else None for unit in found]
    columns = [replace(column, unit=unit) for column, unit in zip(header.columns, known, strict=True)]
    return header._replace(line=fitting[0], columns=columns)


def _headings(line: str, delimiter: str) -> list[str]:
    cells = split(line.lstrip("#%/ "), delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells or [""]
