"""Reconstruction by Kalman filter and smoother."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from recon.errors import ComputationError
from recon.filters import passes
from recon.filters.adaptive import Matching
from recon.filters.ekf import Extended
from recon.filters.passes import Filter, ForwardPass
from recon.filters.ukf import Unscented
from recon.reconstruction import divergence
from recon.reconstruction.density_profile import CrossingCovariance, level_spacing
from recon.reconstruction.faults import Fault
from recon.reconstruction.flight import Flight
from recon.reconstruction.outcome import Outcome
from recon.reconstruction.quantities import Track, summarise
from recon.reconstruction.state import FlightState
from recon.reconstruction.vetting import Trial, first_believed, stretches, vet
from recon.runtime import CHUNK, Array, Progress, chunk_of, join, over_chunks, prefetched, take

_MOST_PASSES = 5
_MOST_REPEATS = 4
_WATCHED = 2 * CHUNK  # steps at which a smoothed result also gives the forward filter's estimate
_MOST_TURNS, _LINEAR_TURN = 12, 0.05  # repeats of the first pass; rad
_CURVED_SHARE = 0.02  # of the steps, at which the linearisation may miss by over one sigma of the innovation


def _adaptive(flight: Flight, guess: Array | None) -> Filter:
    size, noises = len(flight.prior.covariance), len(flight.model.noise_names(flight.prior.mean))
    may_fall = flight.by_channel([instrument.noise_may_fall for instrument in flight.instruments])
    return Filter(Extended(), Matching.start(flight.case.settings.estimator.memory, may_fall, size, noises, guess))


# Each is given the flight and, if an earlier pass found them, the factors on its sensors' noise.
KALMAN_FILTERS: dict[str, Callable[[Flight, Array | None], Filter]] = {
    "ekf": lambda flight, guess: Filter(Extended()),
    "ukf": lambda flight, guess: Filter(Unscented()),
    "adaptive": _adaptive,
}


def estimate(flight: Flight, name: str, smoothing: bool, iterations: int | None, progress: Progress) -> Outcome:
    """Without a number of `iterations`, passes are made until one stays where its linearisation holds."""
    first = vetted(flight, name, progress)
    flight, (reference, guess) = first.sketch.whole, (None, None) if iterations == 1 else _start(first, name, progress)
    del first
    filter, last = KALMAN_FILTERS[name](flight, guess), iterations or _MOST_PASSES
    for count in range(1 if reference is None else 2, last + 1):
        with explained(flight):
            passed, forward = _forward(flight, filter, reference, progress)
            outcome = collect(passed, forward, smoothing, filter.method.gives_centroids)
        if reference is not None:
            outcome = outcome._replace(passes=count, settled=_is_settled(outcome, forward))
        if count == last or (outcome.settled and iterations is None):
            break
        reference = flight.steadied(outcome.path)
    if smoothing:
        outcome = outcome._replace(forward=(forward.watched, _watched(passed, forward, filter.method.gives_centroids)))
    return outcome


def _watched(flight: Flight, forward: ForwardPass, centroids: bool) -> Track:
    steps, (means, covariances) = forward.watched, forward.seen
    anchors = means.position if forward.reference is None else forward.reference.position[steps]
    rows = means, covariances, flight.timeline.time[steps], anchors

    def of(chunk: tuple[FlightState, Array, Array, Array]) -> Track:
        return summarise(flight.model, *chunk, centroids)[0]

    return over_chunks(of, rows)


def _is_settled(outcome: Outcome, forward: ForwardPass) -> bool:
    """Whether the pass ended where its linearisation holds. A loose attitude drifts on, but within its own sigma."""
    found, misses = forward.innovations, passes.curvature(outcome.flight.problem(), forward.reference, outcome.path)
    missed = found.used & ~(np.abs(misses) < found.sigma)
    if np.count_nonzero(missed.any(axis=1)) > _CURVED_SHARE * np.count_nonzero(found.used.any(axis=1)):
        return False
    return _turn(forward.reference, outcome.path) < max(_LINEAR_TURN, outcome.attitude_sigma / 2)


def vetted(flight: Flight, name: str, progress: Progress) -> Trial:
    return vet(flight, lambda thin: KALMAN_FILTERS[name](thin, None), lambda _, done: progress("First pass", done))


def _start(first: Trial, name: str, progress: Progress) -> tuple[Any, Array | None]:
    with suppress(ComputationError):  # which may be the fault of the sketch's long steps
        if first.forward is not None:
            path, guess = smooth(first.sketch.flight, name, progress, first.forward)
            return first.sketch.fill_in(path), guess
    return smooth(first.sketch.whole, name, progress)


def _forward(flight: Flight, filter: Filter, reference: Any, progress: Progress) -> tuple[Flight, ForwardPass]:
    """A pass, made again if it believed any part of a stretch in which a channel disagreed.

    Having been misled, a filter doubts good samples too. So, while repeats last, later stretches get another hearing.
    """
    repeats_left, regular = _MOST_REPEATS, flight.timeline.regular
    watched = regular[np.unique(np.linspace(0, len(regular) - 1, _WATCHED).round().astype(int))]
    while True:
        forward = ForwardPass(flight.problem(), filter, reference, progress, watched=watched)
        doubted, used = stretches(flight, forward), forward.innovations.used
        if not (repeats_left and (doubted & used).any()):
            flight = flight.without(doubted & ~used, Fault.DISAGREED)
            divergence.require_agreement(flight, forward.innovations)
            return flight, forward
        del forward  # to free its linearisations
        repeats_left -= 1
        flight = flight.without(first_believed(flight, doubted, used) if repeats_left else doubted, Fault.DISAGREED)


def collect(flight: Flight, forward: ForwardPass, smoothing: bool, centroids: bool = False) -> Outcome:
    length, tracks, means = len(flight.timeline.time), [], []
    crossings = CrossingCovariance(len(flight.prior.covariance), level_spacing(flight.scale_height))
    for start, estimates in prefetched(forward.smoothed() if smoothing else forward.filtered()):
        times = chunk_of(flight.timeline.time, start, length)
        anchor = (
            estimates.mean.position
            if forward.reference is None
            else chunk_of(forward.reference.position, start, length)
        )
        summary = summarise(flight.model, estimates.mean, estimates.covariance, times, anchor, centroids)
        track, gradient = take(summary, slice(length - start))
        crossings.add(start, estimates, track.value["altitude"], gradient)
        tracks.append(track)
        means.append(take(estimates.mean, slice(length - start)))
    airborne = flight.by_channel([instrument.senses_air for instrument in flight.instruments])
    sensed = forward.innovations.used[:, airborne].any(axis=1)
    return Outcome(
        flight, join(tracks[::-1]), sensed, *crossings.result(), forward.innovations, forward.factors, join(means[::-1])
    )


def smooth(
    flight: Flight, name: str, progress: Progress, forward: ForwardPass | None = None
) -> tuple[Any, Array | None]:
    """A path to linearise about and, from the adaptive filter, the typical factor on each channel's noise."""
    problem, filter = flight.problem(), KALMAN_FILTERS[name](flight, None)
    with explained(flight):
        forward = forward or ForwardPass(problem, filter, progress=progress)
        before, path = forward.filtered_path, flight.steadied(forward.smoothed_path())
        for _ in range(_MOST_TURNS):
            if _turn(before, path) < _LINEAR_TURN:
                break
            forward = ForwardPass(problem, filter, path, progress)
            before, path = path, flight.steadied(forward.smoothed_path())
        doubted = stretches(flight, forward) & forward.innovations.rejected
        divergence.require_agreement(flight.without(doubted, Fault.DISAGREED), forward.innovations)
    if forward.factors is None:
        return path, None
    columns = zip(forward.factors.sensor.T, forward.innovations.used.T, strict=True)
    return path, np.array([np.median(factor[used]) if used.any() else 1.0 for factor, used in columns])


def _turn(first: FlightState, second: FlightState) -> float:
    """The largest angle between the attitudes of two paths. The dynamics are linear only in a small one."""
    if first.body_to_inertial is None:
        return 0.0
    cosines = np.abs(np.sum(first.body_to_inertial * second.body_to_inertial, axis=1))
    return float(2 * np.arccos(min(cosines.min(), 1.0)))


@contextmanager
def explained(flight: Flight) -> Iterator[None]:
    """Turns a divergence into the error that says when, and in which sensor."""
    try:
        yield
    except passes.Diverged as failure:
        raise divergence.diverged(flight, failure.innovations, failure.step) from None
