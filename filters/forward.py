"""A chunk of the forward filter, compiled: linearised as it goes, or about a path whose Jacobians are found first."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from recon.compilation import compiled, looped, rowwise
from recon.filters.adaptive import Factors, Matching
from recon.filters.ekf import nudged, tangent
from recon.filters.kalman import Move, Sensing, Update, linear_update, predict, update
from recon.filters.model import Affine, Gaussian, Innovations, Linearisation, Linearised, Model, Vector
from recon.runtime import Array, select


class Belief(NamedTuple):
    state: Gaussian
    matching: Matching | None


class Setting(NamedTuple):
    """What every step shares."""

    gate: Array
    watched: Array


class Record(NamedTuple):
    """Of one step, after its update."""

    innovations: Innovations
    factors: Factors | None
    mean: Any
    variance: Array
    covariance: Array  # between the watched elements
    gain: Array  # given if all are watched


class Tangents(NamedTuple):
    """The model of one step, for offsets from a reference path."""

    sensing: Affine
    sigma: Array
    motion: Affine  # its value has every element, and its matrix only the rows of those that move
    noise_root: Array


@compiled
def filter_chunk(
    method: Linearisation, model: Model, setting: Setting, belief: Belief, rows: Any
) -> tuple[Belief, Linearised, Record]:
    """About the filter's own estimate, or about a reference where the rows have one."""
    bound: Any = looped if method.is_tangent else partial  # sigma points are better taken all at once
    sensed, expected, moved = (bound(each, (method, model)) for each in (_sensed, _expected, _moved))

    def step(belief: Belief, row: Any) -> tuple[Belief, tuple[Linearised, Record]]:
        (mean, covariance), (inputs, observed, moves, reference) = belief.state, row
        given, about = (False, mean) if reference is None else (reference[0], select(reference[0], reference[1], mean))

        def move(posterior: Gaussian) -> Move:
            point = posterior.mean if reference is None else select(reference[0], reference[1], posterior.mean)
            (value, matrix, scatter), reached, noise_root = moved((inputs, point, posterior.covariance))
            offset = jnp.zeros(len(covariance)) if reference is None else posterior.mean.minus(point)
            reached = reached.plus(offset.at[: len(value)].set(value + matrix @ offset))
            still = Move(posterior.mean, jnp.eye(*matrix.shape), *jax.tree.map(jnp.zeros_like, (noise_root, scatter)))
            return select(moves, Move(reached, matrix, noise_root, scatter), still)

        def take_in(factors: Array) -> Update:
            def linearise(offset: Array) -> tuple[Affine, Array]:
                affine, sigma = sensed((inputs, about, belief.state, offset))
                return affine, sigma * factors

            sensing = Sensing(
                linearise=linearise,
                start=jnp.zeros(len(covariance)) if reference is None else jnp.where(given, about.minus(mean), 0.0),
                expected=(lambda delta: expected((inputs, about, mean, delta))) if method.is_tangent else None,
                most_repeats=method.most_repeats,
                scatters=not method.is_tangent,
            )
            return update(sensing, belief.state, observed, setting.gate)

        return _step(belief, take_in, move, setting.watched)

    belief, outputs = jax.lax.scan(step, belief, rows)
    return belief, *outputs


@rowwise
def tangents(model: Model, row: Any) -> Tangents:
    """A row has the inputs, the reference, and the reference at the next step."""
    inputs, reference, following = row
    (advance, noise_root), sensors = model.dynamics(reference, inputs), model.sensors(reference, inputs)
    size = jax.eval_shape(reference.minus, reference).size
    sensing, sigma = tangent(lambda delta: sensors(nudged(reference, delta)), size)
    motion, moved = tangent(_change(advance, reference, len(noise_root), True), size)
    return Tangents(sensing, sigma, motion._replace(value=moved.minus(following)), noise_root)


