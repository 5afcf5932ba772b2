"""An aerodynamic coefficient's relative error, from the reconstructions of several flights.

The smoother has already weighed how errors are correlated along each flight. So a flight gives one measurement at each
Mach number, however many samples it has there, and nothing is averaged between Mach numbers.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from recon.runtime import Floats

_ANGLE_SCALE = np.radians(15)  # over which an error loses its correlation: this project's choice
_CHANCE = 0.01  # of a disagreement, below which it is taken for real
_LEAST_SHARED = 3e-4  # what interpolating a table leaves


class Flown(NamedTuple):
    """Along one flight, where its data determined the coefficient."""

    mach: Floats
    angle: Floats  # total angle of attack
    error: Floats  # reconstructed over tabulated, less one
    sigma: Floats
    prior_sigma: Floats
    shared: Floats  # the share of a measurement's variance that every flight has in common


class Update(NamedTuple):
    """Each (mach, angle)."""

    error: Floats
    sigma: Floats
    excess: Floats  # (mach): the flights' scatter over their sigmas, where that is more than chance


def update(flights: list[Flown], mach: Floats, angles: Floats, prior: Floats, scale: float, common: float) -> Update:
    """`scale` is the correlation length in log Mach, and `common` a further sigma that all flights share."""
    error, sigma, excess = np.zeros((len(mach), len(angles))), np.outer(prior, np.ones(len(angles))), np.ones(len(mach))
    for row in np.flatnonzero(prior > 0) if flights else ():
        nearest = [[part[np.abs(np.log(flight.mach / mach[row])).argmin()] for part in flight] for flight in flights]
        at, angle, found, after, before, share = np.array(nearest).T
        # Each flight's prior is taken out again, so that the database counts once.
        variance, measured = 1 / (1 / after**2 - 1 / before**2), found / (1 - (after / before) ** 2)
        shared = np.sqrt(np.outer(share * variance, share * variance)) + max(common, _LEAST_SHARED) ** 2
        truth = np.outer(before, before) * _correlation(np.log(at), angle, np.log(at), angle, scale) + shared
        own = np.diag((1 - share) * variance + _LEAST_SHARED**2)
        # Disagreement is judged as if no error were shared, since that would explain some of it.
        scatter, misfit = 0.0, measured - np.average(measured, weights=1 / variance)
        surprise = misfit @ np.linalg.solve(truth + np.diag(variance + _LEAST_SHARED**2), misfit)
        if len(flights) > 1 and surprise > chdtri(len(flights) - 1, _CHANCE):
            excess[row] = np.sqrt(surprise / (len(flights) - 1))
            scatter = (excess[row] ** 2 - 1) / np.mean(1 / (variance + _LEAST_SHARED**2))
        related = _correlation(np.log(mach[[row]]), angles, np.log(at), angle, scale)
        towards = prior[row] * before * related
        gain = np.linalg.solve(truth + own + scatter * np.eye(len(own)), towards.T).T
        left = prior[row] ** 2 - np.sum(gain * towards, axis=1)
        # A prior that came from earlier flights has the shared error in it already, so that is never undercut.
        # And where flights differ, so will the next one.
        left = np.maximum(left, min(prior[row] ** 2, np.diag(shared).min())) + scatter * related.max(axis=1) ** 2
        error[row], sigma[row] = gain @ measured, np.sqrt(left)
    return Update(error, sigma, excess)


def _correlation(log_mach: Floats, angle: Floats, log_machs: Floats, angles: Floats, scale: float) -> Floats:
    apart = np.abs(log_mach[:, None] - log_machs) / scale + ((angle[:, None] - angles) / _ANGLE_SCALE) ** 2
    return np.asarray(np.exp(-apart))
