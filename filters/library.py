"""The public function that filters and smooths any model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from recon.errors import ComputationError, InputError, choose
from recon.filters.adaptive import Matching
from recon.filters.arrays import covariances, decorrelated, numbers, roots, rows_of
from recon.filters.consistency import log_likelihood
from recon.filters.functions import Functions, Row, Traced
from recon.filters.model import Estimates, Gaussian, Problem, Vector
from recon.filters.passes import KALMAN_FILTERS, Diverged, ForwardPass, named_filter
from recon.runtime import Floats, check_count, join, numerics, take

_MOST_ITERATIONS = 1000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """What `estimate` returns, with a row for each row of the data. See docs/reference/filter-library.md."""

    mean: Floats
    covariance: Floats
    filtered_mean: Floats
    filtered_covariance: Floats
    innovation: Floats
    innovation_sigma: Floats
    rejected: NDArray[np.bool_]
    log_likelihood: float
    measurement_noise_factor: Floats
    process_noise_factor: Floats

    @property
    def sigma(self) -> Floats:
        """Of `mean`."""
        return np.asarray(np.sqrt(np.maximum(np.einsum("kii->ki", self.covariance), 0.0)))

    def __repr__(self) -> str:
        steps, size = self.mean.shape
        return f"<Solution: {steps} steps of {size} states, with {self.rejected.sum()} samples rejected>"


@numerics()
def estimate(
    step: Callable[..., Any],
    measure: Callable[..., Any],
    data: ArrayLike,
    *,
    mean: ArrayLike,
    covariance: ArrayLike,
    process_noise: ArrayLike,
    measurement_noise: ArrayLike,
    inputs: Any = None,
    filter: str = "ekf",
    iterations: int = 1,
    gate: float | None = None,
    memory: int = 200,
) -> Solution:
    """Estimate the state at each row of the data, by a Kalman filter and the Fraser-Potter smoother.

    Args:
        step: From the state at one row to that at the next. It is written with `jax.numpy`.
        measure: From the state to the row of data that it should give, likewise.
        data: A row for each step, and a column for each channel. NaN is a missing sample.
        mean, covariance: Of the state at the first row, before that row is used.
        process_noise, measurement_noise: The covariance that each step adds to the state, and that of each row's
            noise. Each is one variance, a vector of variances, a matrix, or a matrix for each row.
        inputs: An array, or a tuple or dict of arrays, with a row for each step. Both functions then get that row too.
        filter: "ekf", "ukf", or "adaptive", which is the EKF that also estimates the size of each noise.
        iterations: Passes of the filter and the smoother. Each later one is linearised about the one before.
        gate: A sample is rejected if it lies over this many sigmas from all other evidence. By default none is.
        memory: The number of samples over which the adaptive filter averages.

    Raises InputError for bad input, and ComputationError if the estimate stops being finite.
    """
    choose("filter", filter, list(KALMAN_FILTERS))
    check_count("iterations", iterations, 1, _MOST_ITERATIONS)
    check_count("memory", memory, 10, 10**9)
    if gate is not None and not (isinstance(gate, Real) and gate > 0):
        raise InputError(f"gate: must be a number of sigmas, greater than zero; got {gate!r}")
    state, observed = np.atleast_1d(numbers("mean", mean)), numbers("data", data, missing=True)
    if state.ndim != 1 or not state.size:
        raise InputError(f"mean: must be a vector; got shape {state.shape}")
    if observed.ndim not in (1, 2) or not observed.size:
        raise InputError(f"data: needs a row for each step and a column for each channel; got shape {observed.shape}")
    observed = observed.reshape(len(observed), -1)
    size, (steps, channels) = len(state), observed.shape

    prior = Gaussian(Vector(state), covariances("covariance", covariance, size)[0])
    noise_root = roots(covariances("process_noise", process_noise, size, steps))
    noise = covariances("measurement_noise", measurement_noise, channels, steps, definite=True)
    decorrelation, sigma, observed = decorrelated(noise, observed)
    rows = Row(rows_of("inputs", inputs, steps), np.broadcast_to(noise_root, (steps, size, size)), decorrelation, sigma)
    first = take(rows.inputs, 0)
    model = Functions(
        Traced.of("step", step, state, first, size), Traced.of("measure", measure, state, first, channels)
    )
    problem = Problem(model, prior, rows, observed, np.full(channels, np.inf if gate is None else float(gate)))

    chosen, reference = named_filter(filter, Matching.start(memory, np.ones(channels, bool), size, size)), None
    try:
        with np.errstate(all="ignore"):
            for _ in range(1, iterations):
                reference = ForwardPass(problem, chosen, reference).smoothed_path()
            return _solution(problem, ForwardPass(problem, chosen, reference, sampled_steps=np.arange(steps)))
    except Diverged as failure:
        raise ComputationError(
            f"the estimate stopped being finite at row {failure.step}; check that step and measure, and their "
            "derivatives, are finite there, and that the noises are not far too small"
        ) from None


def _solution(problem: Problem, forward: ForwardPass) -> Solution:
    smoothed, found, factors = _whole(forward.smoothed(), len(problem.observed)), forward.innovations, forward.factors
    return Solution(
        mean=smoothed.mean.x,
        covariance=smoothed.covariance,
        filtered_mean=forward.sampled.mean.x,
        filtered_covariance=forward.sampled.covariance,
        innovation=found.value,
        innovation_sigma=found.sigma,
        rejected=found.rejected,
        log_likelihood=log_likelihood(found, problem.gate),
        measurement_noise_factor=np.ones(found.value.shape) if factors is None else factors.sensor,
        process_noise_factor=np.ones(smoothed.mean.x.shape) if factors is None else factors.process,
    )


def _whole(chunks: Iterator[tuple[int, Estimates]], steps: int) -> Gaussian:
    return take(join([Gaussian(each.mean, each.own) for _, each in chunks][::-1]), slice(steps))
