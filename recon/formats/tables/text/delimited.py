"""Tables in delimited text, or in columns of fixed width."""

import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from recon.errors import InputError
from recon.formats.tables.columns import MISSING, Index, Request, is_among
from recon.formats.tables.table import Table, no_row
from recon.formats.tables.text.cells import fixed_spans, is_comment, is_row, split, split_at, split_to
from recon.formats.tables.text.cut_rows import looks_cut
from recon.formats.tables.text.decimal_marks import DecimalMarks
from recon.formats.tables.text.header import HEADER_WITHIN, Header, find_header, units_beneath
from recon.formats.text import PADDED, UNENDED, read_lines
from recon.formats.units import differ

_RECENT = 50  # rows

Rows = dict[int, str]  # by their numbers in the file


def read_delimited(path: Path, request: Request) -> Table:
    return parse_lines(path, read_lines(path, marked=True), request)


def parse_lines(path: Path, blocks: Iterator[list[str]], request: Request, ragged: bool = False) -> Table:
    """One block of lines at a time, keeping only the wanted columns, so that a long log needs little memory.

    Where lines are `ragged`, each cell is surely in its column, however many there are.
    """
    done, first = 0, next(blocks, [""])
    while not (header := find_header([_whole(line) for line in first], request)).found and request.where:
        if not all(map(str.isdecimal, request.wanted)):
            break
        done += len(first)
        if not (first := next(blocks, [])):  # a rare kind of message can start late
            raise no_row(path, request, next(iter(request.where)), [])
    reader = _Reader(path, header, request, ragged, [_whole(line) for line in first[: header.end]])
    done += header.end
    blocks = itertools.chain([first[header.end :]], blocks, [[]])
    for lines, following in itertools.pairwise(blocks):
        reader.add(dict(enumerate(lines, done + 1)), is_last=not any(line.strip(" \t" + UNENDED) for line in following))
        done += len(lines)
        if reader.frames and not reader.is_usable:  # the table's own message lists its columns
            break
    return reader.table()


def _whole(line: str) -> str:
    """What follows any padding, since a recorder that starts again writes on from there."""
    return line.rpartition(PADDED)[2].removesuffix(UNENDED)


