"""A table's times as seconds on the case's clock: from numbers, clock counts, dates, or a date and a time."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from recon.errors import InputError
from recon.formats import dates
from recon.formats.spice import SpacecraftClock
from recon.formats.tables.columns import MISSING, Column
from recon.formats.tables.table import Table
from recon.runtime import Array, Floats

_TICKS = r"^\s*(?:\d+/)?(\d{3,})[:-](\d+)\s*$"  # a spacecraft clock: partition, seconds and ticks
_TIME_OF_DAY = r"^\s*(\d\d?):([0-5]\d):([0-6]\d(?:[.,]\d*)?)\s*$"
_SCALE = re.compile(r"(?<![a-z])(UTC|GPST?|TAI|TT|TDB|TDT|ET|local)(?![a-z])", re.IGNORECASE)
_SINCE = re.compile(r"(.{1,80}?) +since +(.{1,80})", re.IGNORECASE)
_SYNONYMS = {"GPST": "GPS", "TDT": "TT", "ET": "TDB"}
_DAY = 86400.0


@dataclass(frozen=True)
class TimeReader:
    table: Table
    unit: str | None  # which overrides the column's own
    unit_key: str
    epoch: dates.Epoch | None
    fill: float | None = None
    shifted: bool = False  # whether the case adds an offset of its own
    spacecraft_clock: SpacecraftClock | None = None

    def read(self, name: str) -> Floats:
        """NaN where missing."""
        return self._of_column(self.table.column(name))

    def read_pair(self, name: str, within: str, unit: str | None, unit_key: str) -> Floats:
        """Of a date or a count, and of the time within it, whose unit the case may give."""
        first, second = self.table.column(name), self.table.column(within)
        heading = f"{first.heading} {second.name} {second.heading}"
        days, times = _filled(first), _filled(second)
        if not (dates.is_date(_first(days)) and ":" in _first(times)):
            part = self.table.numbers(within, "s", unit, unit_key, None)
            return self._of_column(replace(first, heading=heading)) + part
        days = days.astype(str).str.strip().str.replace(r"[T ]00:00:00$", "", regex=True)
        cells = (days + " " + times.astype(str).str.strip()).reindex(first.cells.index)
        return self._of_column(replace(first, cells=cells, heading=heading))

    def _of_column(self, column: Column) -> Floats:
        cells, unit = _filled(column), self.unit or column.unit or ""
        first = _first(cells)
        rows, clock = cells.index.to_numpy(), np.full(len(column.cells), np.nan)
        if unit.lower() == "sclk":
            clock[rows] = self._by_kernel(column, cells)
        elif re.match(_TICKS, first) and not dates.is_date(first):
            clock[rows] = self._ticks(column, cells)
        elif re.match(_TIME_OF_DAY, first):
            clock[rows] = self._times_of_day(column, cells)
        elif dates.is_date(first):
            clock[rows] = self._dates(column, cells)
        elif since := _SINCE.fullmatch(unit):
            return self._counted(column, since[1], since[2])
        else:
            values = self.table.parsed(column, "a number or a date")
            # The sensor's fill value may well be a real time too, unless it lies far from all the others.
            others = values[(values != self.fill) & ~np.isnan(values)]
            if self.fill and len(others) > 1 and np.abs(others - self.fill).min() > np.ptp(others):
                values[values == self.fill] = np.nan
            return self.table.converted(column.name, values, "s", self.unit, self.unit_key, column.unit)
        return clock

    def _by_kernel(self, column: Column, cells: "pd.Series[Any]") -> Floats:
        if self.spacecraft_clock is None:
            raise self._error(column, "is on a spacecraft's clock; name its SCLK kernel in [spice]")
        counts = cells.to_numpy() if cells.dtype.kind not in "fiu" else self.table.parsed(column)[cells.index]
        owner = f"{self.table.path}: column {column.name!r}"
        return np.asarray(
            self._dated(column).clock(self.spacecraft_clock.moments(counts, owner)) if len(counts) else []
        )

    def _ticks(self, column: Column, cells: "pd.Series[Any]") -> Floats:
        if self.unit is None:
            raise self._error(column, f'has seconds and ticks; set {self.unit_key} to a tick, such as "1/256 s"')
        seconds, ticks = cells.astype(str).str.extract(_TICKS).to_numpy(float).T
        part = self.table.converted(column.name, ticks, "s", self.unit, self.unit_key, None)
        self._require(column, cells.index, part < 1, f"seconds, and ticks of {self.unit_key}")
        return np.asarray(seconds + part)

    def _times_of_day(self, column: Column, cells: "pd.Series[Any]") -> Floats:
        """On the day of the entry, if the case has a date, and running on through midnight."""
        parts = cells.astype(str).str.replace(",", ".").str.extract(_TIME_OF_DAY).to_numpy(float)
        self._require(column, cells.index, ~np.isnan(seconds := parts @ [3600, 60, 1]), "a time of day")
        seconds = np.unwrap(seconds, period=_DAY)
        if self.epoch is None:
            return np.asarray(seconds)
        midnight = dates.parse(pd.Series([dates.write([self.epoch.moment])[0][:10]]), self._scale(column))
        clock = self.epoch.clock(midnight) + seconds
        return np.asarray(clock - _DAY * np.round((np.median(clock) - self.epoch.reading) / _DAY))

    def _dates(self, column: Column, cells: "pd.Series[Any]") -> Floats:
        epoch, text = self._dated(column), cells.astype(str).str.strip()
        if ending := re.search(rf"(?<=\d) ?{_SCALE.pattern}$", text.iloc[0], re.IGNORECASE):
            text, column = text.str.removesuffix(ending[0]), replace(column, unit=ending[1])
        has_offset = re.search(r":\d\d(\.\d*)? ?(Z|[-+]\d\d(:?\d\d)?)$", text.iloc[0])
        moments = dates.parse(text, self._scale(column, bool(has_offset)), epoch.moment)
        self._require(column, cells.index, moments != dates.NO_DATE, "a date, such as 2012-08-06T05:10:46.5")
        return np.asarray(epoch.clock(moments))

    def _counted(self, column: Column, step: str, origin: str) -> Floats:
        elapsed = self.table.converted(column.name, self.table.parsed(column), "s", None, self.unit_key, step)
        calendar = column.calendar if self.unit is None else "standard"
        if calendar not in ("standard", "utc", "tai") or (calendar != "standard" and self.epoch is None):
            if self.epoch is not None:
                self.table.doubts.append(f"{column.name} is in the calendar {calendar}, so its date was not used")
            return elapsed
        named = _SCALE.search(origin)
        scale = "TAI" if calendar == "tai" else self._known(column, named[0]) if named else "UTC"
        origin = _SCALE.sub("", origin).strip()
        start = pd.to_datetime(origin, utc=True, errors="coerce") if dates.is_iso(origin) else pd.NaT
        if not isinstance(start, pd.Timestamp) or not 1800 < start.year < 2190:
            raise self._error(column, f"counts from {origin!r}, which is no usable date; set {self.unit_key}")
        rows, epoch = np.flatnonzero(~np.isnan(elapsed)), self._dated(column)
        self._require(column, rows, np.abs(start.timestamp() + elapsed[rows] - 2.4e9) < 4.5e9, "a plausible time")
        counted = dates.in_nanoseconds(elapsed[rows])
        if calendar == "utc":  # whose count includes the leap seconds
            elapsed[rows] = epoch.clock(dates.from_count(np.array([start.value])) + counted)
        else:
            elapsed[rows] = epoch.clock(dates.from_count(start.value + counted, scale))
        return elapsed

    def _scale(self, column: Column, has_offset: bool = False) -> str:
        """From the case, the column's unit or its name, in that order."""
        if named := _SCALE.search(self.unit or ""):
            return self._known(column, named[0])
        in_unit = _SCALE.search(column.unit or "")
        in_name = {word.upper() for word in _SCALE.findall(f"{column.name} {column.heading}")}
        if has_offset or (not in_unit and ("UTC" in in_name or not in_name)):
            return "UTC"
        if not in_unit and in_name <= {"GPS", "LOCAL", "ET"}:  # a receiver's "GPS time" is as often UTC
            self.table.doubts.append(
                f'the dates in {column.name} were read as UTC; set {self.unit_key} to "UTC" to confirm it, or to '
                '"GPS" or "TDB" if they are in that time scale'
            )
            return "UTC"
        scale = self._known(column, in_unit[0] if in_unit else max(in_name - {"LOCAL"}))
        if scale != "UTC" and self.shifted:
            self.table.doubts.append(
                f"the dates in {column.name} were converted from {scale} time, so clock_offset need not do that too; "
                f'set {self.unit_key} to "{scale}" to confirm it'
            )
        return scale

    def _known(self, column: Column, word: str) -> str:
        if word.upper() == "LOCAL":
            raise self._error(
                column, f'has local dates; set {self.unit_key} to "UTC", and put the difference in clock_offset'
            )
        return _SYNONYMS.get(word.upper(), word.upper())

    def _dated(self, column: Column) -> dates.Epoch:
        if self.epoch is None:
            raise self._error(column, "has dates; set entry.date to the UTC date and time of entry.time")
        return self.epoch

    def _error(self, column: Column, problem: str) -> InputError:
        return self.table.error(f"column {column.name!r} {problem}")

    def _require(self, column: Column, rows: Array, holds: Array, kind: str) -> None:
        if not holds.all():
            row = int(rows[holds.argmin()])
            raise self.table.error(f"{str(column.cells.iloc[row])[:40]!r} in column {column.name!r} is not {kind}", row)


def _filled(column: Column) -> "pd.Series[Any]":
    cells = column.cells.dropna()
    return cells if cells.dtype.kind in "fiu" else cells[~cells.astype(str).str.strip().isin(MISSING)]


def _first(cells: "pd.Series[Any]") -> str:
    return str(next(iter(cells), ""))
