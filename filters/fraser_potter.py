"""The Fraser-Potter two-filter smoother: Dutta (2013), Eq. 23, with no inverse on the bracket of Eq. 23b.

The backward filter starts with no information, and meets the forward estimate before it takes in that step's
measurements, so each measurement counts once. Starting it from the forward result would count all of them twice.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax.scipy.linalg import cho_factor, cho_solve

from recon.filters.model import Estimate, Gaussian, Linearised
from recon.runtime import Array


class Information(NamedTuple):
    """What the measurements from one step onwards say about that step's state, relative to its forward prior."""

    matrix: Array
    vector: Array


def backward_step(later: Information, forward: Linearised) -> tuple[Information, Estimate]:
    """Carry the information back over one step, and combine it with the forward estimate there."""
    root, transition, sensitivity = forward.noise_root, forward.transition, forward.sensitivity
    weighted = later.matrix @ root
    absorbed = cho_solve(cho_factor(jnp.eye(root.shape[1]) + root.T @ weighted, lower=True), weighted.T)
    error_transition = transition - root @ (absorbed @ transition)  # (I + Q Y)^-1 F
    matrix = transition.T @ later.matrix @ error_transition
    matrix = (matrix + matrix.T) / 2
    vector = error_transition.T @ later.vector

    smoothed = _combine(forward.posterior, matrix, vector)
    information = Information(
        matrix + sensitivity.T @ sensitivity,
        vector + matrix @ forward.correction + sensitivity.T @ forward.residual,
    )
    return information, Estimate(smoothed.mean, smoothed.covariance, error_transition)


def _combine(forward: Gaussian, matrix: Array, vector: Array) -> Gaussian:
    """(P^-1 + Y)^-1 as (I + P Y)^-1 P, which holds when either is singular, on states scaled to unit variance."""
    variance = jnp.diag(forward.covariance)
    sigma = jnp.sqrt(jnp.where(variance > 0, variance, 1.0))
    scale = jnp.outer(sigma, sigma)
    correlation = forward.covariance / scale
    covariance = jnp.linalg.solve(jnp.eye(len(sigma)) + correlation @ (matrix * scale), correlation) * scale
    covariance = (covariance + covariance.T) / 2
    return Gaussian(forward.mean.plus(covariance @ vector), covariance)
