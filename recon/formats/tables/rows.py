"""The order of a table's rows: sorting them, merging repeats, and noticing a clock that starts again."""

import numpy as np

from recon.formats.tables.table import Table
from recon.runtime import Array, Floats

_RUN = 5  # rows in order, before and after a step back, that make it more than a misplaced row
_SEAM = 10.0  # usual intervals: two blocks that meet this closely were only stored out of order


def require(table: Table, holds: Array, problem: str) -> None:
    """Report the first row where a condition does not hold."""
    if not holds.all():
        raise table.error(problem, int(holds.argmin()))


def ascending(
    table: Table,
    keys: Floats,
    values: Floats,
    name: str,
    among: Array = None,
    repeats: str | None = None,
    section: str | None = None,
) -> tuple[Array, Floats]:
    """One row for each key, in order, and its values. Rows that share a key fill each other's blanks.

    Where they disagree, `repeats` settles it: the key of that name in the case's `section`.
    """
    rows = np.arange(len(keys)) if among is None else np.flatnonzero(among)
    rows = rows[np.argsort(keys[rows], kind="stable")]
    values, starts = values[rows], np.flatnonzero(np.diff(keys[rows], prepend=-np.inf))
    if len(starts) == len(rows):
        return rows, values
    if repeats == "first":
        return rows[starts], values[starts]
    if repeats == "mean":
        counts = np.add.reduceat(~np.isnan(values), starts, dtype=float)
        return rows[starts], np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts > 0, counts, np.nan)
    lowest, highest = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    if (differ := lowest < highest).any():
        group, column = np.argwhere(differ)[0]
        first, second = sorted(
            rows[starts[group] + (values[starts[group] :, column] == each[group, column]).argmax()]
            for each in (lowest, highest)
        )
        remedy = f'; set {section}.repeats to "mean" or "first"' if section else ""
        raise table.error(
            f"this has the {name} of row {table.row_numbers[first]}, but different values{remedy}", second
        )
    return rows[starts], lowest


def clock_restarts(clock: Floats, values: Floats) -> Array:
    """The rows at which the clock steps back and runs on, if sorting the rows would not simply mend that."""
    steps = np.diff(clock)
    back = np.flatnonzero(steps < 0) + 1
    if not len(back) or len(back) > len(clock) / (2 * _RUN):
        return back[:0]
    back = back[(back >= _RUN) & (back <= len(clock) - _RUN)]
    reach = np.arange(_RUN)
    back = back[(clock[back[:, None] + reach].max(axis=1) < clock[back[:, None] - 1 - reach].min(axis=1))]
    if not len(back):
        return back
    order = np.argsort(clock, kind="stable")
    here, there = values[order[1:]], values[order[:-1]]
    order = order[
        np.append(True, (np.diff(clock[order]) > 0) | (np.abs(here - there) > 0).any(axis=1))
    ]  # without plain repeats
    seams = np.diff(clock[order])[np.diff(np.searchsorted(back, order, side="right")) != 0]
    usual = np.median(steps[steps > 0])
    tiled = len(seams) <= 4 * len(back) and ((seams > 0) & (seams <= _SEAM * usual)).all()
    return back[:0] if tiled else back


def continued(clock: Floats) -> Floats:
    """Each step back becomes one step forward, as long as those just before it."""
    steps, shifts = np.diff(clock), np.zeros(len(clock))
    for row in np.flatnonzero(steps < 0):
        recent = steps[max(row - 2 * _RUN, 0) : row]
        shifts[row + 1] = (np.median(recent[recent > 0]) if (recent > 0).any() else 0.0) - steps[row]
    return clock + np.cumsum(shifts)
