"""A column as it was stored, its heading, and the ways to name one."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import pandas as pd

MISSING = ("", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None")
_FORTRAN_EXPONENT = re.compile(r"(\s*[-+]?\d*\.\d+)([-+]\d{3})\s*")  # with three digits, the E is left out
_LONGEST_HEADING = 200
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_OPENING = {"]": "[", ")": "("}

Choice = str | int | float | bool


class Request(NamedTuple):
    """What a caller asks of a file."""

    columns: Sequence[str]  # those that it may read; a reader can leave out the cells of the others
    key: str = ""  # the section that names the file
    decimal: str | None = None
    sheet: str | None = None
    where: Mapping[str, Sequence[Choice]] = {}  # only the rows that have one of these values in each such column
    is_log: bool = False  # written as it was measured, so that a loss of power may have cut it

    @property
    def wanted(self) -> list[str]:
        return [*self.columns, *self.where]


@dataclass(frozen=True)
class Column:
    name: str
    unit: str | None
    cells: "pd.Series[Any]" = field(default_factory=pd.Series)
    heading: str = ""  # its other name: the whole heading, or its path in the file
    packing: tuple[float, float] = (1.0, 0.0)  # the scale and then the offset that turn a cell into its value
    calendar: str = "standard"  # CF's, for a time that counts from a date
    problem: str | None = None  # why it cannot be used


def headed(text: str) -> Column:
    """Brackets at the end of a heading hold its unit, unless they hold an index."""
    text = text.strip()[:_LONGEST_HEADING].translate(_WIDE_BRACKETS)
    name = text = "".join(each for each in text if unicodedata.category(each) != "Cf").strip()
    unit, depth = None, 0
    for place in reversed(range(len(text))) if text[-1:] in _OPENING else ():
        if not (depth := depth + (text[place] == text[-1]) - (text[place] == _OPENING[text[-1]])):
            name, unit = text[:place].rstrip(), text[place + 1 : -1]
            break
    return Column(name, None if not unit or (unit.isdecimal() and unit != "1") else unit, _NO_CELLS, text)


_NO_CELLS: "pd.Series[Any]" = pd.Series()


@lru_cache(2**16)
def folded(name: str) -> str:
    """A column name, without the differences of case and spacing that do not matter."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())


class Index:
    """Finds columns by name, by whole heading, by what comes before any bracket, and lastly by number."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._count = len(columns)
        self._places: dict[tuple[int, str], list[int]] = {}
        for place, column in enumerate(columns):
            stem = re.split(r"[(\[]", column.name)[0]
            for key in enumerate([column.name, column.heading, *map(folded, (column.name, column.heading, stem))]):
                self._places.setdefault(key, []).append(place)

    def named(self, name: str) -> list[int]:
        keys = enumerate([name, name, *[folded(name)] * 3]) if name.strip() else ()
        return next((self._places[key] for key in keys if key in self._places), [])

    def find(self, name: str) -> list[int]:
        numbered = name.isdecimal() and len(name) < 9 and 1 <= int(name) <= self._count
        return self.named(name) or ([int(name) - 1] if numbered else [])

    def find_all(self, names: Iterable[str]) -> list[int]:
        return sorted({place for name in names for place in self.find(name)})


def to_number(cell: str) -> float:
    """Like float, with Fortran's exponents and the typeset minus sign, and without Python's underscores."""
    text = cell.replace("\u2212", "-").replace("D", "e").replace("d", "e").replace("_", "?")
    try:
        return float(text)
    except ValueError:
        if (match := _FORTRAN_EXPONENT.fullmatch(text)) is None:
            raise
        return float(f"{match[1]}e{match[2]}")


def is_among(cell: Any, choices: Sequence[Choice]) -> bool:
    """As text without its letter case, or as a number."""
    return _comparable(str(cell)) in [_comparable(str(choice)) for choice in choices]


@lru_cache(1024)
def _comparable(text: str) -> str | float:
    try:
        return to_number(text)
    except ValueError:
        return {"true": 1.0, "false": 0.0}.get(text := text.strip().casefold(), text)
