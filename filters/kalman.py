"""The update and prediction that every filter shares, in discrete time and on an error state."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular

from recon.filters.model import Gaussian, Innovations, Linearisation
from recon.filters.square_root import square_root
from recon.runtime import Array

# The update is repeated about its own result while the linear prediction misses by more than this many noise sigmas.
_LINEARITY = 1.0
# A sample this far from the other channels is dropped at once, before it can drag the linearisation point away.
_WILD = 100.0


class Update(NamedTuple):
    """Measurement rows are scaled so that their noise is white, and are zero where not used."""

    posterior: Gaussian
    correction: Array
    sensitivity: Array
    residual: Array
    gain: Array
    whitener: Array  # inverse Cholesky factor of the innovation covariance
    innovations: Innovations


class Prediction(NamedTuple):
    prior: Gaussian  # of the next step
    transition: Array  # F
    noise_root: Array  # G, with any scatter of the linearisation


class _Attempt(NamedTuple):
    """One attempt at the update. Rows are divided by their noise sigma."""

    offset: Array  # where to linearise next, relative to the prior mean
    used: Array
    repeats: Array
    done: Array
    residual: Array
    sigma: Array
    variance: Array  # of the residual
    sensitivity: Array
    cross: Array  # H P
    whitener: Array
    scatter: Array | None  # the covariance of what the linearisation leaves out


def update(
    method: Linearisation,
    observe: Callable[[Any], tuple[Array, Array]],
    prior: Gaussian,
    observed: Array,
    gate: Array,
    start: Array,
    fixed: Array,
) -> Update:
    """Take in one step's samples, linearising at `start` from the prior mean and, unless `fixed`, moving on."""
    fit = _fit(method, lambda delta: observe(prior.mean.plus(delta)), prior.covariance, observed, gate, start, fixed)
    sensitivity, residual, whitener = fit.sensitivity, jnp.where(fit.used, fit.residual, 0.0), fit.whitener
    compared = ~jnp.isnan(observed) & ~jnp.isinf(fit.sigma)
    innovations = Innovations(
        value=jnp.where(compared, fit.residual * fit.sigma, jnp.nan),
        sigma=jnp.where(compared, jnp.sqrt(fit.variance) * fit.sigma, jnp.nan),
        whitened=whitener @ residual,
        whitened_sigma=jnp.where(fit.used, fit.sigma / jnp.diag(whitener), jnp.nan),
        noise_sigma=fit.sigma,
        used=fit.used,
        rejected=compared & ~fit.used,
    )
    cross = fit.cross
    if fit.scatter is not None:
        noise_root = jnp.linalg.cholesky(fit.scatter + jnp.eye(len(observed)))
        inverse = solve_triangular(noise_root, jnp.eye(len(observed)), lower=True)
        sensitivity, residual, cross = inverse @ sensitivity, inverse @ residual, inverse @ cross
        whitener = whitener @ noise_root
    gain = cross.T @ (whitener.T @ whitener)
    correction = gain @ residual

    # Joseph's form, (I - K H) P (I - K H)' + K K', multiplied out so that no product is n cubed.
    reduced = prior.covariance - gain @ cross
    covariance = reduced - (reduced @ sensitivity.T - gain) @ gain.T
    posterior = Gaussian(prior.mean.plus(correction), (covariance + covariance.T) / 2)
    return Update(
        posterior=posterior,
        correction=correction,
        sensitivity=sensitivity,
        residual=residual,
        gain=gain,
        whitener=whitener,
        innovations=innovations,
    )


