"""The error budget of a flight: the share of a quantity's smoothed variance that comes from each source.

Every source is a set of independent unit normal variables: errors at entry, process noises, or the noises of samples.
The smoothed variance of a quantity is the sum of the squares of its smoothed covariances with all of them, so each
source's part of that sum is its share. The sums are made in the smoother's one sweep, from the last step back.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from recon.filters.model import Estimate
from recon.flight_model.dynamics import noise_terms
from recon.reconstruction.estimation.quantities import BUDGETED
from recon.reconstruction.flight import Flight
from recon.runtime import Array, Floats
from recon.sensors.common.samples import nearest_steps

_TIMES = 24
_UNCHECKED = 0.6  # of its variance, which the data must not leave
_PATH, _ATTITUDE, _REST = "entry position and velocity", "entry attitude", "nonlinearity"


class Budget(NamedTuple):
    steps: Array
    sources: list[str]
    quantities: list[str]
    share: Floats  # (steps, quantities, sources)
    checked: Array  # likewise: whether the data measure the part of the source that matters


class Ledger:
    """Takes chunks of smoothed estimates, last chunk first."""

    def __init__(self, flight: Flight) -> None:
        time, regular = flight.timeline.time, flight.timeline.regular
        wanted = (np.arange(_TIMES) + 0.5) / _TIMES * time[-1]
        self._steps = np.unique(regular[nearest_steps(time[regular], wanted)])
        at_entry, along = _sources(flight)
        self._sources = list(dict.fromkeys([*at_entry, *along]))
        self._at_entry, self._along = (np.equal.outer(self._sources, names) for names in (at_entry, along))
        self._prior, size = flight.prior.covariance, len(flight.prior.covariance)
        self._constant = np.array(
            [True] * 7 + [False] + [clock is None for clock in flight.model.errors.clocks] + [True] * 3
        )[:size]
        self._later = np.zeros((len(self._sources), size, size))  # each source's sum from here on, as a quadratic form
        self._gradients = np.zeros((size, 0))  # of the quantities at later steps, carried back to here
        self._sums, self._variances = np.zeros((len(self._sources), 0)), np.zeros(0)
        self._seen = np.zeros(len(along))
        self._quantities: list[str] = []

    def add(self, start: int, estimates: Estimate, gradients: dict[str, Floats]) -> None:
        """`estimates` has no rows beyond the flight."""
        assert estimates.noise is not None
        self._quantities = [name for name in BUDGETED if name in gradients]
        rows = np.concatenate([estimates.sensitivity, estimates.noise.from_state], axis=1)
        channels = estimates.sensitivity.shape[1]
        self._seen += np.append(
            np.sum(np.any(estimates.sensitivity != 0, axis=2), axis=0), estimates.noise.explained.sum(axis=0)
        )
        inside = self._steps[(self._steps >= start) & (self._steps < start + len(rows))] - start
        edges = np.unique([0, *inside, len(rows)])
        for first, end in zip(edges[-2::-1], edges[:0:-1], strict=True):
            self._sum_later(rows[first:end], estimates.error_transition[first:end])
            for step in range(end - 1, first - 1, -1) if self._gradients.size else ():
                fresh = estimates.noise.with_next[step] @ self._gradients
                self._gradients = estimates.error_transition[step].T @ self._gradients
                covariances = rows[step] @ estimates.covariance[step] @ self._gradients
                covariances[channels:] += fresh
                self._sums += self._along @ covariances**2
            if first in inside:
                own = np.column_stack([gradients[name][first] for name in self._quantities])
                spread = estimates.covariance[first] @ own
                self._gradients = np.hstack([own, self._gradients])
                self._sums = np.hstack([np.sum(spread * (self._later @ spread), axis=1), self._sums])
                self._variances = np.append(np.sum(own * spread, axis=0), self._variances)
        self._first_covariance = estimates.covariance[0]

    def result(self) -> Budget:
        sigma = np.sqrt(np.maximum(np.diag(self._prior), 1e-200))
        root = np.linalg.cholesky(self._prior / np.outer(sigma, sigma) + 1e-12 * np.eye(len(sigma)))

        def whitened(matrix: Floats) -> Array:
            return solve_triangular(root, matrix / sigma[:, None], lower=True)

        covariances = whitened(self._first_covariance @ self._gradients)
        left = whitened(whitened(self._first_covariance).T)
        share = (self._sums + self._at_entry @ covariances**2) / np.maximum(self._variances, 1e-300)
        share = np.vstack([share, np.maximum(1 - share.sum(axis=0), 0.0) * (self._variances > 0)])
        checked = np.tile((self._along @ self._seen > 1)[:, None], len(self._variances))
        for source, elements in enumerate(self._at_entry & self._constant):
            if elements.any():
                part = covariances * elements[:, None]
                checked[source] = np.sum(part * (left @ part), axis=0) < _UNCHECKED * np.sum(part**2, axis=0)
        checked = np.vstack([checked, np.ones(len(self._variances), bool)])
        shape = len(self._steps), len(self._quantities), -1
        return Budget(
            self._steps, [*self._sources, _REST], self._quantities, share.T.reshape(shape), checked.T.reshape(shape)
        )

    def _sum_later(self, rows: Floats, transitions: Floats) -> None:
        onward, carried = np.eye(rows.shape[2]), np.empty_like(rows)
        for step, transition in enumerate(transitions):
            carried[step], onward = rows[step] @ onward, transition @ onward
        for source, members in enumerate(self._along):
            if members.any():
                own = carried[:, members].reshape(-1, len(onward))
                self._later[source] = own.T @ own + onward.T @ self._later[source] @ onward


def _sources(flight: Flight) -> tuple[list[str], list[str]]:
    """Of each element of the state at entry; and of each channel's noise, and then each process noise."""
    keys = {name: term.key or name.replace("_", " ") for name, term in flight.terms.items()}
    keys |= {"launch_direction": _ATTITUDE, "temperature": keys["temperature_slope"]}
    keys |= {"pressure": "atmosphere.horizontal_pressure_sigma", "velocity": "imu.accelerometer.noise"}
    keys["attitude"] = "attitude.noise" if flight.case.settings.driving_attitude else "imu.gyroscope.noise"
    errors = [keys[place.name] for place in flight.model.errors.places for _ in range(place.size)]
    at_entry = [*[_PATH] * 6, "atmosphere.density_relative_sigma", keys["temperature"], *errors, *[_ATTITUDE] * 3]
    tables = flight.case.settings.tables()
    noises = [
        keys["velocity"] if each.from_imu else f"{each.section}.noise" if each.section in tables else each.section
        for each in flight.instruments
    ]
    along = [
        *flight.by_channel(noises).tolist(),
        *(keys[name] for name in noise_terms(flight.model, flight.prior.mean)),
    ]
    return at_entry[: len(flight.prior.covariance)], along
