"""What every method hands back, and how it is collected from a Kalman filter's pass."""

from typing import Any, NamedTuple

import numpy as np

from recon.filters.adaptive import Factors
from recon.filters.model import Innovations
from recon.filters.passes import ForwardPass
from recon.flight_model.state import FlightState
from recon.reconstruction.estimation.budget import Budget, Ledger
from recon.reconstruction.estimation.density_profile import CrossingCovariance, level_spacing
from recon.reconstruction.estimation.evidence import Smoothed
from recon.reconstruction.estimation.quantities import Track, summarise
from recon.reconstruction.flight import Flight
from recon.runtime import Array, chunk_of, join, over_chunks, prefetched, take


class Outcome(NamedTuple):
    flight: Flight
    track: Track  # at every step
    sensed: Array  # the steps at which a measurement of the air was used
    crossings: Array  # the steps just before the path crosses a level of the density profile
    log_density_covariance: Array  # between those steps
    innovations: Innovations | None = None
    noise_factors: Factors | None = None
    path: Any = None  # the estimated state at every step
    passes: int = 1
    converged: bool = True  # whether the last pass stayed where its linearisation holds
    forward: tuple[Array, Track] | None = None  # of a smoothed outcome: some steps, and the forward filter there
    smoothed: Smoothed | None = None
    attitude_lost: Array = False  # the steps at which it moved further than any linearisation holds
    budget: Budget | None = None

    @property
    def attitude_sigma(self) -> float:
        """The largest along the flight, about all axes together."""
        return float(np.max(self.track.sigma.get("attitude_error", 0.0)))


def collect(flight: Flight, forward: ForwardPass, smoothing: bool, with_budget: bool = False) -> Outcome:
    length, tracks, means, kept = len(flight.timeline.time), [], [], []
    crossings = CrossingCovariance(len(flight.prior.covariance), level_spacing(flight.scale_height))
    ledger = Ledger(flight) if smoothing and with_budget else None
    for start, estimates in prefetched(forward.smoothed() if smoothing else forward.filtered()):
        times = chunk_of(flight.timeline.time, start, length)
        anchor = (
            estimates.mean.position
            if forward.reference is None
            else chunk_of(forward.reference.position, start, length)
        )
        summary = summarise(
            flight.model, estimates.mean, estimates.covariance, times, anchor, forward.method.gives_centroids
        )
        (track, gradients), estimates = take((summary, estimates), slice(length - start))
        crossings.add(start, estimates, track.value["altitude"], gradients["log_density_at_altitude"])
        tracks.append(track)
        means.append(estimates.mean)
        if smoothing:
            kept.append(Smoothed.of(estimates))
        if ledger:
            ledger.add(start, estimates, gradients)
    airborne = flight.by_channel([instrument.senses_air for instrument in flight.instruments])
    sensed = forward.innovations.used[:, airborne].any(axis=1)
    found = Outcome(
        flight, join(tracks[::-1]), sensed, *crossings.result(), forward.innovations, forward.factors, join(means[::-1])
    )
    return found._replace(
        smoothed=Smoothed.joined(kept, length) if kept else None, budget=ledger.result() if ledger else None
    )


def forward_track(flight: Flight, forward: ForwardPass) -> tuple[Array, Track]:
    """The steps at which a pass kept the forward filter's estimate, and the quantities there."""
    steps, (means, covariances) = forward.sampled_steps, forward.sampled
    anchors = means.position if forward.reference is None else forward.reference.position[steps]

    def of(chunk: tuple[FlightState, Array, Array, Array]) -> Track:
        return summarise(flight.model, *chunk, forward.method.gives_centroids)[0]

    return steps, over_chunks(of, (means, covariances, flight.timeline.time[steps], anchors))