def predict(
    method: Linearisation, advance: Callable[[Any], Any], noise_root: Array, posterior: Gaussian, point: Any
) -> Prediction:
    """Move on by one step, linearising at `point`."""
    moved = advance(point)
    affine, _ = method.linearise(lambda delta: (advance(point.plus(delta)).minus(moved), None), posterior.covariance)
    transition, noise = affine.matrix, noise_root @ noise_root.T
    if affine.scatter is not None:
        noise += affine.scatter @ affine.scatter.T
        sigma, root = square_root(noise)
        noise_root = sigma[:, None] * root
    mean = moved.plus(affine.value + transition @ posterior.mean.minus(point))
    return Prediction(Gaussian(mean, transition @ posterior.covariance @ transition.T + noise), transition, noise_root)


def _fit(
    method: Linearisation,
    observe: Callable[[Array], tuple[Array, Array]],
    covariance: Array,
    observed: Array,
    gate: Array,
    start: Array,
    fixed: Array,
) -> _Attempt:
    """Find the channels to use and the point to linearise about."""
    channels, size = observed.shape[0], start.shape[0]
    identity = jnp.eye(channels)

    def attempt(last: _Attempt) -> _Attempt:
        affine, sigma = method.linearise(lambda delta: observe(last.offset + delta), covariance)
        used = last.used & ~jnp.isinf(sigma)
        all_rows = affine.matrix / sigma[:, None]
        all_residuals = (observed - affine.value) / sigma + all_rows @ last.offset
        all_cross = all_rows @ covariance
        sensitivity, cross = (jnp.where(used[:, None], rows, 0.0) for rows in (all_rows, all_cross))
        residual = jnp.where(used, all_residuals, 0.0)
        spread, variance, scatter = cross @ sensitivity.T + identity, 1 + jnp.sum(all_cross * all_rows, axis=1), None
        if affine.scatter is not None:
            rows = affine.scatter / sigma[:, None]
            scatter = jnp.where(used & used[:, None], rows @ rows.T, 0.0)
            spread, variance = spread + scatter, variance + jnp.sum(rows**2, axis=1)
        whitener = solve_triangular(jnp.linalg.cholesky(spread), identity, lower=True)
        weights = residual @ whitener.T @ whitener
        correction = weights @ cross

        def is_curved() -> Array:
            miss = (observe(correction)[0] - affine.value) / sigma - all_rows @ (correction - last.offset)
            return ~jnp.all(~used | (jnp.abs(miss) < _LINEARITY))

        curved = jax.lax.cond(~fixed & (last.repeats < method.most_repeats), is_curved, lambda: False)
        # Each channel against the prior and all other channels together, so that one bad port stands out.
        score = jnp.abs(weights) / jnp.linalg.norm(whitener, axis=0)
        suspect = jnp.where(score > gate, score, 0.0)
        drop = (suspect.max() > _WILD) | ((suspect.max() > 0) & ~curved)

        # Newton's step overshoots on an exponential, so the point moves out by one prior sigma a repeat at most.
        length = jnp.sqrt(jnp.maximum(weights @ sensitivity @ correction, 1e-300))
        onward = correction * jnp.minimum(1.0, (last.repeats + 1) / length)
        return _Attempt(
            offset=jnp.where(drop, start, onward),
            used=used & ~(drop & (jnp.arange(channels) == suspect.argmax())),
            repeats=jnp.where(drop, 0, last.repeats + 1),
            done=~drop & ~curved,
            residual=all_residuals,
            sigma=sigma,
            variance=variance,
            sensitivity=sensitivity,
            cross=cross,
            whitener=whitener,
            scatter=scatter,
        )

    scatters = jax.eval_shape(lambda: method.linearise(lambda delta: (delta, None), covariance))[0].scatter is not None
    rows, empty = jnp.zeros((channels, size)), jnp.zeros(channels)
    first = _Attempt(
        offset=start,
        used=~jnp.isnan(observed),
        repeats=jnp.array(0),
        done=jnp.array(False),
        residual=empty,
        sigma=empty,
        variance=empty,
        sensitivity=rows,
        cross=rows,
        whitener=identity,
        scatter=identity if scatters else None,
    )
    return jax.lax.while_loop(lambda last: ~last.done, attempt, first)
