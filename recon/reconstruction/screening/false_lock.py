"""A tracking sensor that followed the wrong target for a while, as a radar does the falling heat shield."""

from collections.abc import Iterator

import numpy as np

from recon.filters.passes import ForwardPass
from recon.reconstruction.flight import Flight
from recon.reconstruction.screening.gating import rejected_runs
from recon.runtime import Array
from recon.sensors.common.faults import Fault, breaks, runs
from recon.sensors.common.instrument import Instrument

_MOST_BREAKS = 4


def is_locked_out(flight: Flight, forward: ForwardPass, channels: slice) -> bool:
    """Whether the gate rejected most of a channel, or a run of it, as it does the true ground after a false lock."""
    found = forward.innovations
    mostly = found.rejected.sum(axis=0) > found.used.sum(axis=0)
    return bool(mostly[channels].any() or rejected_runs(flight, forward)[:, channels].any())


def without_earlier_locks(flight: Flight, instrument: Instrument, channels: slice) -> Iterator[Flight]:
    """For the breaks that start the longest stretches: without all before the break, and without just the last part."""
    time, usable = flight.timeline.time, ~np.isnan(flight.usable[:, channels])
    marks = []
    for column, readings in enumerate(instrument.readings.T):
        steps = np.flatnonzero(usable[:, 0 if instrument.device else column])
        marks.append(np.append(0, steps[breaks(time[steps], readings[steps])]))
    every = np.unique(np.concatenate(marks))
    marks = [every] * usable.shape[1] if instrument.device else marks
    following = np.diff(np.searchsorted(np.flatnonzero(usable.any(axis=1)), np.append(every[1:], len(time))))
    for step in every[1:][np.argsort(-following, kind="stable")[:_MOST_BREAKS]]:
        earlier = [own[own <= step] for own in marks]
        for parts in (0, -2)[: 1 + (max(map(len, earlier)) > 2)]:
            false = np.zeros(flight.withheld.shape, bool)
            for column, own in enumerate(earlier):
                false[own[max(parts, -len(own))] : own[-1], channels.start + column] = True
            yield flight.without(false, Fault.FALSE_LOCK)


def before_freezing(flight: Flight, instrument: Instrument, channels: slice) -> Array | None:
    """A receiver's samples before its longest freeze, if it came back from that. It may have lost its lock by then."""
    faults, usable = flight.withheld[:, channels], ~np.isnan(flight.usable)
    rows = np.flatnonzero(~np.isnan(flight.observed[:, channels]).all(axis=1))
    if instrument.device is None or not (frozen := runs((faults[rows] == Fault.STUCK).any(axis=1))):
        return None
    start, end = max(frozen, key=lambda run: run[1] - run[0])
    own = flight.by_channel([each.device == instrument.device for each in flight.instruments])
    earlier = usable & own & (np.arange(len(faults)) < rows[start])[:, None]
    return earlier if earlier.any() and usable[rows[end:], channels].any() else None
