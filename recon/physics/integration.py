"""A fixed step through time, for any tree of arrays."""

from collections.abc import Callable

import jax
import jax.numpy as jnp

from recon.runtime import Array, Tree


def runge_kutta(rates: Callable[[Array, Tree], Tree], time: Array, state: Tree, step: Array) -> tuple[Tree, Tree]:
    """The classical method: the next state, and the rates at this one. As a loop, `rates` is compiled only once."""

    def stage(slope: Tree, lead: Array) -> tuple[Tree, Tree]:
        slope = rates(time + lead, jax.tree.map(lambda x, k: x + lead * k, state, slope))
        return slope, slope

    _, slopes = jax.lax.scan(stage, state, step * jnp.array([0.0, 0.5, 0.5, 1.0]))
    moved = jax.tree.map(lambda x, k: x + step / 6 * (k[0] + 2 * k[1] + 2 * k[2] + k[3]), state, slopes)
    return moved, jax.tree.map(lambda k: k[0], slopes)
