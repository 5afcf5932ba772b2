"""UTC dates. A moment is a whole number of nanoseconds of International Atomic Time, so leap seconds count."""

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
_UNIX_JULIAN_DAY = 2440587.5


class Epoch(NamedTuple):
    """Ties a case's clock to the calendar."""

    moment: int
    reading: float  # s, of the clock at that moment

    def clock(self, moments: Array) -> Array:
        return (moments - self.moment) / SECOND + self.reading

    def moments(self, clock: Floats) -> Array:
        return self.moment + np.rint((clock - self.reading) * SECOND).astype(np.int64)


def is_date(value: Any) -> bool:
    return isinstance(value, datetime.date) or (isinstance(value, str) and _DATE.match(value) is not None)


def moment_of(date: Any) -> int:
    if not is_date(date) or (moment := int(parse(pd.Series([str(date)]))[0])) == NO_DATE:
        raise ValueError(f'needs a UTC date and time, such as "2012-08-06T05:10:46.5"; got {date!r:.60}')
    return moment


def parse(cells: "pd.Series[Any]") -> Array:
    """ISO 8601, by month and day or by day of the year, in UTC unless it gives an offset. Anything else is NO_DATE."""
    text = cells.astype(str).str.strip()
    moments = _parse(text)
    if (failed := moments == NO_DATE).any():
        others = text[failed].str.replace(r"^\d{4}-\d{3}(?=[T ]|$)", _month_and_day, regex=True)
        usual = others.str.replace(r"(\d:\d\d):60", r"\1:59", regex=True)
        retried = _parse(usual.str.replace(",", "."))
        moments[failed] = np.where(retried == NO_DATE, NO_DATE, retried + SECOND * (usual != others).to_numpy())
    return moments


def from_unix(nanoseconds: Array) -> Array:
    """From a count of UTC that skips leap seconds, as Unix time and CF's standard calendar do."""
    days, place = np.unique(nanoseconds // (86400 * SECOND), return_inverse=True)
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):  # years beyond its table
        leaps = erfa.dat(*erfa.jd2cal(_UNIX_JULIAN_DAY, days)[:3], 0.0)
    return nanoseconds + np.rint(leaps * SECOND).astype(np.int64)[place]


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


def _parse(text: "pd.Series[str]") -> Array:
    stamps = pd.to_datetime(text.where(text.str.match(_DATE.pattern)), format="ISO8601", utc=True, errors="coerce")
    known = stamps.dt.year.between(1900, 2190).to_numpy()  # so that a difference fits in 64 bits
    moments = np.full(len(text), NO_DATE)
    moments[known] = from_unix(stamps[known].dt.tz_localize(None).to_numpy("datetime64[ns]").astype(np.int64))
    return moments


def _month_and_day(match: re.Match[str]) -> str:
    year, day = match[0].split("-")
    date = str(np.datetime64(f"{year}-01-01") + int(day) - 1)
    return date if date.startswith(year) else "no such day"
