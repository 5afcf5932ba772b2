"""An IMU's faults found and bridged, each with a variance that gives its integral the right uncertainty."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from recon.errors import InputError
from recon.io.case import Case
from recon.reconstruction.faults import Fault, runs, spikes, stuck
from recon.runtime import Array, Floats

_LONGEST_GAP = 10.0  # s, or that many samples if they are further apart than a second
_LONGEST_SPIKE = 0.016  # s, or one sample
# In multiples of the largest lasting signal: a spike below the first may be a real knock, and one above the second
# is a fault even if it lasts for several samples.
_POSSIBLE, _ABSURD = 2.0, 10.0
_LASTING = 11  # samples


class Repaired(NamedTuple):
    """One channel."""

    values: Floats
    variance: Floats  # zero where the sample was kept
    faults: Array


def fill_times(case: Case, key: str, time: Floats, period: float | None) -> tuple[Floats, Array]:
    """The times with their gaps filled in, and whether each has a sample."""
    steps = np.diff(time)
    usual = np.full(len(steps), period) if period else median_filter(steps, min(31, len(steps)), mode="mirror")
    if (too_long := steps > _LONGEST_GAP * np.maximum(1.0, usual)).any():
        length, start = steps[too_long][0], case.settings.entry.time + time[too_long.argmax()]
        raise InputError(
            f"{case.path}: {key}.file: there are no samples for {length:.4g} s after {start:.12g} s, which is "
            "too long to bridge; set entry.time or entry.end_time to leave the gap out"
        )
    parts = np.where(steps > (1.5 if period else 2.5) * usual, np.minimum(np.rint(steps / usual), 1e5), 1)
    places = np.append(0, np.cumsum(parts)).astype(int)
    sampled = np.zeros(places[-1] + 1, bool)
    sampled[places] = True
    return np.interp(np.arange(len(sampled)), places, time), sampled


def repair(
    time: Floats, sampled: Array, samples: Floats, noise: float, limit: float | None, is_force: bool
) -> Repaired:
    """`limit` is the range that the case states."""
    peak = max(np.abs(median_filter(samples, _LASTING, mode="mirror")).max(), noise)
    faults = np.full(len(time), Fault.GAP, np.int8)
    faults[sampled] = _find_faults(samples, noise, limit, peak, float(np.median(np.diff(time))))
    recorded, variance = np.zeros(len(time)), np.zeros(len(time))
    recorded[sampled] = samples
    known = (faults == Fault.NONE) | (faults == Fault.SATURATED)
    values = np.interp(time, time[known], recorded[known])
    for start, end in runs(~known):
        variance[start:end] = (end - start) * _bridging_variance(values, start, end)
    if is_force:  # nothing turns a vehicle and stops it again within a sample, but a mortar does push one
        knock = np.abs(recorded - values) * (faults == Fault.SPIKE)
        for start, end in runs((knock > 0) & (knock < _POSSIBLE * peak)):
            variance[start:end] += (end - start) * knock[start:end] ** 2
    for start, end in runs(np.interp(time, time[known], faults[known] == Fault.SATURATED) == 1):
        excess, sigma = _excess(values, start, end)
        values[start:end] += excess
        variance[start:end] += (end - start) * sigma**2
    return Repaired(values, variance, faults)


def _find_faults(samples: Floats, noise: float, limit: float | None, peak: float, spacing: float) -> Array:
    faults = np.zeros(len(samples), np.int8)
    if limit is not None:
        faults[np.abs(samples) >= 0.999 * limit] = Fault.SATURATED
    spiked = spikes(samples, noise, int(np.clip(_LONGEST_SPIKE / spacing, 1, 3)))
    spiked |= spikes(samples, noise, _LASTING // 2, _ABSURD * peak)
    frozen = [run for run in runs(stuck(samples[:, None], 0.3)) if _noisy_around(samples, *run, noise)]
    ends = (samples[~spiked].min(), samples[~spiked].max()) if frozen else ()
    for start, end in frozen:
        value = samples[start]
        others = np.abs(samples[(samples != value) & ~spiked]).max()
        if value in ends and 20 * noise < abs(value) < _ABSURD * others:  # the end of its range, and no fill value
            faults[samples == value] = Fault.SATURATED
        elif faults[start] == Fault.NONE:
            faults[start:end] = Fault.STUCK
    faults[spiked] = Fault.SPIKE
    return faults


def _noisy_around(samples: Floats, start: int, end: int, noise: float) -> bool:
    """A signal without noise, as from a simulation, can be constant for good reason."""
    sides = samples[max(start - 20, 0) : start], samples[end : end + 20]
    return all(len(side) > 4 and np.median(np.abs(np.diff(side, 4))) > noise / 2 for side in sides)


def _bridging_variance(values: Floats, start: int, end: int) -> float:
    """Of the mean over a gap, from bridging stretches of the same length on either side, where the answer is known."""
    missing = end - start
    span, reach = missing + 1, 8 * (missing + 2)
    misses, jumps = [], []
    for side in (values[max(start - reach, 0) : start], values[end : end + reach]):
        if len(side) > span:
            total = np.cumsum(side)
            misses.append((total[missing:-1] - total[:-span]) / missing - (side[span:] + side[:-span]) / 2)
            jumps.append(side[span:] - side[:-span])
    if not misses:
        return float(values.var())
    miss, jump = (np.mean(np.concatenate(trials) ** 2) for trials in (misses, jumps))
    # A jump that the neighbours do not explain happened at an unknown moment in the gap.
    across = values[min(end, len(values) - 1)] - values[max(start - 1, 0)]
    return float(miss + max(across**2 - 4 * jump, 0) / 12)


def _excess(values: Floats, start: int, end: int) -> tuple[Floats, float]:
    """What a saturated stretch hides, and the sigma of its mean, from the tent that the slopes at its ends make.

    A rounded peak has two thirds of the tent's area, and one that decays exponentially has about a quarter more.
    """
    count, rail = end - start, values[start]
    reach = int(np.clip(count // 4, 2, 50))
    sides = [index for index in (start - reach, end - 1 + reach) if 0 <= index < len(values)]
    slopes = [max((rail - values[index]) / rail / reach, 1e-9) for index in sides] or [1.0]
    rise, fall = slopes[0], slopes[-1]
    height = min(count * rise * fall / (rise + fall), 2.0) * rail
    tent = np.interp(np.arange(count) + 0.5, [0, count * fall / (rise + fall), count], [0, height, 0])
    return 0.8 * tent, max(abs(height) / 4, 0.01 * abs(rail))