@compiled
def linear_chunk(
    setting: Setting, belief: Belief, rows: Any, reference: Any, last: Any
) -> tuple[Belief, Linearised, Record]:
    """The rows hold the Tangents about the `reference`, which goes on to `last`. The result lacks their transitions."""

    def step(belief: Belief, row: Any) -> tuple[Belief, tuple[Linearised, Record]]:
        ((value, sensitivity, _), sigma, (drift, transition, _), noise_root), observed = row

        def take_in(factors: Array) -> Update:
            channels = Affine(value + sensitivity @ belief.state.mean.x, sensitivity, None)
            return linear_update(channels, sigma * factors, belief.state, observed, setting.gate)

        def move(posterior: Gaussian) -> Move:
            (moving, reach), offset = transition.shape, posterior.mean.x
            return Move(
                Vector(drift + jnp.append(transition @ offset[:reach], offset[moving:])), transition, noise_root, None
            )

        following, (linearised, record) = _step(belief, take_in, move, setting.watched)
        return following, (
            linearised._replace(origin=None, offset=record.mean.x, transition=None),
            record._replace(mean=None),
        )

    def with_mean(belief: Belief, mean: Any) -> Belief:
        return belief._replace(state=belief.state._replace(mean=mean))

    first = belief.state.mean.minus(jax.tree.map(lambda leaf: leaf[0], reference))
    belief, outputs = jax.lax.scan(step, with_mean(belief, Vector(first)), rows)
    linearised, record = outputs
    means = jax.vmap(type(last).plus)(reference, linearised.offset)
    return with_mean(belief, last.plus(belief.state.mean.x)), linearised, record._replace(mean=means)


@rowwise
def misses(model: Model, row: Any) -> Array:
    """By how much each channel's linearisation about a reference misses at a state."""
    inputs, reference, state = row
    offset, sensors = state.minus(reference), model.sensors(reference, inputs)
    value, change = jax.jvp(lambda share: sensors(nudged(reference, share * offset))[0], (0.0,), (1.0,))
    return sensors(state)[0] - value - change


def _sensed(shared: tuple[Linearisation, Model], row: Any) -> tuple[Affine, Array]:
    """The channels about an offset from the prior mean, and their sigmas."""
    (method, model), (inputs, about, prior, offset) = shared, row
    sensors = model.sensors(about, inputs)
    return method.linearise(lambda delta: sensors(prior.mean.plus(offset + delta)), prior.covariance)


def _expected(shared: tuple[Linearisation, Model], row: Any) -> Array:
    inputs, about, mean, offset = row
    return shared[1].sensors(about, inputs)(mean.plus(offset))[0]


def _moved(shared: tuple[Linearisation, Model], row: Any) -> tuple[Affine, Any, Array]:
    """The step about a point, the state that the point moves to, and G."""
    (method, model), (inputs, point, covariance) = shared, row
    advance, noise_root = model.dynamics(point, inputs)
    return *method.linearise(_change(advance, point, len(noise_root), method.is_tangent), covariance), noise_root


def _change(
    advance: Callable[[Any], Any], point: Any, moving: int, is_tangent: bool
) -> Callable[[Array], tuple[Array, Any]]:
    """From a delta at `point` to that of the elements that move, a step later; and the state that `point` moves to."""

    def change(delta: Array) -> tuple[Array, Any]:
        reached = advance(nudged(point, delta) if is_tangent else point.plus(delta))
        moved = jax.lax.stop_gradient(reached) if is_tangent else advance(point)
        return reached.minus(moved)[:moving], moved

    return change


def _step(
    belief: Belief, take_in: Callable[[Array], Update], move: Callable[[Gaussian], Move], watched: Array
) -> tuple[Belief, tuple[Linearised, Record]]:
    """`take_in` is given the factors on the channels' sigmas."""
    matching = belief.matching
    factors = matching.factors() if matching else None
    updated = take_in(factors.sensor if factors else 1.0)
    (mean, covariance), moved = updated.posterior, move(updated.posterior)
    if matching:
        matching = matching.learn(updated)
        moved = moved._replace(noise_root=moved.noise_root * matching.factors().process)
        matching = matching.moved(moved.transition, moved.noise_root)
    predicted, noise_root = predict(moved, covariance)
    linearised = Linearised(
        origin=mean,
        offset=jnp.zeros(len(covariance)),
        correction=updated.correction,
        sensitivity=updated.sensitivity,
        residual=updated.residual,
        transition=moved.transition,
        noise_root=noise_root,
        model_root=None if moved.scatter is None else moved.noise_root,
    )
    kept = (covariance, updated.gain) if watched is None else (covariance[watched[:, None], watched], None)
    record = Record(updated.innovations, factors, mean, jnp.diag(covariance), *kept)
    return Belief(predicted, matching), (linearised, record)
