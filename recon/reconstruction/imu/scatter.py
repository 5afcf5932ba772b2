"""The noise that a series shows by itself."""

import numpy as np
from scipy.ndimage import convolve1d, gaussian_filter1d, uniform_filter1d

from recon.runtime import Floats

_WINDOW = 15  # samples
_VIBRATION_FREQUENCY, _VIBRATION_TIME = 25.0, 0.25  # Hz, s


def local_scatter(time: Floats, values: Floats) -> Floats:
    """The variance of the samples around each: noise, vibration and shocks."""
    squared = np.pad(roughness(time, values), ((2, 2), (0, 0)), mode="edge")
    return np.asarray(convolve1d(squared, np.full(_WINDOW, 1 / _WINDOW), axis=0))


def roughness(time: Floats, values: Floats) -> Floats:
    """The square of each inner sample's distance from the cubic through its four neighbours, scaled to its variance."""
    count = len(time)
    neighbours = [slice(shift, count - 4 + shift) for shift in (0, 1, 3, 4)]
    residual, gain = values[2:-2].copy(), np.ones(count - 4)
    for one in neighbours:
        weight = np.prod([(time[2:-2] - time[k]) / (time[one] - time[k]) for k in neighbours if k is not one], axis=0)
        residual -= weight[:, None] * values[one]
        gain += weight**2
    return np.asarray(residual**2 / gain[:, None])


def vibration(values: Floats, spacing: float) -> Floats:
    """The local variance above _VIBRATION_FREQUENCY. Zero for a series that is too slow to show it."""
    if spacing * _VIBRATION_FREQUENCY > 0.255:  # a little over, because the stamps of a 100 Hz log are rounded
        return np.zeros_like(values)
    fast, width = values.copy(), 0.3 / (_VIBRATION_FREQUENCY * spacing)
    for _ in range(3):  # each round leaves less of a slow swing
        fast -= gaussian_filter1d(fast, width, axis=0, mode="nearest")
    return np.asarray(uniform_filter1d(fast**2, round(_VIBRATION_TIME / spacing), axis=0))
