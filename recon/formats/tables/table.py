"""A table as it was read, and its columns as numbers in SI."""

import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from recon.errors import InputError, nearest
from recon.formats import dates, units
from recon.runtime import Array, Floats

MISSING = ("", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None")
_FORTRAN_EXPONENT = re.compile(r"(\s*[-+]?\d*\.\d+)([-+]\d{3})\s*")  # with three digits, the E is left out
_TICKS = r"^\s*(?:\d+/)?(\d{3,})[:-](\d+)\s*$"  # a spacecraft clock: partition, seconds and ticks
_OTHER_SCALES = re.compile(r"\b(GPS|GPST|TAI|TT|TDB|TDT|ET|local)\b", re.IGNORECASE)
_SINCE = re.compile(r"(.+?)\s+since\s+(.+)", re.IGNORECASE)
_USUAL_FILLS = re.compile(r"-1|-99|-?9{3,}(\.9+)?|-32768|-?32767|65535|-?[\d.]+e\+[3-9]\d+")


def folded(name: str) -> str:
    """A column name, without the differences of case and spacing that do not matter."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())


def to_number(cell: str) -> float:
    """Like float, with Fortran's exponents and the typeset minus sign, and without Python's underscores."""
    text = cell.replace("\u2212", "-").replace("D", "e").replace("d", "e").replace("_", "?")
    try:
        return float(text)
    except ValueError:
        if (match := _FORTRAN_EXPONENT.fullmatch(text)) is None:
            raise
        return float(f"{match[1]}e{match[2]}")


@dataclass(frozen=True)
class Column:
    name: str
    unit: str | None
    cells: "pd.Series[float] | pd.Series[str]"  # a reader may leave out those of a column that is not wanted
    fill_values: tuple[float, ...] = ()


@dataclass(frozen=True)
class Table:
    path: Path
    columns: list[Column]
    row_numbers: Array  # as the user counts them: lines of a text file, records of a PDS table
    data_files: list[Path] = field(default_factory=list)  # those that `path` points to
    undeclared_fills: dict[str, float] = field(default_factory=dict)  # what looks like one, in the columns read so far
    doubts: list[str] = field(default_factory=list)

    def has(self, name: str) -> bool:
        return any(folded(column.name) == folded(name) for column in self.columns)

    def unit_of(self, name: str) -> str | None:
        return None if units.is_blank(unit := self._find(name).unit) else unit

    def texts(self, name: str) -> list[str]:
        """The different values in a column."""
        return [str(cell).strip() for cell in self._find(name).cells.dropna().unique()]

    def error(self, problem: str, row: int | None = None) -> InputError:
        return InputError(f"{self.path}{'' if row is None else f', row {self.row_numbers[row]}'}: {problem}")

    def numbers(self, name: str, target: str, unit: str | None, unit_key: str, fill_value: float | None) -> Floats:
        """A column in the unit `target`, NaN where missing. `unit`, set by the key `unit_key`, overrides its own."""
        column = self._find(name)
        values = self._parse(column)
        fills = np.array([*column.fill_values, *(() if fill_value is None else (fill_value,))])
        with np.errstate(over="ignore"):  # in a single-precision column, the fill value was rounded too
            values[np.isin(values, fills.astype(np.float32) if column.cells.dtype == np.float32 else fills)] = np.nan
        if (suspect := _likely_fill(values)) is not None:
            self.undeclared_fills[name] = suspect
        return self._converted(name, values, target, unit, unit_key, column.unit)

    def times(
        self, name: str, unit: str | None, unit_key: str, epoch: dates.Epoch | None, fill: float | None = None
    ) -> Floats:
        """A column of numbers, clock counts or dates, as seconds on the case's clock. NaN where missing."""
        column = self._find(name)
        cells = column.cells.dropna()
        if cells.dtype.kind not in "fiu":
            cells = cells[~cells.astype(str).str.strip().isin(MISSING)]
        first, rows = str(next(iter(cells), "")), cells.index.to_numpy()
        clock = np.full(len(column.cells), np.nan)
        if re.match(_TICKS, first) and not dates.is_date(first):
            if unit is None:
                raise self.error(f'column {name!r} has seconds and ticks; set {unit_key} to a tick, such as "1/256 s"')
            seconds, ticks = cells.astype(str).str.extract(_TICKS).to_numpy(float).T
            clock[rows] = seconds + self._converted(name, ticks, "s", unit, unit_key, None)
            self._require_each(column, rows, clock[rows] < seconds + 1, f"seconds, and ticks of {unit_key}")
            return clock
        if dates.is_date(first):
            if scale := _OTHER_SCALES.search(unit or column.unit or ""):
                raise self.error(
                    f'column {name!r} has dates in {scale[0]}, and only UTC is read; set {unit_key} to "UTC", and '
                    "put the difference in clock_offset"
                )
            moments = dates.parse(cells)
            self._require_each(column, rows, moments != dates.NO_DATE, "an ISO 8601 date")
        elif unit is None and (since := _SINCE.fullmatch(column.unit or "")):
            elapsed = self._converted(name, self._parse(column), "s", None, unit_key, since[1])
            rows = np.flatnonzero(~np.isnan(elapsed))
            moments = self._after(column, rows, elapsed[rows], since[2], unit_key)
        else:
            values = self._parse(column, "a number or an ISO 8601 date")
            values[np.isin(values, column.fill_values)] = np.nan
            # The sensor's fill value may well be a real time too, unless it lies far from all the others.
            others = values[(values != fill) & ~np.isnan(values)]
            if fill and len(others) > 1 and np.abs(others - fill).min() > np.ptp(others):
                values[values == fill] = np.nan
            return self._converted(name, values, "s", unit, unit_key, column.unit)
        if epoch is None:
            raise self.error(f"column {name!r} has dates; set entry.date to the UTC date and time of entry.time")
        clock[rows] = epoch.clock(moments)
        return clock

    def _after(self, column: Column, rows: Array, elapsed: Floats, origin: str, unit_key: str) -> Array:
        start = pd.to_datetime(origin, utc=True, errors="coerce") if dates.is_date(origin) else pd.NaT
        if not isinstance(start, pd.Timestamp) or not 1800 < start.year < 2190:
            raise self.error(f"column {column.name!r} counts from {origin!r}, which is no usable date; set {unit_key}")
        self._require_each(column, rows, np.abs(start.timestamp() + elapsed - 2.4e9) < 4.5e9, "a plausible time")
        whole, part = np.divmod(elapsed, 1.0)
        counted = whole.astype(np.int64) * dates.SECOND + np.rint(part * dates.SECOND).astype(np.int64)
        return dates.from_unix(start.value + counted)

    def _require_each(self, column: Column, rows: Array, holds: Array, kind: str) -> None:
        if not holds.all():
            row = int(rows[holds.argmin()])
            raise self.error(f"{str(column.cells.iloc[row])[:40]!r} in column {column.name!r} is not {kind}", row)

    def _converted(
        self, name: str, values: Floats, target: str, unit: str | None, unit_key: str, own_unit: str | None
    ) -> Floats:
        source, unit = (unit_key, unit) if unit is not None else ("its header", own_unit)
        if unit is None or units.is_blank(unit):
            if target:
                raise self.error(
                    f"column {name!r} has no unit; head it '{name} [unit]'" + f", or set {unit_key}" * bool(unit_key)
                )
            return values
        try:
            return np.asarray(units.convert_column(values, unit, target))
        except ValueError as error:
            remedy = "" if source == unit_key or not unit_key else f"; {unit_key} overrides it"
            raise self.error(f"column {name!r}, as given by {source}: {error}{remedy}") from None

    def _find(self, name: str) -> Column:
        matches = [column for column in self.columns if column.name == name]
        matches = matches or [column for column in self.columns if folded(column.name) == folded(name)]
        if len(matches) > 1:
            raise self.error(f"{len(matches)} columns are named {name!r}; rename all but one")
        if not matches:
            raise self.error(f"there is no column {name!r}; {nearest(name, (c.name for c in self.columns))}")
        return matches[0]

    def _parse(self, column: Column, kind: str = "a number") -> Floats:
        if column.cells.dtype.kind in "fiu":
            values = np.array(column.cells, dtype=np.float64)
        else:
            values = np.full(len(column.cells), np.nan)
            for row, cell in enumerate(column.cells):
                if pd.isna(cell) or (text := str(cell).strip()) in MISSING:
                    continue
                try:
                    values[row] = to_number(text)
                except ValueError:
                    raise self.error(f"{text[:40]!r} in column {column.name!r} is not {kind}", row) from None
        if np.isinf(values).any():
            raise self.error(f"column {column.name!r} is infinite", int(np.isinf(values).argmax()))
        return values


def _likely_fill(values: Floats) -> float | None:
    """A customary fill value that stands apart, below or above all the others."""
    values = values[~np.isnan(values)]
    for extreme in (values.min(), values.max()) if len(values) else ():
        if _USUAL_FILLS.fullmatch(f"{extreme:.7g}") and len(others := values[values != extreme]):
            apart = np.abs(others - extreme).min() > 0.2 * np.ptp(others)
            if (extreme < 0 < others.min()) or (apart and extreme != -1):
                return float(f"{extreme:.7g}") if abs(extreme) < 1e7 else float(extreme)
    return None
