"""Runs of samples that the innovation gate rejected, which point to a fault and not to outliers."""

import numpy as np
from scipy.ndimage import median_filter

from recon.filters.passes import ForwardPass
from recon.reconstruction.flight import Flight
from recon.runtime import Array
from recon.sensors.common.faults import runs

# Samples rejected in a row, all on one side, that make a run; or fewer, if they span so many seconds.
_RUN, _SLOW_RUN, _RUN_TIME = 10, 4, 1.5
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
                        found[steps[max(start - count, 0) : end + count], column] = True
    devices = flight.by_channel([instrument.device or "" for instrument in flight.instruments])
    for device in set(devices) - {""}:
        found[:, devices == device] = found[:, devices == device].any(axis=1, keepdims=True)
    return found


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
