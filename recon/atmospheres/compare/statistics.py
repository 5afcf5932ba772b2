"""What describes a set of profiles: spread, tails, correlation and spectrum."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.signal import periodogram
from scipy.stats import skew

from recon.runtime import Floats

PERCENTILES = (1, 5, 50, 95, 99)
_FEWEST = 3  # profiles, for a spread
_FEWEST_LEVELS = 16  # for a spectrum
_TREND_DEGREE = 3
_BANDS_AN_OCTAVE = 2


class Statistics(NamedTuple):
    """NaN where there are too few profiles."""

    profiles: Floats
    mean: Floats
    relative_sigma: Floats
    skewness: Floats
    percentiles: Floats  # (PERCENTILES, levels) of density over the mean
    correlation: Floats  # against lag, in levels


def describe(log_density: Floats) -> Statistics:
    """The levels are evenly spaced."""
    density, count = np.exp(log_density), np.sum(~np.isnan(log_density), axis=0)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # for the levels that have none
        mean = np.nanmean(density, axis=0)
        ratio = np.where(count >= _FEWEST, density / mean, np.nan)
        sigma = np.nanstd(ratio, axis=0, ddof=1)
        lopsided = np.array(
            [
                skew(column[~np.isnan(column)]) if n >= _FEWEST else np.nan
                for column, n in zip(ratio.T, count, strict=True)
            ]
        )
        percentiles = np.nanpercentile(ratio, PERCENTILES, axis=0)
        shares = np.minimum(PERCENTILES, 100 - np.array(PERCENTILES))[:, None] / 100
        percentiles[count * shares < 1] = np.nan
        scores, present = np.nan_to_num((ratio - 1) / sigma), 1.0 * ~np.isnan(ratio)
        products, squares = scores.T @ scores, (scores**2).T @ present
        lags = range(len(mean) // 2)
        related = [products.trace(lag) / np.sqrt(squares.trace(lag) * squares.trace(-lag)) for lag in lags]
    return Statistics(count, mean, sigma, lopsided, percentiles, np.array(related))


def band_edges(levels: int, step: float) -> Floats:
    """In cycles a metre, from two waves in the whole span to the shortest that the levels can show."""
    octaves = np.arange(0, np.log2(levels / 3.5), 1 / _BANDS_AN_OCTAVE)
    return np.asarray(1.75 / (levels * step) * 2**octaves)


def spectrum(log_density: Floats, step: float, edges: Floats) -> Floats:
    """The mean power of log density in each band, in metres. Each profile is taken about its own cubic trend.

    So one flight has a spectrum too. Each profile gives its longest unbroken stretch.
    """
    power, count = np.zeros((2, len(edges) - 1))
    patterns, which = np.unique(~np.isnan(log_density), axis=0, return_inverse=True)
    for number, present in enumerate(patterns):
        ends = np.flatnonzero(np.diff(present, prepend=False, append=False)).reshape(-1, 2)
        start, end = max(ends, key=np.ptp, default=(0, 0))
        if end - start < _FEWEST_LEVELS:
            continue
        series, x = log_density[which == number, start:end].T, np.linspace(-1, 1, end - start)
        waves = series - np.vander(x, _TREND_DEGREE + 1) @ np.polyfit(x, series, _TREND_DEGREE)
        frequency, density = periodogram(waves, 1 / step, "hann", detrend=False, axis=0)
        bands = frequency[2:]
        power += np.histogram(bands, edges, weights=density[2:].sum(axis=1))[0]
        count += np.histogram(bands, edges)[0] * series.shape[1]
    return np.asarray(power / np.where(count > 0, count, np.nan))


def coverage(reference: Floats, other: Floats) -> float:
    """The share of the other's values that lie within the reference's 5th and 95th percentiles."""
    enough = np.sum(~np.isnan(reference), axis=0) >= 20
    if not (given := ~np.isnan(other[:, enough])).any():
        return np.nan
    low, high = np.nanpercentile(reference[:, enough], [5, 95], axis=0)
    return float(np.sum((other[:, enough] >= low) & (other[:, enough] <= high)) / given.sum())
