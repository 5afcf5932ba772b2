"""Why a sample is left out, and the faults that show in a sensor's own samples."""

from enum import IntEnum

import numpy as np
from scipy.ndimage import convolve1d, median_filter

from recon.runtime import Array, Floats

_CHANCE = 1e-9  # of a run of equal samples, below which the sensor is stuck
_NEIGHBOURS = 41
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


def stuck(values: Floats, most_repeats: float = 1.0) -> Array:
    """The rows in a run of equal ones that is too long for chance.

    A coarse or slow sensor repeats itself often, so the chance of a repeat is taken from the runs on either side.
    Where that is over `most_repeats`, nothing counts as stuck.
    """
    starts = np.flatnonzero(np.append(True, (np.diff(values, axis=0) != 0).any(axis=1))[: len(values)])
    lengths = np.diff(starts, append=len(values))
    if not (lengths > 2).any():
        return np.zeros(len(values), bool)
    others = np.insert(np.ones(_NEIGHBOURS - 1), _NEIGHBOURS // 2, 0.0)
    repeats, count = (convolve1d(x.astype(float), others, mode="constant") for x in (lengths > 1, lengths > 0))
    chance = (repeats + 1) / (count + 2)
    unlikely = (lengths - 1) * np.log(chance) < np.log(_CHANCE)
    # One that is logged faster than it measures repeats every value, as often each time.
    held = median_filter(lengths, min(_NEIGHBOURS, len(lengths)), mode="mirror") if len(lengths) > 4 else 1
    return np.repeat(((unlikely & (lengths > 3 * held)) | (lengths > 20 * held)) & (chance <= most_repeats), lengths)


def spikes(series: Floats, noise: float, longest: int, least: float = 0.0) -> Array:
    """Runs of up to `longest` samples that leave a calm signal by at least `least`, and return to it at once.

    A real shock rings, rises over several samples, or leaves the signal at another level, so it is not calm around.
    """
    found, reach = np.zeros(len(series), bool), longest + 3
    if len(series) <= 2 * reach:
        return found
    padded = np.pad(series, reach, mode="reflect")
    change = np.abs(np.diff(padded))
    usual = np.maximum(1.5 * median_filter(change, 51, mode="mirror"), np.sqrt(2) * noise)
    starts = reach + np.flatnonzero((change > np.maximum(_SPIKE * usual, least) / 2)[reach - 1 : -reach])
    for length in range(1, longest + 1):
        run, end = starts[:, None] + np.arange(length), starts + length
        before, after = padded[starts - 1], padded[end]
        around = [change[starts - 3], change[starts - 2], change[end], change[end + 1], np.abs(after - before)]
        departure = np.abs(padded[run] - (before + after)[:, None] / 2).min(axis=1)
        calm = np.max([usual[starts], *around], axis=0)
        found[np.minimum(run[departure > np.maximum(_SPIKE * calm, least)] - reach, len(series) - 1)] = True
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
