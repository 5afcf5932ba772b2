"""The update and prediction that every filter shares, in discrete time and on an error state."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular

from recon.filters.model import Affine, Gaussian, Innovations
from recon.filters.square_root import square_root
from recon.runtime import Array

# The update is repeated about its own result while the linear prediction misses by more than this many noise sigmas.
_LINEARITY = 1.0
# A sample this far from the other channels is dropped at once, before it can drag the linearisation point away.
_WILD = 100.0
_FEW = 4  # channels
_WORTH_NARROWING = 50_000  # multiplications in H P


class Update(NamedTuple):
    """Measurement rows are scaled so that their noise is white, and are zero where not used."""

    posterior: Gaussian
    correction: Array
    sensitivity: Array
    residual: Array
    gain: Array
    whitener: Array  # inverse Cholesky factor of the innovation covariance
    innovations: Innovations


class Sensing(NamedTuple):
    """The channels of one step, as functions of a delta from the prior mean."""

    linearise: Callable[[Array], tuple[Affine, Array]]  # about that delta, with each noise sigma
    start: Array  # the delta to linearise about first
    expected: Callable[[Array], Array] | None = None  # given if the update may be repeated about its own result
    most_repeats: Array = 0
    scatters: bool = False  # whether the linearisation has a scatter


class Move(NamedTuple):
    """From one step's posterior to the next step. Its matrices have rows for the elements that move."""

    mean: Any
    transition: Array  # F; columns of zeros may be left off its end
    noise_root: Array  # G
    scatter: Array | None  # of the linearisation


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


def update(sensing: Sensing, prior: Gaussian, observed: Array, gate: Array) -> Update:
    """Take in one step's samples."""
    fit = _fit(sensing, prior.covariance, observed, gate)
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
    posterior = Gaussian(prior.mean.plus(correction), covariance)
    return Update(
        posterior=posterior,
        correction=correction,
        sensitivity=sensitivity,
        residual=residual,
        gain=gain,
        whitener=whitener,
        innovations=innovations,
    )


def linear_update(channels: Affine, sigma: Array, prior: Gaussian, observed: Array, gate: Array) -> Update:
    """As `update`, for channels that are linear in a delta from the prior mean.

    Most steps have few samples or none, and then only the rows of those few are multiplied.
    """
    (count, size), sampled = channels.matrix.shape, ~jnp.isnan(observed)
    rows, zero, unknown, no = (
        jnp.zeros((count, size)),
        jnp.zeros(count),
        jnp.full(count, jnp.nan),
        jnp.zeros(count, bool),
    )
    nothing = Update(
        prior,
        jnp.zeros(size),
        rows,
        zero,
        rows.T,
        jnp.eye(count),
        Innovations(unknown, unknown, zero, unknown, sigma, no, no),
    )

    def among(kept: Array) -> Update:
        affine = Affine(channels.value[kept], channels.matrix[kept], None)
        return update(Sensing(lambda _: (affine, sigma[kept]), jnp.zeros(size)), prior, observed[kept], gate[kept])

    def few() -> Update:
        kept = jnp.argsort(~sampled, stable=True)[:_FEW]
        found = among(kept)

        places = kept == jnp.arange(count)[:, None]

        def widened(whole: Array, part: Array) -> Array:
            return jnp.where(places.any(axis=1), part[places.argmax(axis=1)].T, whole.T).T

        return found._replace(
            sensitivity=widened(rows, found.sensitivity),
            residual=widened(zero, found.residual),
            gain=widened(rows, found.gain.T).T,
            whitener=widened(nothing.whitener, found.whitener @ places.T),
            innovations=jax.tree.map(widened, nothing.innovations, found.innovations),
        )

    branches = [
        lambda: nothing,
        *[few] * (count * size**2 > _WORTH_NARROWING and count > _FEW),
        lambda: among(slice(None)),
    ]
    found: Update = jax.lax.switch(sampled.any().astype(int) + (sampled.sum() > _FEW), branches)
    return found


def predict(move: Move, covariance: Array) -> tuple[Gaussian, Array]:
    """The next step's prior, and G with any scatter of the linearisation."""
    noise_root, moving = move.noise_root, len(move.noise_root)
    noise = noise_root @ noise_root.T
    if move.scatter is not None:
        noise += move.scatter @ move.scatter.T
        sigma, root = square_root(noise)
        noise_root = sigma[:, None] * root
    reach = move.transition.shape[1]
    # Copying one block of an asymmetric matrix to its mirror image, as below, can double round-off at each step.
    covariance = (covariance + covariance.T) / 2
    rows = move.transition @ covariance[:reach]
    rows = rows.at[:, :moving].set(rows[:, :reach] @ move.transition.T + noise)
    return Gaussian(
        move.mean, covariance.at[:moving].set(rows).at[moving:, :moving].set(rows[:, moving:].T)
    ), noise_root


def _fit(sensing: Sensing, covariance: Array, observed: Array, gate: Array) -> _Attempt:
    """Find the channels to use and the point to linearise about."""
    start, channels = sensing.start, len(observed)
    identity = jnp.eye(channels)

    def attempt(last: _Attempt) -> _Attempt:
        affine, sigma = sensing.linearise(last.offset)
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
            assert sensing.expected is not None
            miss = (sensing.expected(correction) - affine.value) / sigma - all_rows @ (correction - last.offset)
            return ~jnp.all(~used | (jnp.abs(miss) < _LINEARITY))

        curved = jnp.array(False)
        if sensing.expected is not None:
            curved = jax.lax.cond(last.repeats < sensing.most_repeats, is_curved, lambda: False)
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

    rows, empty = jnp.zeros((channels, len(start))), jnp.zeros(channels)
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
        scatter=identity if sensing.scatters else None,
    )
    return jax.lax.while_loop(lambda last: ~last.done, attempt, first)
