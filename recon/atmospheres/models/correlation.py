"""Correlation between altitudes, from a length and the slope of a spectrum."""

from functools import lru_cache

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.special import kv

from recon.runtime import Array, Floats

MARKOV_SLOPE = 2.0


def correlation(altitude: Floats, length: Array, slope: float = MARKOV_SLOPE) -> Floats:
    """Of waves whose spectrum is flat at long wavelengths and falls as wavenumber to the `slope` at short ones.

    That is Matern's family, of which slope 2 is Gauss-Markov. The `length`, to 1/e, can vary with altitude.
    """
    along = cumulative_trapezoid(np.ones_like(altitude) / length, altitude, initial=0)
    distance = np.abs(np.subtract.outer(along, along))
    return np.asarray(np.exp(-distance) if slope == MARKOV_SLOPE else _matern(float(slope))(distance))


def root(covariance: Floats) -> Floats:
    """A matrix whose product with its transpose is this one, less any negative part. Each column is one mode."""
    sizes, modes = np.linalg.eigh(covariance)
    kept = sizes > 1e-12 * sizes[-1]
    modes = modes[:, kept] * np.sqrt(sizes[kept])
    # A mode's sign is that of its largest term. In a symmetric one two tie, and round-off must not choose between them.
    largest = (np.abs(modes) > (1 - 1e-6) * np.abs(modes).max(axis=0, initial=0)).argmax(axis=0)
    return np.asarray(modes * np.sign(modes[largest, range(kept.sum())]))[:, ::-1]


@lru_cache(8)
def _matern(slope: float) -> Array:
    order, x = (slope - 1) / 2, np.geomspace(1e-6, 100, 1500)
    values = x**order * kv(order, x)
    logs = np.log(values / values[0])
    spline = CubicSpline(np.append(0, x[1:]) / np.interp(1.0, -logs, x), logs)
    return lambda distance: np.exp(spline(np.minimum(distance, spline.x[-1])))
