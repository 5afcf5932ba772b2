"""Linear interpolation that JAX can differentiate."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from recon.runtime import Array


def locate(knots: Array, x: Array) -> tuple[Array, Array]:
    """The interval of increasing `knots` nearest to x, and the fraction along it, which is not limited to [0, 1]."""
    # On a short table one vector comparison is much faster than the loop of a binary search.
    method = "compare_all" if len(knots) <= 512 else "scan_unrolled"
    index = jnp.clip(jnp.searchsorted(knots, x, side="right", method=method) - 1, 0, len(knots) - 2)
    return index, (x - knots[index]) / (knots[index + 1] - knots[index])


def linear(knots: Array, values: Array, x: Array, *, extrapolate: bool = False) -> Array:
    """Interpolate along the first axis of `values`. Beyond the ends they are held, unless `extrapolate`."""
    if len(knots) == 1:
        return values[0]
    knots, values = jnp.asarray(knots), jnp.asarray(values)
    index, fraction = locate(knots, x)
    if not extrapolate:
        fraction = jnp.clip(fraction, 0.0, 1.0)
    return values[index] + fraction * (values[index + 1] - values[index])


class Grid(NamedTuple):
    """Values on evenly spaced knots, which need no search. They are held beyond the ends."""

    first: Array  # of each of the leading axes of `values`
    step: Array
    values: Array

    def __call__(self, *point: Array) -> Array:
        values = jnp.asarray(self.values)
        corners: list[tuple[Any, Array]] = [((), 1.0)]
        for axis, x in enumerate(point):
            if (count := values.shape[axis]) == 1:
                sides: list[tuple[Array, Array]] = [(0, 1.0)]
            else:
                place = jnp.clip((x - self.first[axis]) / self.step[axis], 0, count - 1)
                index = jnp.clip(place.astype(np.int32), 0, count - 2)
                sides = [(index, 1 - (place - index)), (index + 1, place - index)]
            corners = [((*at, index), weight * share) for at, weight in corners for index, share in sides]
        return sum(
            weight * values.at[at].get(mode="promise_in_bounds", wrap_negative_indices=False) for at, weight in corners
        )
