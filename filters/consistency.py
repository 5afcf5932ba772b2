"""Whether a filter's sigmas can be believed: from its innovations alone, or from its errors where a truth exists."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from recon.filters.model import Innovations
from recon.runtime import Array

# A check fails only if chance could not explain it, and it is also large enough to matter.
_SIGNIFICANT = 4.0  # standard errors
_SIZE_RANGE = 0.6, 1.25
_LARGEST_BIAS = 0.3
_LARGEST_CORRELATION = 0.3
_LARGEST_BURST = 2.5
_LAGS, _WINDOW = 10, 40


class Checks(NamedTuple):
    """The three criteria of Dutta (2013), section 2.4.5, on each channel's whitened innovations."""

    samples: Array
    size: Array  # RMS; 1 if the model is right
    bias: Array  # mean
    # The largest mean product of samples up to _LAGS apart. Innovations far below their sigma do no harm by being
    # correlated, so it is not divided by a mean square below 1.
    correlation: Array
    burst: Array  # the largest RMS of _WINDOW samples in a row
    noise_share: Array  # the median part of the predicted variance that is the sensor's noise

    @property
    def _chance(self) -> Array:
        return _SIGNIFICANT / np.sqrt(np.maximum(self.samples, 1))

    @property
    def too_large(self) -> Array:
        return self.size > np.maximum(_SIZE_RANGE[1], 1 + self._chance / np.sqrt(2))

    @property
    def too_noisy(self) -> Array:
        """Too large, as a sensor's own white noise would make them."""
        return self.too_large & ~self.correlated & (self.noise_share > 0.5)

    @property
    def too_tight(self) -> Array:
        """Any failure that makes sigmas too small."""
        return self.too_large | self.bursts | self.biased | self.correlated

    @property
    def too_small(self) -> Array:
        """Only where the stated noise is to blame, and not an allowance for something else."""
        return (self.size < np.minimum(_SIZE_RANGE[0], 1 - self._chance / np.sqrt(2))) & (self.noise_share > 0.5)

    @property
    def bursts(self) -> Array:
        """A short misfit, which a long flight would average away."""
        return (self.burst > _LARGEST_BURST) & ~self.too_large

    @property
    def biased(self) -> Array:
        return np.abs(self.bias) > np.maximum(_LARGEST_BIAS, self._chance * np.maximum(self.size, 1))

    @property
    def correlated(self) -> Array:
        return np.abs(self.correlation) > np.maximum(_LARGEST_CORRELATION, self._chance)


def check(innovations: Innovations, oscillating: Array = False) -> Checks:
    """An `oscillating` channel's errors cancel over a few cycles, so its correlation is the mean over many lags."""
    rows, oscillating = [], np.broadcast_to(oscillating, innovations.used.shape[1])
    shares = (innovations.noise_sigma / innovations.whitened_sigma) ** 2
    for whitened, used, share, swings in zip(
        innovations.whitened.T, innovations.used.T, shares.T, oscillating, strict=True
    ):
        series = whitened[used]
        if not len(series):
            rows.append((0, *[np.nan] * 5))
            continue
        square, centred = np.mean(series**2), series - series.mean()
        products = [
            centred[lag:] @ centred[:-lag] / len(series) for lag in range(1, (_WINDOW if swings else _LAGS) + 1)
        ]
        correlation = (np.mean(products) if swings else max(products, key=abs)) / max(square, 1.0)
        burst = np.sqrt(np.convolve(series**2, np.ones(_WINDOW)).max() / _WINDOW)
        rows.append((len(series), np.sqrt(square), series.mean(), correlation, burst, np.median(share[used])))
    return Checks(*map(np.array, zip(*rows, strict=True)))


def log_likelihood(innovations: Innovations, gate: Array) -> float:
    """Of all samples under the model. A rejected one counts as if it lay on the gate."""
    distance = np.where(innovations.rejected, gate, innovations.whitened)
    sigma = np.where(innovations.rejected, innovations.sigma, innovations.whitened_sigma)
    compared = innovations.used | innovations.rejected
    return -float(np.sum(distance[compared] ** 2 / 2 + np.log(np.sqrt(2 * np.pi) * sigma[compared])))


def nees_interval(runs: Array) -> tuple[Array, Array]:
    """Where the mean normalised squared error of an honest filter lies, 95 times in 100.

    Errors along one flight are correlated, so each run counts as a single sample. That is the widest case.
    """
    runs = np.where(runs > 0, runs, np.nan)
    return chdtri(runs, 0.975) / runs, chdtri(runs, 0.025) / runs
