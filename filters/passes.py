"""Run a filter forwards and the smoother backwards over a whole problem, a chunk at a time."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from recon.compilation import compiled
from recon.filters.adaptive import Factors, Matching
from recon.filters.ekf import Extended
from recon.filters.fraser_potter import Information, backward_step
from recon.filters.kalman import predict, update
from recon.filters.model import Estimate, Gaussian, Innovations, Linearisation, Linearised, Model, Problem
from recon.filters.ukf import Unscented
from recon.runtime import CHUNK, Array, Progress, chunk_of, join, over_chunks, select, silent, take

# Linearisations beyond this many bytes are not kept. The backward pass computes them again from each chunk's prior.
MEMORY_BUDGET = 700_000_000


class Filter(NamedTuple):
    method: Linearisation = Extended()
    matching: Matching | None = None  # makes it adaptive


# Each filter's linearisation, and whether it adapts its noise.
KALMAN_FILTERS: dict[str, tuple[Linearisation, bool]] = {
    "ekf": (Extended(), False),
    "ukf": (Unscented(), False),
    "adaptive": (Extended(), True),
}


def named_filter(name: str, matching: Matching) -> Filter:
    """`matching` is where an adaptive one starts from."""
    method, adapts = KALMAN_FILTERS[name]
    return Filter(method, matching if adapts else None)


class _Belief(NamedTuple):
    state: Gaussian
    matching: Matching | None


class _Record(NamedTuple):
    innovations: Innovations
    factors: Factors | None
    mean: Any


class Diverged(ArithmeticError):
    """The estimate stopped being finite, or its covariance positive, at `step`."""

    def __init__(self, step: int, innovations: Innovations) -> None:
        super().__init__(f"the estimate is not finite at step {step}")
        self.step = step
        self.innovations = innovations


class ForwardPass:
    """One run of the forward filter, linearised about its own estimate or about a `reference` path.

    With the EKF, taking each smoothed path as the next reference is Gauss-Newton on the batch least-squares cost.
    """

    def __init__(
        self,
        problem: Problem,
        filter: Filter,
        reference: Any = None,
        progress: Progress = silent,
        keep: bool = True,
        sampled_steps: Array = (),
    ) -> None:
        """The estimates at the `sampled_steps`, which are in order, stay in `sampled` after the pass is smoothed."""
        self.sampled_steps, sampled = np.array(sampled_steps, int), []
        self._problem, self.method, self.reference, self._progress = problem, filter.method, reference, progress
        self._length = len(problem.observed)
        self._beliefs: dict[int, _Belief] = {}
        self._kept: dict[int, Linearised] = {}
        belief = _Belief(jax.tree.map(lambda leaf: np.asarray(leaf, float), problem.prior), filter.matching)
        records, held = [], 0
        for start in range(0, self._length, CHUNK):
            progress("Filtering", start / self._length)
            self._beliefs[start] = belief
            belief, linearised, record = self._run(start)
            records.append(record)
            if (failed := _first_failure(linearised.posterior)) is not None:
                raise Diverged(start + failed, take(join(records).innovations, slice(start + failed + 1)))
            inside = self.sampled_steps // CHUNK == start // CHUNK
            sampled.append(take(linearised.posterior, self.sampled_steps[inside] - start))
            held += sum(leaf.nbytes for leaf in jax.tree.leaves(linearised))
            if keep and held <= MEMORY_BUDGET:
                self._kept[start] = linearised
        self.innovations, self.factors, self.filtered_path = take(join(records), slice(self._length))
        self.sampled = join(sampled)

    def filtered(self) -> Iterator[tuple[int, Estimate]]:
        """Each chunk's first step and forward estimates, last chunk first. The last chunk is padded to full size."""
        identity = np.eye(len(self._problem.prior.covariance))
        following = identity[None]
        for start, linearised in self._backwards("Collecting"):
            retained = identity - linearised.gain @ linearised.sensitivity
            error_transition = np.concatenate([retained[1:], following]) @ linearised.transition
            following = retained[:1]
            yield start, Estimate(*linearised.posterior, error_transition)

    def smoothed(self) -> Iterator[tuple[int, Estimate]]:
        """As `filtered`, but each estimate uses every measurement."""
        size = len(self._problem.prior.covariance)
        information = Information(np.zeros((size, size)), np.zeros(size))
        for start, linearised in self._backwards("Smoothing"):
            information, estimates = _smooth_chunk(information, linearised)
            if (failed := _first_failure(Gaussian(estimates.mean, estimates.covariance))) is not None:
                raise Diverged(min(start + failed, self._length - 1), self.innovations)
            yield start, estimates

    def smoothed_path(self) -> Any:
        """The smoothed state at every step."""
        return take(join([estimates.mean for _, estimates in self.smoothed()][::-1]), slice(self._length))

    def _backwards(self, stage: str) -> Iterator[tuple[int, Linearised]]:
        for start in reversed(self._beliefs):
            self._progress(stage, 1 - start / self._length)
            yield start, self._kept.pop(start) if start in self._kept else self._run(start)[1]

    def _run(self, start: int) -> tuple[_Belief, Linearised, _Record]:
        problem, belief = self._problem, self._beliefs[start]
        index = np.arange(start, start + CHUNK)
        inputs, observed = chunk_of((problem.inputs, problem.observed), start, self._length)
        observed[index >= self._length] = np.nan
        if self.reference is None:
            reference = jax.tree.map(lambda leaf: np.broadcast_to(leaf, (CHUNK, *leaf.shape)), belief.state.mean)
        else:
            reference = chunk_of(self.reference, start, self._length)
        rows = (inputs, observed, reference, index < self._length - 1)
        return _filter_chunk(self.method, problem.model, problem.gate, belief, rows, self.reference is not None)


