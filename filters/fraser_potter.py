"""The Fraser-Potter two-filter smoother: Dutta (2013), Eq. 23, with no inverse on the bracket of Eq. 23b.

The backward filter starts with no information, and meets the forward estimate before it takes in that step's
measurements, so each measurement counts once. Starting it from the forward result would count all of them twice.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax.scipy.linalg import cho_factor, cho_solve

from recon.filters.model import Estimate, Linearised, SmoothedNoise
from recon.runtime import Array


class Information(NamedTuple):
    """What the measurements from one step onwards say about that step's state, relative to its forward prior."""

    matrix: Array
    vector: Array


def backward_step(later: Information, forward: Linearised) -> tuple[Information, Estimate]:
    """Carry the information back over one step, and combine it with the forward estimate there."""
    root, transition, sensitivity = forward.noise_root, forward.transition, forward.sensitivity
    weighted = later.matrix @ root
    factor = cho_factor(jnp.eye(root.shape[1]) + root.T @ weighted, lower=True)
    kept, absorbed = jnp.hsplit(cho_solve(factor, jnp.hstack([root.T, weighted.T])), 2)  # G' (I + Y Q)^-1, and times Y
    pull = absorbed @ transition
    error_transition = transition - root @ pull  # (I + Q Y)^-1 F
    matrix = transition.T @ later.matrix @ error_transition
    matrix = (matrix + matrix.T) / 2
    vector = error_transition.T @ later.vector

    covariance = _combine(forward.posterior.covariance, matrix)
    shift = covariance @ vector
    information = Information(
        matrix + sensitivity.T @ sensitivity,
        vector + matrix @ forward.correction + sensitivity.T @ forward.residual,
    )
    if forward.model_root is not None:
        root = forward.model_root
        overlap = root.T @ weighted
        kept, absorbed = root.T - overlap @ kept, root.T @ later.matrix - overlap @ absorbed
        pull = absorbed @ transition
    explained = jnp.sum(absorbed * root.T - (pull @ covariance) * pull, axis=1)
    noise = SmoothedNoise(kept @ later.vector - pull @ shift, explained, -pull, kept)
    return information, Estimate(forward.posterior.mean.plus(shift), covariance, error_transition, sensitivity, noise)


def _combine(forward: Array, matrix: Array) -> Array:
    """(P^-1 + Y)^-1 as (I + P Y)^-1 P, which holds when either is singular, on states scaled to unit variance."""
    variance = jnp.diag(forward)
    sigma = jnp.sqrt(jnp.where(variance > 0, variance, 1.0))
    scale = jnp.outer(sigma, sigma)
    correlation = forward / scale
    covariance = jnp.linalg.solve(jnp.eye(len(sigma)) + correlation @ (matrix * scale), correlation) * scale
    return (covariance + covariance.T) / 2
