"""Why a sample is left out, and the tests for faults that show in a sensor's own samples."""

from enum import IntEnum

import numpy as np
from scipy.ndimage import convolve1d, median_filter

from recon.runtime import Array, Floats

_CHANCE = 1e-9  # of a run of equal samples, below which the sensor is stuck
_NEIGHBOURS = 41
_THIRDS = (9, 27, 81)  # samples in each third of a window
_COMMON_CHANGE = 0.08  # of log pressure, over that window
_SPIKE = 6.0  # times any change between the samples around it
_JUMP = 12.0  # times the usual miss of a straight line


class Fault(IntEnum):
    NONE = 0
    OUTLIER = 1  # far from all other evidence
    DISAGREED = 2  # likewise, for a stretch
    FALSE_LOCK = 3  # before a jump, and not as good a fit as what follows it
    STUCK = 4
    SPIKE = 5
    SATURATED = 6
    GAP = 7
    BEYOND_MODEL = 8  # the sensor's model does not reach there

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


def runs(flags: Array) -> list[tuple[int, int]]:
    """The start and the end of each stretch that is true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def new_values(values: Floats) -> Array:
    """Whether each value, or row, differs from the one before."""
    changed = np.diff(values, axis=0, prepend=np.nan) != 0
    return changed.any(axis=1) if changed.ndim > 1 else changed


def repeated(values: Floats) -> Array:
    """The rows that are no new measurement."""
    return stuck(values) | held(values)


def held(values: Floats) -> Array:
    """The copies, in a log that is faster than its sensor.

    A coarse sensor repeats itself too, but then it changes by a single count about as often.
    """
    found, rows = np.zeros(len(values), bool), np.flatnonzero(~np.isnan(values).any(axis=1))
    new = new_values(values[rows])
    steps = np.abs(np.diff(values[rows[new]], axis=0)).max(axis=1)
    if len(steps) > _NEIGHBOURS:
        share = np.mean(np.diff(np.flatnonzero(new)) > 1)
        found[rows] = ~new & (share > max(0.2, 3 * np.mean(steps < 1.5 * steps.min())))
    return found


def stuck(values: Floats, most_repeats: float = 1.0) -> Array:
    """The rows in a run of equal ones that is too long for chance. A row that lacks a value does not end a run.

    A coarse or slow sensor repeats itself often, so the chance of a repeat is taken from the runs on either side.
    Where that is over `most_repeats`, nothing counts as stuck.
    """
    found, rows = np.zeros(len(values), bool), np.flatnonzero(~np.isnan(values).any(axis=1))
    starts = np.flatnonzero(new_values(values[rows]))
    lengths = np.diff(starts, append=len(rows))
    if not (lengths > 2).any():
        return found
    others = np.insert(np.ones(_NEIGHBOURS - 1), _NEIGHBOURS // 2, 0.0)
    repeats, count = (convolve1d(x.astype(float), others, mode="constant") for x in (lengths > 1, lengths > 0))
    chance = (repeats + 1) / (count + 2)
    unlikely = (lengths - 1) * np.log(chance) < np.log(_CHANCE)
    # One that is logged faster than it measures repeats every value, as often each time.
    usual = median_filter(lengths, min(_NEIGHBOURS, len(lengths)), mode="mirror") if len(lengths) > 4 else 1
    too_long = (unlikely & (lengths > 3 * usual)) | (lengths > 20 * usual)
    found[rows] = np.repeat(too_long & (chance <= most_repeats), lengths)
    return found


def stuck_ports(pressures: Floats) -> Array:
    """For each sample and port: whether it repeats itself, or is blocked."""
    old = np.column_stack([repeated(each[:, None]) for each in pressures.T])
    return old | _blocked(np.where(old, np.nan, pressures))


def _blocked(pressures: Floats) -> Array:
    """Whether a port stood still, noise apart, while the others all rose or all fell.

    Such a port drifts from the truth so slowly that a filter would follow it.
    """
    found, alive = np.zeros(pressures.shape, bool), np.flatnonzero((pressures > 0).any(axis=0))
    rows = np.arange(len(pressures))
    logs = [np.interp(rows, rows[each > 0], np.log(each[each > 0])) for each in pressures.T[alive]]
    for width in _THIRDS if len(alive) > 2 else ():
        medians = np.array([median_filter(each, width, mode="nearest") for each in logs])
        first, middle, last = medians[:, : -2 * width], medians[:, width:-width], medians[:, 2 * width :]
        # The second smallest change, because the blocked port has the smallest.
        ordered = np.sort(last - first, axis=0)
        common = np.maximum(ordered[1], -ordered[-2])
        still = (common > _COMMON_CHANGE) & (np.ptp([first, middle, last], axis=0) < common / 10)
        for port, levels, starts in zip(alive, medians, still, strict=True):
            for start, end in runs(starts & (pressures[width:-width, port] > 0)):
                moved = np.abs(levels[end + 2 * width :] - levels[end - 1 + width]) > _COMMON_CHANGE / 5
                found[start : end + 2 * width + np.append(moved, True).argmax(), port] = True
    return found & ~np.isnan(pressures)


def spikes(series: Floats, noise: float, longest: int) -> Array:
    """Runs of up to `longest` samples that leave a calm signal and return to it at once.

    A real shock rings, rises over several samples, or leaves the signal at another level, so it is not calm around.
    """
    found, reach = np.zeros(len(series), bool), longest + 3
    if len(series) <= 2 * reach:
        return found
    padded = np.pad(series, reach, mode="reflect")
    change = np.abs(np.diff(padded))
    usual = np.maximum(1.5 * median_filter(change, 51, mode="mirror"), np.sqrt(2) * noise)
    starts = reach + np.flatnonzero((change > _SPIKE * usual / 2)[reach - 1 : -reach])
    for length in range(1, longest + 1):
        run, end = starts[:, None] + np.arange(length), starts + length
        before, after = padded[starts - 1], padded[end]
        around = [change[starts - 3], change[starts - 2], change[end], change[end + 1], np.abs(after - before)]
        departure = np.abs(padded[run] - (before + after)[:, None] / 2).min(axis=1)
        calm = np.max([usual[starts], *around], axis=0)
        found[np.minimum(run[departure > _SPIKE * calm] - reach, len(series) - 1)] = True
    return found


def breaks(time: Floats, series: Floats) -> Array:
    """The samples that follow a jump of level or a silence: where a tracking sensor may have changed its target."""
    if len(series) < 8:
        return np.zeros(0, int)
    intervals = np.diff(time)
    slopes = np.diff(median_filter(series, 3, mode="nearest")) / intervals
    miss = np.abs(slopes - median_filter(slopes, 7, mode="mirror")) * intervals
    usual = median_filter(np.abs(np.diff(series, 2)), min(51, len(series) - 2), mode="mirror")
    return 1 + np.flatnonzero((miss > _JUMP * np.append(usual, usual[-1])) | (intervals > 5 * np.median(intervals)))
