"""What every method hands back, and how it is collected from a Kalman filter's pass."""

from typing import Any, NamedTuple

import numpy as np

from recon.filters.adaptive import Factors
from recon.filters.model import Gaussian, Innovations
from recon.filters.passes import ForwardPass
from recon.reconstruction.estimation.budget import Budget, Ledger
from recon.reconstruction.estimation.density_profile import CrossingCovariance, level_spacing
from recon.reconstruction.estimation.evidence import Smoothed
from recon.reconstruction.estimation.quantities import Moments, Track, error_variances, follow, summarise, with_errors
from recon.reconstruction.flight import Flight
from recon.runtime import BLOCK, Array, join, prefetched, take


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
    path_covariance: Array = None  # of position and velocity, at every step

    @property
    def attitude_sigma(self) -> float:
        """The largest along the flight, about all axes together."""
        return float(np.max(self.track.sigma.get("attitude_error", 0.0)))


def collect(flight: Flight, forward: ForwardPass, smoothing: bool, with_budget: bool = False) -> Outcome:
    """The smoother runs on another core, a chunk ahead."""
    time, reported, centroids = flight.timeline.time, flight.reported_elements, forward.method.gives_centroids
    crossings = CrossingCovariance(len(flight.prior.covariance), level_spacing(flight.scale_height))
    ledger = Ledger(flight) if smoothing and with_budget else None
    spread = np.eye(len(flight.prior.covariance))[reported]
    waiting, tracks, errors, kept, spreads = [], [], [], [], []
    for start, estimates in prefetched(forward.smoothed() if smoothing else forward.filtered()):
        estimates = take(estimates, slice(len(time) - start))
        steps = slice(start, start + len(estimates.own))
        waiting.append(_moments(flight, forward, steps, Gaussian(estimates.mean, estimates.covariance(reported))))
        spreads.append(np.array(waiting[-1].covariance[:, :6, :6]))
        altitude, gradients = follow(flight.model, waiting[-1], centroids)
        gradients = {name: rows @ spread for name, rows in gradients.items()}
        crossings.add(start, estimates, altitude, gradients["log_density_at_altitude"])
        errors.append((estimates.mean, error_variances(flight, estimates)))
        if smoothing:
            kept.append(Smoothed.of(estimates))
        if ledger:
            ledger.add(start, estimates, gradients)
        if start % BLOCK == 0:
            tracks.append(summarise(flight.model, join(waiting[::-1]), centroids))
            waiting.clear()
    path, variances = join(errors[::-1])
    track = with_errors(join(tracks[::-1]), flight, path, variances)
    airborne = flight.by_channel([instrument.senses_air for instrument in flight.instruments])
    sensed = forward.innovations.used[:, airborne].any(axis=1)
    found = Outcome(flight, track, sensed, *crossings.result(), forward.innovations, forward.factors, path)
    return found._replace(
        smoothed=Smoothed.joined(kept, len(time)) if kept else None,
        budget=ledger.result() if ledger else None,
        path_covariance=np.concatenate(spreads[::-1]),
    )


def forward_track(flight: Flight, forward: ForwardPass) -> tuple[Array, Track]:
    """The steps at which a pass kept the forward filter's estimate, and the quantities there."""
    moments = _moments(flight, forward, forward.sampled_steps, forward.sampled)
    return forward.sampled_steps, summarise(flight.model, moments, forward.method.gives_centroids)


def _moments(flight: Flight, forward: ForwardPass, steps: Any, state: Gaussian) -> Moments:
    anchors = state.mean.position if forward.reference is None else forward.reference.position[steps]
    return Moments(*state, flight.timeline.time[steps], anchors)
