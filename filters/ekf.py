"""The extended Kalman filter's linearisation: the exact Jacobian. Dutta (2013), Eq. 12."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from recon.filters.model import Affine
from recon.runtime import Array


class Extended(NamedTuple):
    most_repeats: int = 12

    @property
    def gives_centroids(self) -> bool:
        return False

    def linearise(self, function: Callable[[Array], tuple[Array, Any]], covariance: Array) -> tuple[Affine, Any]:
        def twice(delta: Array) -> tuple[Array, tuple[Array, Any]]:
            outputs = function(delta)
            return outputs[0], outputs

        matrix, (value, extra) = jax.jacfwd(twice, has_aux=True)(jnp.zeros(len(covariance)))
        return Affine(value, matrix, None), extra
