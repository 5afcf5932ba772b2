"""Gauss-Markov processes of unit variance: how errors lose their correlation over one step."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import jax.numpy as jnp
import numpy as np

from recon.runtime import Array

# What an error wanders with. The n-th "height" error is smooth, and the n-th "slope" error is its derivative.
# So are "wave" and "wave_slope". "ground" and "air" are the distances flown over the one and through the other.
Clock = Literal["mach", "time", "track", "height", "slope", "wave", "wave_slope", "ground", "air", "footprint"]
SLOPES = {"height": "slope", "wave": "wave_slope"}


class GaussMarkov(NamedTuple):
    kept: Array
    borrowed: Array  # from each error's partner
    partner: Array
    noise_root: Array  # one column for each error that has a clock

    def __call__(self, errors: Array) -> Array:
        return self.kept * errors + self.borrowed * errors[self.partner]


def gauss_markov(
    clocks: Sequence[Clock | None], distances: dict[Clock, Array], climb: Array, phase: Array = 0.0
) -> GaussMarkov:
    """Each error is first-order Gauss-Markov over its clock's distance, in correlation lengths.

    A smooth error also follows its slope over the signed `climb`, which gives it the Matern correlation
    (1 + d) exp(-d). A vehicle that dips and climbs again then meets much the same air twice. A wave follows its
    slope likewise, over its `phase`.
    """
    on = {clock: np.array([each == clock for each in clocks], float) for clock in distances}
    smooth, sloping = (np.array([each in kinds for each in clocks], float) for kinds in (SLOPES, SLOPES.values()))
    values, slopes = np.flatnonzero(smooth), np.flatnonzero(sloping)
    partner, pairs = np.arange(len(clocks)), np.zeros((len(clocks), len(clocks)))
    partner[values], partner[slopes], pairs[values, slopes] = slopes, values, 1.0
    climb = jnp.where(np.array([each in ("wave", "wave_slope") for each in clocks]), phase, climb)
    sign, rise = smooth - sloping, jnp.abs(climb)

    distance = sum(distances[clock] * on[clock] for clock in distances)
    decay = jnp.exp(-distance - rise * sign**2)
    # To leading order in the climb, the slope's noise reaches the value as it would in an integrated random walk.
    fresh = -jnp.expm1(-2 * distance - 4 * rise * sloping - rise**3 / 3 * smooth)
    root = (np.eye(len(clocks)) + pairs * climb / 2) * jnp.sqrt(fresh)
    moving = np.flatnonzero([clock is not None for clock in clocks])
    return GaussMarkov(decay * (1 + rise * sign), decay * climb * sign, partner, root[:, moving])