class _Reader:
    def __init__(self, path: Path, header: Header, request: Request, ragged: bool, above: list[str]) -> None:
        self.path, self.header, self.request, self.ragged = path, header, request, ragged
        self.width, self.delimiter, index = len(header.columns), header.delimiter, Index(header.columns)
        self.used = index.find_all(request.wanted)
        self.where = {name: index.find(name) for name in request.where}
        self.is_usable = bool(header.found and self.used) and all(len(each) == 1 for each in self.where.values())
        self.marks, self.columns, self.comments = DecimalMarks(path), header.columns, list(filter(is_comment, above))
        self.frames: list[pd.DataFrame] = []
        self.doubts: list[str] = []
        self.cut: list[int] = []
        self.recent: list[str] = []
        self.kinds: dict[str, dict[str, None]] = {name: {} for name in request.where}
        self.first_row: str | None = None

    def add(self, lines: Rows, is_last: bool) -> None:
        unended = None
        for number in [number for number, line in lines.items() if PADDED in line or line.endswith(UNENDED)]:
            before, padded, after = lines[number].removesuffix(UNENDED).rpartition(PADDED)
            if padded and before.strip(" \t" + PADDED):
                self.cut.append(number)
            unended, lines[number] = number if lines[number].endswith(UNENDED) else None, after
        rows = {number: line for number, line in lines.items() if line != self.header.line and is_row(line)}
        if rows and self.first_row is None:
            self._take_units(rows)
        if self.is_usable and self.where:
            rows = {number: line for number, line in rows.items() if self._is_chosen(line)}
        if rows and self.request.is_log and not self.ragged:
            self.recent = [*self.recent, *list(rows.values())[-_RECENT:]][-_RECENT:]
            if is_last and (len(rows) > 1 or self.frames) and self._is_cut(max(rows) == unended):
                self.cut.append(rows.popitem()[0])
        if rows and not self.is_usable:
            self.frames.append(pd.DataFrame(index=list(rows)))
        elif rows:
            if not self.request.is_log and len(rows) < len(lines):
                self._notice_another_table(lines, rows)
            self.frames.append(self._cells(rows).apply(self.marks.read, decimal=self.request.decimal))

    def table(self) -> Table:
        if not self.frames:
            for name, kinds in self.kinds.items():
                raise no_row(self.path, self.request, name, list(kinds))
            raise InputError(f"{self.path}: there are no rows of data under the header")
        if self.cut:
            others = f", and {len(self.cut) - 1} more rows like it" * (len(self.cut) > 1)
            self.doubts.append(f"row {self.cut[0]} was cut short, as by a loss of power, and was left out{others}")
        doubts, frame = self.doubts + self.marks.check(self.request.decimal), pd.concat(self.frames)
        numbers, frame = frame.index.to_numpy(), frame.reset_index(drop=True)
        columns = [replace(each, cells=frame[n]) if n in frame else each for n, each in enumerate(self.columns)]
        return Table(self.path, columns, numbers, doubts=doubts)

    def _take_units(self, rows: Rows) -> None:
        first, *others = itertools.islice(rows.values(), _RECENT)
        self.first_row = first
        if beneath := units_beneath(first, self.header, others):
            self.doubts += [
                f"{column.name} is headed {column.unit!r}, and then {beneath[n]!r}; the first counts; or set unit"
                for n in self.used
                if differ((column := self.columns[n]).unit, beneath[n])
            ]
            self.columns = [replace(c, unit=c.unit or unit) for c, unit in zip(self.columns, beneath, strict=True)]
            self.first_row = next(iter(others), "")
            del rows[min(rows)]

    def _is_chosen(self, line: str) -> bool:
        cells = split_to(line, self.delimiter, self.width)
        for name, (place,) in self.where.items():
            if not is_among(cell := "".join(cells[place : place + 1]), self.request.where[name]):
                if len(self.kinds[name]) < _RECENT:
                    self.kinds[name][cell[:40]] = None
                return False
        return True

    def _is_cut(self, is_unended: bool) -> bool:
        """Of the last row."""
        *earlier, last = (split_to(line, self.delimiter, self.width) for line in self.recent)
        if len(last) < self.width or self.recent[-1].count('"') % 2:
            return is_unended or self.delimiter != " " or len(self.recent[-1]) < min(map(len, self.recent[:-1]))
        ends = [cells[self.width - 1] for cells in earlier if len(cells) >= self.width]
        return is_unended and len(last) == self.width and self.width - 1 in self.used and looks_cut(last[-1], ends)

    def _notice_another_table(self, lines: Rows, rows: Rows) -> None:
        """Comments of another wording, after which the first column starts again. Numbered members are one table."""
        start, between = split(self.first_row or "", self.delimiter)[:1], []
        for number, line in lines.items():
            if number not in rows:
                between += [line] * is_comment(line)
                continue
            if between and (self.frames or number > min(rows)) and split(line, self.delimiter)[:1] == start:
                problem = f"the file seems to hold several tables, and the second starts at row {number}"
                new = {_wording(each) for each in between} - set(map(_wording, self.comments))
                if any("column" in each for each in new):
                    raise InputError(f"{self.path}: {problem}; keep one in each file")
                if new and not any("several tables" in doubt for doubt in self.doubts):
                    self.doubts.append(f"{problem}; they were read as one")
            between = []

    def _cells(self, rows: Rows) -> pd.DataFrame:
        delimiter, width, needed, spans = self.delimiter, self.width, self.used[-1] + 1, None
        for number, line in rows.items():
            if '"' in line or (len(line.split()) if delimiter == " " else line.count(delimiter) + 1) != width:
                cells = split(line, delimiter) if self.ragged else split_to(line, delimiter, width)
                if delimiter == " " and len(cells) < width and '"' not in line:
                    if spans is None:
                        whole = (each for each in rows.values() if len(each.split()) == width)
                        spans = fixed_spans(
                            list(itertools.islice(whole, HEADER_WITHIN)) or [self.header.line or ""], width
                        )
                    cells = (spans and split_at(line, spans)) or cells
                if not self.ragged and (len(cells) < width or any(cells[width:]) or line.count('"') % 2):
                    found = "an unclosed quote" if line.count('"') % 2 else f"{len(cells)} cells"
                    raise self._misfit(number, found)
                cells = [cell.replace('"', "'") for cell in cells[:needed]] + [""] * (needed - len(cells))
                rows[number] = delimiter.join(f'"{cell}"' for cell in cells)
        try:
            frame = pd.read_csv(
                io.StringIO("\n".join(rows.values())),
                sep=r"\s+" if delimiter == " " else delimiter,
                header=None,
                usecols=self.used,
                index_col=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                na_values=list(MISSING),
                keep_default_na=False,
                low_memory=False,
            )
            return frame.set_axis(list(rows))
        except (ValueError, OverflowError):  # pandas divided the text differently
            problem = f"rows {min(rows)} to {max(rows)} have stray quotes or cannot be divided"
            raise InputError(f"{self.path}: {problem}") from None

    def _misfit(self, number: int, found: str) -> InputError:
        model = "the header has" if self.header.line else "other rows have"
        remedy = f"; if the file has several kinds of message, set {self.request.key}.where"
        return InputError(
            f"{self.path}, row {number}: {found}, where {model} {self.width} cells"
            + remedy * (self.request.is_log and not self.where)
        )


def _wording(comment: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", comment.lower()))
