"""Density on round altitudes, with the covariance of its logarithm between them."""

from typing import NamedTuple

import numpy as np

from recon.filters.model import Estimates
from recon.runtime import Array, Floats


class DensityProfile(NamedTuple):
    altitude: Floats
    time: Floats
    density: Floats
    log_covariance: Floats


def level_spacing(scale_height: float) -> float:
    """A round number near a seventh of the scale height: 1 km on Mars."""
    choices = np.outer(10.0 ** np.arange(1, 6), [1, 2, 5]).ravel()
    return float(choices[np.abs(np.log(choices * 7 / scale_height)).argmin()])


def crossing_steps(altitude: Floats, spacing: float) -> Array:
    return np.flatnonzero(np.diff(np.floor(altitude / spacing)))


def first_crossings(altitude: Floats, spacing: float, preferred: Array) -> tuple[Floats, Floats]:
    """Each level on the path, and the fractional step of its first `preferred` crossing, or else its first."""
    floors = np.floor(altitude / spacing).astype(int)
    counts = np.abs(np.diff(floors))
    steps = np.repeat(np.arange(len(counts)), counts)
    passed = (
        np.minimum(floors[steps], floors[steps + 1]) + 1 + np.arange(len(steps)) - (np.cumsum(counts) - counts)[steps]
    )
    order = np.argsort(~preferred[steps], kind="stable")
    numbers, first = np.unique(passed[order], return_index=True)
    levels, before = numbers * spacing, steps[order][first]
    return levels, before + (levels - altitude[before]) / (altitude[before + 1] - altitude[before])


class CrossingCovariance:
    """Builds the covariance of one quantity between level crossings, from chunks of estimates, last chunk first."""

    def __init__(self, size: int, spacing: float) -> None:
        self._spacing = spacing
        self._next_altitude = np.empty(0)
        self._gradients = np.empty((size, 0))  # of each later crossing, against [u, v] at the present step
        self._steps: list[int] = []
        self._rows: list[Floats] = []

    def add(self, start: int, estimates: Estimates, altitude: Floats, gradient: Floats) -> None:
        crossings = set(crossing_steps(np.append(altitude, self._next_altitude), self._spacing).tolist())
        self._next_altitude = altitude[:1]
        moving = estimates.own.shape[1]
        for index in reversed(range(len(altitude))):
            self._gradients[:moving] = estimates.error_transition[index].T @ self._gradients[:moving]
            if index in crossings:
                own = gradient[index] @ estimates.basis(index)
                self._gradients = np.column_stack([self._gradients, own])
                self._steps.append(start + index)
                self._rows.append(estimates.covariance_with(index, own) @ self._gradients)

    def result(self) -> tuple[Array, Floats]:
        """The steps, in order, and their covariance."""
        covariance = np.zeros((len(self._rows), len(self._rows)))
        for index, row in enumerate(self._rows):
            covariance[index, : index + 1] = covariance[: index + 1, index] = row
        return np.array(self._steps[::-1], int), covariance[::-1, ::-1]


def density_profile(
    time: Floats, altitude: Floats, density: Floats, crossings: Array, covariance: Floats, usable: Array, spacing: float
) -> DensityProfile:
    """The first crossing of each level at which density is `usable`, in order of altitude."""
    kept = np.flatnonzero(usable[crossings])
    higher = np.maximum(altitude[crossings[kept]], altitude[crossings[kept] + 1])
    levels, first = np.unique(np.floor(higher / spacing) * spacing, return_index=True)
    kept = kept[first]
    before = crossings[kept]
    position = before + (levels - altitude[before]) / (altitude[before + 1] - altitude[before])
    at_time, log_density = (np.interp(position, np.arange(len(time)), series) for series in (time, np.log(density)))
    return DensityProfile(levels, at_time, np.exp(log_density), covariance[np.ix_(kept, kept)])
