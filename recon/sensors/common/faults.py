"""Why a sample is left out, and the tests for faults that show in a sensor's own samples."""

from enum import IntEnum

import numpy as np
from scipy.ndimage import convolve1d, median_filter

from recon.runtime import Array, Floats

_CHANCE = 1e-9  # of a run of equal samples, below which the sensor is stuck
_NEIGHBOURS = 41
_THIRDS = (9, 27, 81)  # samples in each third of a window
_COMMON_CHANGE = 0.08  # of log pressure, over that window
_CLEAR_OF_ZERO, _CLEAR_OF_VACUUM = 10.0, 0.01  # sigmas of a port's zero; of the largest pressure
_SPIKE = 6.0  # times any change between the samples around it
_LOCK_WINDOW, _SCATTERED = 21, 0.2  # samples; of their median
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
    TRANSIENT = 9  # as after a change of range
    COPY = 10  # of the sample before, in a log that is faster than its sensor
    OUT_OF_LOCK = 11  # scattered ranges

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
    """The Fault of each row that is no new measurement."""
    return np.where(stuck(values), Fault.STUCK, Fault.COPY * held(values))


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
    found[rows] = np.repeat(too_long & (chance <= most_repeats) & ~_at_rest(values[rows[starts]]), lengths)
    return found


def _at_rest(levels: Floats) -> Array:
    """The runs on which a coarse sensor rests. It comes to each, and leaves it, by a single count."""
    if len(levels) < 3:
        return np.zeros(len(levels), bool)
    steps = np.abs(np.diff(levels, axis=0)).max(axis=1)
    single = steps < 1.5 * steps.min()
    if np.count_nonzero(single) < 4:  # then the smallest step is no count
        return np.zeros(len(levels), bool)
    return np.asarray(np.append(True, single) & np.append(single, False))


def stuck_ports(pressures: Floats, absolute: Array, zero_sigma: float) -> Array:
    """The Fault of each sample and port that repeats itself or, if its pressure is `absolute`, is blocked.

    Near vacuum, a port reads its own zero, and stands still for that good reason.
    """
    old = np.column_stack([repeated(each[:, None]) for each in pressures.T])
    floor = max(_CLEAR_OF_ZERO * zero_sigma, _CLEAR_OF_VACUUM * np.nanquantile(pressures, 0.99))
    return np.where(
        _blocked(np.where((old == 0) & absolute & (pressures > floor), pressures, np.nan)), Fault.STUCK, old
    )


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
                if not _is_only_noise(pressures[start : end + 2 * width, port]):
                    continue
                moved = np.abs(levels[end + 2 * width :] - levels[end - 1 + width]) > _COMMON_CHANGE / 5
                found[start : end + 2 * width + np.append(moved, True).argmax(), port] = True
    return found & ~np.isnan(pressures)


def _is_only_noise(series: Floats) -> bool:
    """A live port can stand still for a while too, as the trim changes, but it still feels the vehicle swing."""
    series = series[~np.isnan(series)]
    spread = np.median(np.abs(series - np.median(series)))
    return len(series) > 2 and bool(spread <= 2 * np.median(np.abs(np.diff(series, 2))) / np.sqrt(6) + 1e-4 * series[0])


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


def out_of_lock(ranges: Floats, noise: float) -> Array:
    """Where most of a beam's ranges lie far from their neighbours. One of them can then be right only by chance."""
    found, rows = np.zeros(len(ranges), bool), np.flatnonzero(~np.isnan(ranges))
    if len(rows) >= _LOCK_WINDOW:
        usual = median_filter(ranges[rows], _LOCK_WINDOW, mode="nearest")
        wild = np.abs(ranges[rows] - usual) > _SCATTERED * np.abs(usual) + 20 * noise
        found[rows] = convolve1d(1.0 * wild, np.ones(_LOCK_WINDOW), mode="mirror") > 0.4 * _LOCK_WINDOW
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
