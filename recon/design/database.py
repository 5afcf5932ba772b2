"""An aerodynamic coefficient's relative error, from the reconstructions of several flights.

The smoother has already weighed how errors are correlated along each flight. So a flight gives one measurement at each
Mach number, however many samples it has there, and nothing is averaged between Mach numbers.
"""

from typing import NamedTuple

import numpy as np

from recon.runtime import Floats

_ANGLE_SCALE = np.radians(15)  # over which an error loses its correlation: this project's choice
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
    excess: Floats  # (mach): the factor on the flights' own sigmas that their disagreement called for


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
        if len(flights) > 1:
            misfit = measured - np.average(measured, weights=1 / np.diag(own))
            excess[row] = np.sqrt(max(misfit @ np.linalg.solve(truth + own, misfit) / (len(flights) - 1), 1.0))
        towards = prior[row] * before * _correlation(np.log(mach[[row]]), angles, np.log(at), angle, scale)
        gain = np.linalg.solve(truth + excess[row] ** 2 * own, towards.T).T
        left = prior[row] ** 2 - np.sum(gain * towards, axis=1)
        # A prior that came from earlier flights has the shared error in it already, so that is never undercut.
        # And where flights differ, so will the next one.
        left = (
            np.maximum(left, min(prior[row] ** 2, np.diag(shared).min())) + (excess[row] ** 2 - 1) * np.diag(own).min()
        )
        error[row], sigma[row] = gain @ measured, np.sqrt(left)
    return Update(error, sigma, excess)


def _correlation(log_mach: Floats, angle: Floats, log_machs: Floats, angles: Floats, scale: float) -> Floats:
    apart = np.abs(log_mach[:, None] - log_machs) / scale + ((angle[:, None] - angles) / _ANGLE_SCALE) ** 2
    return np.asarray(np.exp(-apart))
