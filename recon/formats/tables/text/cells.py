"""One line of a text table: whether it is data, and its cells."""

import csv
import re
from collections.abc import Iterable
from itertools import pairwise

from recon.formats import dates
from recon.formats.tables.columns import to_number

_COMMENT_MARKS = ("# ", "#\t", "##", "%", "//")
_RULE = re.compile(r'[\s,;|"\x1a]*+([-=+:]{3}[-=+:\s,;|]*)?')  # an empty row, or a line drawn under the header
_SPACED_CELL = re.compile(r'"[^"]*"|\[[^]]{0,200}\]|[^\s[]+(?:\s*+\[[^]]{0,200}\])*(?:\s++\(\S{0,200}\))?')
_DATE_THEN_TIME = re.compile(r"(?<!\S)(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{4}-\d{3}) +(?=\d\d?:\d\d)")

Span = tuple[int, int]


def is_comment(line: str) -> bool:
    text = line.lstrip()
    # A spreadsheet's #N/A or #DIV/0! in the first cell is data, good or bad, and must not vanish as a comment.
    return text.startswith(_COMMENT_MARKS) or (text.startswith("#") and not re.match(r"#(N/A|[A-Z/0]+[!?])", text))


def is_row(line: str) -> bool:
    return line[:1].isdigit() or not (_RULE.fullmatch(line) or is_comment(line))


def is_value(cell: str) -> bool:
    """A number, a date, a time of day or a clock count."""
    if re.fullmatch(r"(\d+/)?\d{3,}[-:]\d[-+:.\dTZ ]*|\d\d?:\d\d:[\d.,]+", cell[:80]) or dates.is_date(cell):
        return True
    try:
        to_number(cell.replace(",", "."))
    except ValueError:
        return False
    return not cell.endswith(",")


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def split_to(line: str, delimiter: str, width: int) -> list[str]:
    """As `split`, mending the two ways in which a sound row has too many cells."""
    if len(cells := split(line, delimiter)) > width:
        if delimiter == " ":  # a date and its time, under one heading
            return split(_DATE_THEN_TIME.sub(r"\1T", line), delimiter)
        if delimiter == "\t" and len(filled := [cell for cell in cells if cell]) == width:  # tabs that align
            return filled
    return cells


def fixed_spans(lines: Iterable[str], width: int) -> list[Span]:
    """Where each column lies in the lines that have every cell. Empty unless they are padded to keep apart."""
    whole = [line for line in lines if len(line.split()) == width]
    rows = [[word.span() for word in re.finditer(r"\S+", line)] for line in whole]
    spans = [(min(start for start, _ in each), max(end for _, end in each)) for each in zip(*rows, strict=True)]
    apart = all(left[1] <= right[0] for left, right in pairwise(spans))
    return spans if apart and any("  " in line.rstrip() for line in whole) else []


def split_at(line: str, spans: list[Span]) -> list[str] | None:
    """The cells of a line that has blanks, if each of its words lies under one column."""
    cells = [""] * len(spans)
    for word in re.finditer(r"\S+", line):
        under = [n for n, (start, end) in enumerate(spans) if word.start() < end and start < word.end()]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = word[0]
    return cells
