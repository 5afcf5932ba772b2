"""An IMU's faults found and bridged, each with a variance that gives its integral the right uncertainty."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from recon.case.case import Case
from recon.errors import InputError
from recon.runtime import Array, Floats
from recon.sensors.common.faults import Fault, new_values, runs, spikes, stuck

_LONGEST_GAP = 10.0  # s, or that many samples if they are further apart than a second
_LONGEST_SPIKE = 0.016  # s, or one sample
_LASTING = 11  # samples
_LONGEST_BURST = 6  # equal samples; more are a stuck run
# A lone sample could be a real knock up to twice the flight's largest lasting force, or up to this if that is more.
_POSSIBLE_KNOCK = 100.0  # m/s^2
_LONGEST_TRANSIENT, _SHORTEST_TRANSIENT, _SETTLED = 1.5, 4, 5  # s; samples; samples
_LEAP, _CALM = 100.0, 6.0  # times the usual change from one sample to the next
_FILL_VALUE = 10.0  # times every other sample: an extreme beyond this is no end of a range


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
    if np.mean(parts > 1) > 0.02 and parts.mean() > 3:
        raise InputError(
            f"{case.path}: {key}.time_column: the times come in bursts, {np.median(steps):.3g} s apart within one and "
            f"{np.median(steps[parts > 1]):.3g} s between them; give each sample's own time, not that of its packet"
        )
    places = np.append(0, np.cumsum(parts)).astype(int)
    sampled = np.zeros(places[-1] + 1, bool)
    sampled[places] = True
    return np.interp(np.arange(len(sampled)), places, time), sampled


def largest_knock(forces: Floats) -> float:
    """The largest force that a lone sample could really have caught."""
    peaks = [np.abs(median_filter(each[new_values(each)], _LASTING, mode="mirror")).max() for each in forces.T]
    return max(2 * float(np.linalg.norm(peaks)), _POSSIBLE_KNOCK)


def repair(time: Floats, sampled: Array, samples: Floats, noise: float, limit: float | None, knock: float) -> Repaired:
    """`limit` is the range that the case states. `knock` is zero for a gyroscope: nothing turns and stops so fast."""
    faults = np.full(len(time), Fault.GAP, np.int8)
    faults[sampled] = _find_faults(samples, noise, limit, float(np.median(np.diff(time))), knock > 0)
    recorded, variance = np.zeros(len(time)), np.zeros(len(time))
    recorded[sampled] = samples
    known = (faults == Fault.NONE) | (faults == Fault.SATURATED)
    values = np.interp(time, time[known], recorded[known])
    for start, end in runs(~known):
        variance[start:end] = (end - start) * _bridging_variance(values, start, end)
    for start, end in runs(faults == Fault.TRANSIENT):
        removed = (recorded - values)[start:end]
        if np.abs(removed).max() < knock:
            variance[start:end] += (end - start) * removed.mean() ** 2
    for start, end in runs(faults == Fault.SPIKE) if knock else ():
        removed = (recorded - values)[start:end]
        if np.abs(removed).max() < knock or np.ptp(recorded[start:end]) > 0:  # a pulse with a shape could be any size
            variance[start:end] += (end - start) * removed**2
    for start, end in runs(np.interp(time, time[known], faults[known] == Fault.SATURATED) == 1):
        excess, sigma = _excess(values, start, end)
        values[start:end] += excess
        variance[start:end] += (end - start) * sigma**2
    return Repaired(values, variance, faults)


def _find_faults(samples: Floats, noise: float, limit: float | None, spacing: float, switches: bool) -> Array:
    faults = np.zeros(len(samples), np.int8)
    if limit is not None:
        faults[np.abs(samples) >= 0.999 * limit] = Fault.SATURATED
    spiked = spikes(samples, noise, int(np.clip(_LONGEST_SPIKE / spacing, 1, 3)))
    starts = np.flatnonzero(new_values(samples))
    lengths = np.diff(starts, append=len(samples))
    if (bursts := (lengths > 1) & (lengths <= _LONGEST_BURST)).any():
        spiked |= np.repeat(bursts & spikes(samples[starts], noise, 1), lengths)
    frozen = [run for run in runs(stuck(samples[:, None], 0.3)) if _noisy_around(samples, *run, noise)]
    ends = (samples[~spiked].min(), samples[~spiked].max()) if frozen else ()
    for start, end in frozen:
        value = samples[start]
        others = np.abs(samples[(samples != value) & ~spiked]).max()
        if value in ends and 20 * noise < abs(value) < _FILL_VALUE * others:
            faults[samples == value] = Fault.SATURATED
        elif faults[start] == Fault.NONE:
            faults[start:end] = Fault.STUCK
    faults[spiked] = Fault.SPIKE
    if switches:
        faults[_transients(samples, noise, spacing)] = Fault.TRANSIENT
    return faults


def _transients(samples: Floats, noise: float, spacing: float) -> Array:
    """What follows a change of range: a leap in one sample, and then a steady decay to where the signal was.

    A real shock rings, rises over several samples, or leaves the force at another level.
    """
    found, change = np.zeros(len(samples), bool), np.abs(np.diff(samples))
    usual, longest = np.maximum(median_filter(change, 51, mode="mirror"), noise), int(_LONGEST_TRANSIENT / spacing)
    for start in 1 + np.flatnonzero(change > _LEAP * usual):
        calm = _CALM * usual[start - 1]
        if start > _SETTLED and not found[start] and change[start - _SETTLED : start - 1].max() < calm:
            excess = samples[start : start + longest + _SETTLED] - samples[start - 1]
            length = _decay_length(excess * np.sign(excess[0]), calm)
            found[start : start + length + (length + 2) // 3] = True
    return found


def _decay_length(excess: Floats, calm: float) -> int:
    """The samples that a leap takes to tail off; zero if it does anything else. A thruster's pulse ends as it began."""
    falls = -np.diff(excess)
    if len(falls) < _SHORTEST_TRANSIENT + _SETTLED:
        return 0
    still = np.convolve(np.abs(falls) < calm, np.ones(_SETTLED), "valid") == _SETTLED
    length = int((still & (np.abs(excess[: len(still)]) < excess[0] / 50 + calm)).argmax())
    falls, high = falls[:length], np.count_nonzero(excess[:length] > excess[0] / 2)
    steady = np.count_nonzero(falls > calm) >= _SHORTEST_TRANSIENT and falls.min() > -calm and high <= length / 2
    return length if steady else 0


def _noisy_around(samples: Floats, start: int, end: int, noise: float) -> bool:
    """A signal without noise, as from a simulation, can be constant for good reason."""
    before, after = samples[max(start - 20, 0) : start], samples[end : end + 20]
    sides = [before, after] if len(after) else [before]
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
    if start == 0 or end == len(values):  # the value is held, with nothing to aim at
        return float(miss + jump)
    # A jump that the neighbours do not explain is an event, and its peak may lie in the gap.
    return float(miss + max((values[end] - values[start - 1]) ** 2 - 4 * jump, 0))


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
