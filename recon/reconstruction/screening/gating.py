"""Runs of samples that the innovation gate rejected, which point to a fault and not to outliers."""

import numpy as np
from scipy.ndimage import median_filter

from recon.filters.model import Innovations
from recon.filters.passes import ForwardPass
from recon.reconstruction.flight import Flight
from recon.runtime import Array, Floats
from recon.sensors.common.faults import Fault, runs

# Samples rejected in a row, all on one side, that make a run; or fewer, if they span so many seconds.
_RUN, _SLOW_RUN, _RUN_TIME = 10, 4, 1.5
_LUCKY = 6  # samples in a row, which chance does not give
_AGREES = 2.5  # sigmas
_FIRM = 2.5  # the most that an innovation's sigma may be, over the sensor's noise
_SILENCE = 10.0  # usual intervals


def rejected_runs(flight: Flight, forward: ForwardPass) -> Array:
    """The samples of each run in which a channel disagreed with the estimate.

    A fault that grows slowly is believed at first. So a run reaches out over neighbours that err the same way.
    """
    innovations, doubted = forward.innovations, forward.innovations.rejected | _absorbed(flight, forward)
    found = np.zeros(doubted.shape, bool)
    for column in np.flatnonzero(doubted.sum(axis=0) >= _SLOW_RUN):
        value, rejected = innovations.value[:, column], doubted[:, column]
        for part in _between_silences(flight, np.flatnonzero(innovations.used[:, column] | rejected)):
            for first, last in runs(value[part] > 0) + runs(value[part] < 0):
                steps = part[first:last]
                for start, end in runs(rejected[steps]) if len(steps) >= _SLOW_RUN else ():
                    count, span = end - start, np.ptp(flight.timeline.time[steps[start:end]])
                    if count >= _RUN or (count >= _SLOW_RUN and span > _RUN_TIME):
                        sigma = innovations.sigma[steps, column]
                        distances, edge = np.abs(value[steps]) / sigma, min(end, len(steps) - 1)
                        firm = sigma[edge] < _FIRM * innovations.noise_sigma[steps[edge], column]
                        before = _reach(distances[:start][::-1], count, False)
                        after = _reach(distances[end:], count, firm)
                        found[steps[max(start - before, 0) : end + after], column] = True
    found |= _lucky(flight, innovations, found)
    devices = flight.by_channel([instrument.device or "" for instrument in flight.instruments])
    for device in set(devices) - {""}:
        found[:, devices == device] = found[:, devices == device].any(axis=1, keepdims=True)
    return found


def _reach(distances: Floats, count: int, firm: bool) -> int:
    """How many of the samples beside a run of `count` go with it, from their `distances` in sigmas, nearest first.

    None do if the fault came or went at once. And an estimate that is `firm` cannot have been dragged along, so the
    sensor has recovered as soon as it agrees again.
    """
    agrees = np.append(distances[:count] < _AGREES, True)
    return int(agrees.argmax()) if firm or agrees[0] else count


def _lucky(flight: Flight, innovations: Innovations, found: Array) -> Array:
    """The few samples that passed the gate among many that did not. They can be right only by chance."""
    bad = (
        innovations.rejected | found | np.isin(flight.withheld, (Fault.DISAGREED, Fault.FALSE_LOCK, Fault.OUT_OF_LOCK))
    )
    good, lucky = innovations.used & ~found, np.zeros_like(found)
    for instrument, channels in flight.channels():
        if instrument.from_imu or bad[:, channels].sum() < _RUN:
            continue
        rows = np.flatnonzero((bad | good)[:, channels].any(axis=1))
        own_bad, own_good = bad[rows, channels], good[rows, channels]
        for column, passed in enumerate(own_good.T):
            for start, end in (run for run in runs(passed) if run[1] - run[0] < _LUCKY):
                sides = [
                    side for side in (slice(max(start - _RUN, 0), start), slice(end, end + _RUN)) if len(rows[side])
                ]
                lucky[rows[start:end], channels.start + column] = bool(sides) and any(
                    all(
                        own_bad[side, among].sum() > max(2 * own_good[side, among].sum(), len(rows[side]) / 2)
                        for side in sides
                    )
                    for among in (column, slice(None))
                )
    return lucky


def _absorbed(flight: Flight, forward: ForwardPass) -> Array:
    """Where one of several like channels passed only because the adaptive filter took its drift for noise."""
    value, sigma = forward.innovations.value, forward.innovations.sigma
    found = np.zeros_like(forward.innovations.used)
    for instrument, channels in flight.channels() if forward.factors is not None else ():
        if len(instrument.channels) > 3 and not instrument.from_imu and instrument.device is None:
            assert forward.factors is not None
            usual = np.median(forward.factors.sensor[:, channels], axis=1)
            for column in range(channels.start, channels.stop):
                steps = np.flatnonzero(forward.innovations.used[:, column])
                scatter = median_filter(np.abs(np.diff(value[steps, column], prepend=0.0)), 21, mode="nearest")
                plain = sigma[steps, column] * np.minimum(usual[steps] / forward.factors.sensor[steps, column], 1.0)
                found[steps, column] = np.abs(value[steps, column]) > instrument.gate * np.maximum(plain, scatter)
    return found


def first_accepted_runs(flight: Flight, doubted: Array, used: Array) -> Array:
    """The runs that had begun by the first doubted sample that was used. A silence ends a run."""
    first, begun = (doubted & used).any(axis=1).argmax(), np.zeros_like(doubted)
    for column, usable in enumerate(~np.isnan(flight.usable.T)):
        for part in _between_silences(flight, np.flatnonzero(usable)):
            for start, end in runs(doubted[part, column]):
                begun[part[start:end], column] = part[start] <= first
    return begun


def _between_silences(flight: Flight, steps: Array) -> list[Array]:
    intervals = np.diff(flight.timeline.time[steps])
    return (
        np.split(steps, 1 + np.flatnonzero(intervals > _SILENCE * np.median(intervals))) if len(steps) > 1 else [steps]
    )
