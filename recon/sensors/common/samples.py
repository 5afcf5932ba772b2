"""A sensor's samples, and their places among the steps of the filter."""

from typing import NamedTuple

import numpy as np

from recon.runtime import Array, Floats

SAME_TIME = 1e-6  # s


class Samples(NamedTuple):
    time: Floats  # s since entry.time, increasing
    values: Floats  # (samples, channels); NaN where missing

    def at_steps(self, steps: Floats) -> Floats:
        """The values in the rows of their steps, and NaN in the others."""
        placed = np.full((len(steps), self.values.shape[1]), np.nan)
        inside = (self.time >= -SAME_TIME) & (self.time <= steps[-1] + SAME_TIME)
        placed[nearest_steps(steps, self.time[inside])] = self.values[inside]
        return placed


def nearest_steps(steps: Floats, moments: Floats) -> Array:
    return np.rint(np.interp(moments, steps, np.arange(len(steps)))).astype(int)
