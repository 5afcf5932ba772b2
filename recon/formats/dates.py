"""Dates. A moment is a whole number of nanoseconds of International Atomic Time, so leap seconds count."""

import datetime
import re
import warnings
from typing import Any, NamedTuple

import erfa
import numpy as np
import pandas as pd

from recon.runtime import Array, Floats

SECOND = 10**9
NO_DATE = np.iinfo(np.int64).min
_DATE = re.compile(r"\s*\d{4}-(\d{3}|\d\d?-\d\d?)([T ]|\s*$)")
_OTHER_DATE = re.compile(r"^\s*(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})(?=[T ]|,? *$|, )")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_MONTH = re.compile(
    rf"(?i)^\s*(?:(\d{{1,4}})[- /])?({'|'.join(_MONTHS)})[a-z]{{0,6}}\.?[- /](\d{{1,4}})(?(1)|,?[- /](\d{{4}}))"
)
_MERIDIEM = r"(?i)(\d\d?)(:[\d:.,]+) ?([AP])M$"
_UNIX_JULIAN_DAY = 2440587.5
_J2000 = 946728000 * SECOND  # noon on 1 January 2000
DELTET: dict[str, Any] = {"DELTA_T_A": 32.184, "K": 1.657e-3, "EB": 1.671e-2, "M": (6.239996, 1.99096871e-7)}  # NAIF's
_AHEAD_OF_TAI = {"TAI": 0.0, "GPS": -19.0, "TT": 32.184, "TDB": 32.184}  # s


class Epoch(NamedTuple):
    """Ties a case's clock to the calendar."""

    moment: int
    reading: float  # s, of the clock at that moment

    def clock(self, moments: Array) -> Array:
        return (moments - self.moment) / SECOND + self.reading

    def moments(self, clock: Floats) -> Array:
        return self.moment + np.rint((clock - self.reading) * SECOND).astype(np.int64)


def is_iso(value: Any) -> bool:
    return isinstance(value, datetime.date) or (isinstance(value, str) and _DATE.match(value) is not None)


def is_date(cell: str) -> bool:
    """In ISO 8601, in some other order, or with the month's name."""
    return is_iso(cell) or bool(_OTHER_DATE.match(cell) or _NAMED_MONTH.match(cell))


def moment_of(date: Any) -> int:
    if not is_iso(date) or (moment := int(parse(pd.Series([str(date)]))[0])) == NO_DATE:
        raise ValueError(f'needs a UTC date and time, such as "2012-08-06T05:10:46.5"; got {date!r:.60}')
    return moment


def parse(cells: "pd.Series[Any]", scale: str = "UTC", near: int | None = None) -> Array:
    """ISO 8601, by month and day or by day of the year, in `scale` unless it gives an offset. Else NO_DATE.

    Year, month and day can be in another order if a moment is given that the dates are `near`.
    """
    text = cells.astype(str).str.strip()
    if near is not None and len(text) and not is_iso(text.iloc[0]):
        text = _reordered(text.str.replace(_NAMED_MONTH, _month_by_number, regex=True), near)
    moments = _parse(text, scale)
    if (failed := moments == NO_DATE).any():
        others = text[failed].str.replace(r"^\d{4}-\d{3}(?=[T ]|$)", _month_and_day, regex=True)
        others = others.str.replace(_MERIDIEM, _hour_of_day, regex=True)
        usual = others.str.replace(r"(\d:\d\d):60", r"\1:59", regex=True)
        retried = _parse(usual.str.replace(", ", " ").str.replace(",", "."), scale)
        moments[failed] = np.where(retried == NO_DATE, NO_DATE, retried + SECOND * (usual != others).to_numpy())
    return moments


def from_count(nanoseconds: Array, scale: str = "UTC") -> Array:
    """From a count of whole days since 1970. In UTC it skips leap seconds, as Unix time and CF's calendar do."""
    if scale == "UTC":
        days, place = np.unique(nanoseconds // (86400 * SECOND), return_inverse=True)
        with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):  # years beyond its table
            leaps = erfa.dat(*erfa.jd2cal(_UNIX_JULIAN_DAY, days)[:3], 0.0)
        return nanoseconds + np.rint(leaps * SECOND).astype(np.int64)[place]
    moments = nanoseconds - round(_AHEAD_OF_TAI[scale] * SECOND)
    if scale == "TDB":
        return moments - np.rint(_tdb_ahead_of_tt((nanoseconds - _J2000) / SECOND) * SECOND).astype(np.int64)
    return moments


