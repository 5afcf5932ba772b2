"""A sensor's table as samples in SI, in order of time."""

from typing import NamedTuple

import numpy as np

from recon.case.entry import CaseEntry
from recon.formats.tables.rows import ascending, clock_restarts, continued
from recon.formats.tables.sources import Sources
from recon.formats.tables.table import Table
from recon.runtime import Array, Floats
from recon.sensors.common.samples import Samples
from recon.sensors.common.sensor import Channel, SensorTable

# Rows are kept for this long on either side of the flight, so that interpolation reaches its ends.
_MARGIN = 2.0  # s


class Extent(NamedTuple):
    """Of a whole file, on the case's clock."""

    rows: int
    first: float
    last: float


def load_samples(sources: Sources, key: str, section: SensorTable, entry: CaseEntry) -> tuple[Samples, Extent]:
    channels = section.channels()
    table = sources.table(key, section, [*section.time_columns, *(channel.column for channel in channels)], is_log=True)
    clock, values = _clock(sources, key, section, table) + section.clock_offset, _values(key, section, table)
    sources.note(key, table)
    missing = np.isnan(values)
    for channel, blanks in zip(channels, missing.T, strict=True):
        # A dead port leaves the others; a dead IMU axis leaves nothing.
        if blanks.all() and (section.whole_rows or missing.all()):
            raise table.error(f"column {channel.column!r} has no values")
    section.check_rows(table, values)
    present = ~missing.all(axis=1)
    if (timeless := present & np.isnan(clock)).any():
        if 2 * timeless.sum() > present.sum():
            raise table.error(f"column {section.time_column!r} has no value", int(timeless.argmax()))
        first = table.row_numbers[timeless.argmax()]
        sources.doubts.append(f"{key}: {timeless.sum()} rows have no time, and were left out; the first is row {first}")
        present &= ~timeless

    if section.clock_resets == "continue":
        clock[~np.isnan(clock)] = continued(clock[~np.isnan(clock)])
    extent = Extent(len(clock), float(clock[present].min()), float(clock[present].max()))
    end = np.inf if entry.end_time is None else entry.end_time
    near = present & (clock >= entry.time - _MARGIN) & (clock <= end + _MARGIN)
    if section.clock_resets is None:
        _check_clock(sources, key, table, clock, values, present, near)
    if not near.any():
        raise no_overlap(sources, key, extent, entry)
    if (
        section.whole_rows and (near & ~missing.any(axis=1)).any()
    ):  # what is left of a row must not clash with a good one
        near &= ~(missing.any(axis=1) & np.isin(clock, clock[near & ~missing.any(axis=1)]))
    rows, values = ascending(table, clock, values, "time", near, section.repeats, key)
    kept = ~np.isnan(values).any(axis=1) if section.whole_rows else slice(None)
    return Samples(clock[rows][kept] - entry.time, values[kept]), extent


def _clock(sources: Sources, key: str, section: SensorTable, table: Table) -> Floats:
    first, *others = section.time_columns
    unit, unit_key = _unit(key, section, Channel(first, "s", section.time_unit, "time_unit"))
    reader = sources.times(table, unit, unit_key, section)
    for name in others:
        return reader.read_pair(first, name, *_unit(key, section, Channel(name, "s", None, f"units.{name}")))
    return reader.read(first)


def _values(key: str, section: SensorTable, table: Table) -> Floats:
    return np.column_stack(
        [table.numbers(c.column, c.si_unit, *_unit(key, section, c), section.fill_value) for c in section.channels()]
    )


def _unit(key: str, section: SensorTable, channel: Channel) -> tuple[str | None, str]:
    """The one that the case gives a column, and the key that gives it."""
    if channel.column in section.units:
        return section.units[channel.column], f"{key}.units.{channel.column}"
    return channel.unit, f"{key}.{channel.unit_key}"


def no_overlap(sources: Sources, key: str, extent: Extent, entry: CaseEntry) -> Exception:
    return sources.error(
        f"{key}.file",
        f"its times run from {extent.first:.12g} to {extent.last:.12g} s, with no sample in the flight that starts at "
        f"entry.time = {entry.time:.12g} s; check entry.time, {key}.time_unit and {key}.clock_offset",
    )


def _check_clock(
    sources: Sources, key: str, table: Table, clock: Floats, values: Floats, present: Array, near: Array
) -> None:
    """A restart is an error if sorting would mix both sides of it into the flight. Otherwise it is a doubt."""
    rows = np.flatnonzero(present)
    if not len(restarts := rows[clock_restarts(clock[rows], values[rows])]):
        return
    before = rows[np.searchsorted(rows, restarts[0]) - 1]
    error = table.error(
        f"the clock resets from {clock[before]:.12g} to {clock[restarts[0]]:.12g} s; set {key}.clock_resets to "
        '"continue" if time ran on, or to "sort" if the rows are only out of order',
        int(restarts[0]),
    )
    if len(np.unique(np.searchsorted(restarts, np.flatnonzero(near), side="right"))) > 1:
        raise error
    sources.doubts.append(f"{key}: rows on one side of a reset were left out. {error}")
