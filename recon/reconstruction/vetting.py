"""Faults that show only against the other sensors, and starts that a filter cannot find its way from."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial.transform import Rotation

from recon.filters.passes import Diverged, Filter, ForwardPass
from recon.reconstruction.faults import Fault, breaks, runs
from recon.reconstruction.flight import Flight
from recon.reconstruction.sensors.instrument import Instrument
from recon.reconstruction.sketch import Sketch, sketch
from recon.runtime import Array, Progress

# Samples rejected in a row, all on one side, that make a stretch; or fewer, if they span so many seconds.
_STRETCH, _SLOW_STRETCH, _STRETCH_TIME = 10, 4, 1.5
_SILENCE = 10.0  # usual intervals
_MOST_BREAKS = 4
_FAR = 6.0  # sigmas: what a lost sample counts as
_UNKNOWN_HEADING = np.radians(30)  # a sigma beyond which linearising can lead to the wrong answer
_HEADINGS = np.radians([-135, -90, -45, 45, 90, 135, 180])


class Trial(NamedTuple):
    sketch: Sketch
    forward: ForwardPass | None  # absent if it diverged
    misfit: float  # in lost samples


def vet(flight: Flight, filter_for: Callable[[Flight], Filter], progress: Progress) -> Trial:
    """A first pass over the flight's sketch, from the best heading and without any false lock.

    While the altitude is uncertain, a filter believes an altimeter's first lock and then rejects the true ground.
    So where a sensor is shut out, the pass is tried again without what came before each of its breaks.
    """
    first = sketch(flight)

    def attempt(whole: Flight) -> Trial:
        thin = first.of(whole)
        try:
            forward = ForwardPass(thin.flight.problem(), filter_for(thin.flight), progress=progress)
        except Diverged:
            return Trial(thin, None, np.inf)
        found = forward.innovations
        lost = np.count_nonzero(~np.isnan(thin.flight.observed) & ~found.used)
        return Trial(thin, forward, lost + float(np.minimum((found.whitened / _FAR) ** 2, 1.0).sum()))

    def better(best: Trial, others: Iterator[Flight]) -> Trial:
        for trial in map(attempt, others):
            best = trial if trial.misfit < best.misfit - 0.25 else best
        return best

    best = better(attempt(flight), _headings(flight))
    for instrument, channels in flight.channels():
        if not instrument.from_imu and _shut_out(best, channels):
            best = better(best, _other_locks(best.sketch.whole, instrument, channels))
    return best


def stretches(flight: Flight, forward: ForwardPass) -> Array:
    """The samples of each stretch in which a channel disagreed with the estimate.

    A fault that grows slowly is believed at first. So a stretch reaches out over neighbours that err the same way.
    """
    innovations, doubted = forward.innovations, forward.innovations.rejected | _excused(flight, forward)
    found = np.zeros(doubted.shape, bool)
    for column in np.flatnonzero(doubted.sum(axis=0) >= _SLOW_STRETCH):
        value, rejected = innovations.value[:, column], doubted[:, column]
        for part in _between_silences(flight, np.flatnonzero(innovations.used[:, column] | rejected)):
            for first, last in runs(value[part] > 0) + runs(value[part] < 0):
                steps = part[first:last]
                for start, end in runs(rejected[steps]) if len(steps) >= _SLOW_STRETCH else ():
                    count, span = end - start, np.ptp(flight.timeline.time[steps[start:end]])
                    if count >= _STRETCH or (count >= _SLOW_STRETCH and span > _STRETCH_TIME):
                        found[steps[max(start - count, 0) : end + count], column] = True
    devices = flight.by_channel([instrument.device or "" for instrument in flight.instruments])
    for device in set(devices) - {""}:
        found[:, devices == device] = found[:, devices == device].any(axis=1, keepdims=True)
    return found


def _excused(flight: Flight, forward: ForwardPass) -> Array:
    """Where one of several like channels passed only because the adaptive filter took its drift for noise."""
    found, (value, sigma, *_) = np.zeros_like(forward.innovations.used), forward.innovations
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


def first_believed(flight: Flight, doubted: Array, used: Array) -> Array:
    """The stretches that had begun by the first doubted sample that was used. A silence ends a stretch."""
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


def _headings(flight: Flight) -> Iterator[Flight]:
    """The flight with its entry attitude turned about an axis that the case leaves open, as on a launch pad."""
    mean, covariance = flight.prior
    if mean.body_to_inertial is None:
        return
    variances, axes = np.linalg.eigh(covariance[-3:, -3:])
    for angle in _HEADINGS if variances[-1] > _UNKNOWN_HEADING**2 else ():
        if angle**2 < 9 * variances[-1]:
            turn, change = Rotation.from_rotvec(angle * axes[:, -1]), np.eye(len(covariance))
            turned = turn * Rotation.from_quat(np.array(mean.body_to_inertial), scalar_first=True)
            change[-3:, -3:] = turn.as_matrix()
            state = mean._replace(body_to_inertial=turned.as_quat(scalar_first=True))
            yield flight._replace(prior=flight.prior._replace(mean=state, covariance=change @ covariance @ change.T))


def _shut_out(trial: Trial, channels: slice) -> bool:
    if trial.forward is None:
        return True
    found = trial.forward.innovations
    mostly = found.rejected.sum(axis=0) > found.used.sum(axis=0)
    return bool(mostly[channels].any() or stretches(trial.sketch.flight, trial.forward)[:, channels].any())


def _other_locks(flight: Flight, instrument: Instrument, channels: slice) -> Iterator[Flight]:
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