def to_ephemeris_time(moments: Array) -> Floats:
    """SPICE's seconds of TDB since J2000."""
    terrestrial = (moments - _J2000 + round(_AHEAD_OF_TAI["TT"] * SECOND)) / SECOND
    return np.asarray(terrestrial + _tdb_ahead_of_tt(terrestrial))


def from_ephemeris_time(seconds: Floats) -> Array:
    return from_count(_J2000 + in_nanoseconds(seconds), "TDB")


def in_nanoseconds(seconds: Floats) -> Array:
    whole, part = np.divmod(seconds, 1.0)
    return whole.astype(np.int64) * SECOND + np.rint(part * SECOND).astype(np.int64)


def _tdb_ahead_of_tt(seconds: Floats) -> Floats:
    """By SPICE's own short formula. A fuller one would differ by 30 microseconds, which is 0.2 m of an entry."""
    mean_anomaly = DELTET["M"][0] + DELTET["M"][1] * seconds
    return np.asarray(DELTET["K"] * np.sin(mean_anomaly + DELTET["EB"] * np.sin(mean_anomaly)))


def julian_tai(moments: Array) -> tuple[Array, Array]:
    """As ERFA's two-part Julian date."""
    days, rest = np.divmod(moments, 86400 * SECOND)
    return _UNIX_JULIAN_DAY + days, rest / (86400 * SECOND)


def write(moments: Array) -> list[str]:
    """In UTC, to the microsecond."""
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        parts = erfa.d2dtf("UTC", 6, *erfa.taiutc(*julian_tai(np.asarray(moments))))
    return [
        f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{micro:06}"
        for year, month, day, (hour, minute, second, micro) in zip(*(part.tolist() for part in parts), strict=True)
    ]


def _parse(text: "pd.Series[str]", scale: str) -> Array:
    stamps = pd.to_datetime(text.where(text.str.match(_DATE.pattern)), format="ISO8601", utc=True, errors="coerce")
    known = stamps.dt.year.between(1900, 2190).to_numpy()  # so that a difference fits in 64 bits
    moments = np.full(len(text), NO_DATE)
    moments[known] = from_count(stamps[known].dt.tz_localize(None).to_numpy("datetime64[ns]").astype(np.int64), scale)
    return moments


def _reordered(text: "pd.Series[str]", near: int) -> "pd.Series[str]":
    """In the order that comes nearest to a moment. Any other is weeks away, and so could be no part of a flight."""

    def ordered(cells: "pd.Series[str]", places: tuple[int, int, int]) -> "pd.Series[str]":
        def written(date: re.Match[str]) -> str:
            year, month, day = (int(date[place]) for place in places)
            return f"{year if year > 99 else year + (2000 if year < 60 else 1900)}-{month:02}-{day:02}"

        return cells.str.replace(_OTHER_DATE, written, regex=True)

    def distance(places: tuple[int, int, int]) -> float:
        return abs(float(parse(ordered(text.iloc[:1], places))[0]) - near)

    return ordered(text, min([(1, 2, 3), (3, 2, 1), (3, 1, 2)], key=distance))


def _month_by_number(date: re.Match[str]) -> str:
    month = _MONTHS.index(date[2].lower()) + 1
    return f"{date[1]}/{month}/{date[3]}" if date[1] else f"{date[3]}/{month}/{date[4]}"


def _hour_of_day(match: re.Match[str]) -> str:
    return f"{int(match[1]) % 12 + 12 * (match[3] in 'pP'):02}{match[2]}"


def _month_and_day(match: re.Match[str]) -> str:
    year, day = match[0].split("-")
    date = str(np.datetime64(f"{year}-01-01") + int(day) - 1)
    return date if date.startswith(year) else "no such day"
