"""What every method hands back."""

from typing import Any, NamedTuple

import numpy as np

from recon.filters.adaptive import Factors
from recon.filters.model import Innovations
from recon.reconstruction.flight import Flight
from recon.reconstruction.quantities import Track
from recon.runtime import Array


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
    settled: bool = True  # whether the last pass stayed where its linearisation holds
    forward: tuple[Array, Track] | None = None  # of a smoothed outcome: some steps, and the forward filter there

    @property
    def attitude_sigma(self) -> float:
        """The largest along the flight, about all axes together."""
        return float(np.max(self.track.sigma.get("attitude_error", 0.0)))