def curvature(problem: Problem, reference: Any, path: Any) -> Array:
    """How far each channel's linearisation about `reference` misses at `path`, at every step, in its own unit."""
    return over_chunks(partial(_curvature_chunk, problem.model), (problem.inputs, reference, path))


@compiled
def _curvature_chunk(model: Model, rows: Any) -> Array:
    def one(inputs: Any, reference: Any, state: Any) -> Array:
        offset = state.minus(reference)
        value, change = jax.jvp(
            lambda delta: model.observe(reference, reference.plus(delta), inputs)[0], (0 * offset,), (offset,)
        )
        return model.observe(reference, state, inputs)[0] - value - change

    return jax.vmap(one)(*rows)


@compiled
def _filter_chunk(
    method: Linearisation, model: Model, gate: Array, belief: _Belief, rows: Any, use_reference: Array
) -> tuple[_Belief, Linearised, _Record]:
    def step(belief: _Belief, row: Any) -> tuple[_Belief, tuple[Linearised, _Record]]:
        (prior, matching), (inputs, observed, reference, moves) = belief, row
        factors, about = matching.factors() if matching else None, select(use_reference, reference, prior.mean)

        def observe(state: Any) -> tuple[Array, Array]:
            expected, sigma = model.observe(about, state, inputs)
            return expected, sigma * factors.sensor if factors else sigma

        start = jnp.where(use_reference, reference.minus(prior.mean), 0.0)
        updated = update(method, observe, prior, observed, gate, start, use_reference)
        point = select(use_reference, reference, updated.posterior.mean)
        advance, noise_root = model.dynamics(point, inputs)
        if matching:
            matching = matching.learn(updated)
            noise_root *= matching.factors().process
        predicted = predict(method, advance, noise_root, updated.posterior, point)
        matching = matching.moved(predicted.transition, noise_root) if matching else None
        linearised = Linearised(
            posterior=updated.posterior,
            correction=updated.correction,
            sensitivity=updated.sensitivity,
            residual=updated.residual,
            gain=updated.gain,
            transition=predicted.transition,
            noise_root=predicted.noise_root,
            model_root=None if predicted.noise_root is noise_root else noise_root,
        )
        belief = _Belief(select(moves, predicted.prior, updated.posterior), matching)
        return belief, (linearised, _Record(updated.innovations, factors, updated.posterior.mean))

    belief, outputs = jax.lax.scan(step, belief, rows)
    linearised, record = outputs
    return belief, linearised, record


@compiled
def _smooth_chunk(information: Information, linearised: Linearised) -> tuple[Information, Estimate]:
    return jax.lax.scan(backward_step, information, linearised, reverse=True)


def _first_failure(beliefs: Gaussian) -> int | None:
    variances = np.einsum("kii->ki", beliefs.covariance)
    values = np.hstack([variances, *(np.reshape(leaf, (CHUNK, -1)) for leaf in jax.tree.leaves(beliefs.mean))])
    failed = ~np.isfinite(values).all(axis=1) | (variances < -1e-12 * variances.max(axis=0)).any(axis=1)
    return int(failed.argmax()) if failed.any() else None
