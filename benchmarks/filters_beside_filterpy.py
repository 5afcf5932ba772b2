"""One forward pass of each filter, beside the same filter and model in filterpy."""

import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import filterpy_filters
import jax
import numpy as np
from figures.cells import significant, table
from numpy_model import minus

import recon
from recon.filters.model import Problem
from recon.filters.passes import Filter, ForwardPass
from recon.reconstruction.estimation.passes import filter_for
from recon.reconstruction.flight import Flight, prepare
from recon.runtime import join, numerics, take

BASELINES: dict[str, tuple[str, Callable[[Problem], filterpy_filters.Extended]]] = {
    "EKF": ("ekf", filterpy_filters.Extended),
    "EKF, against the batched baseline": ("ekf", partial(filterpy_filters.Extended, batched=True)),
    "UKF": ("ukf", filterpy_filters.Unscented),
    "Adaptive": ("adaptive", filterpy_filters.Adaptive),
}
TOLERANCE = 1e-5  # sigmas
STEPS = 2048  # filterpy would take a quarter of an hour over the whole flight


class Measurement(NamedTuple):
    first: float  # s, with any compiling
    warm: float
    baseline: float
    difference: float  # the largest of any state or sigma at any step, in sigmas


def measure(flight: Flight, label: str, steps: int | None = None) -> Measurement:
    """filterpy neither rejects samples nor repeats an update, so both are turned off in ours."""
    name, baseline = BASELINES[label]
    problem, (method, matching) = flight.problem(), filter_for(flight, name)
    inputs, observed = take((problem.inputs, problem.observed), slice(steps))
    problem = problem._replace(inputs=inputs, observed=observed, gate=np.inf * problem.gate, watched=None)
    times = []
    for _ in range(4):
        start = time.perf_counter()
        forward = ForwardPass(problem, Filter(method._replace(most_repeats=0), matching))
        times.append(time.perf_counter() - start)
    chunks = [(each.mean, filterpy_filters.attitude_last(np.sqrt(each.variance))) for _, each in forward.filtered()]
    means, sigmas = take(join(chunks[::-1]), slice(len(observed)))

    start = time.perf_counter()
    their_states, their_sigmas = filterpy_filters.run(baseline(problem), problem)
    elapsed = time.perf_counter() - start
    misses = [minus(ours, theirs) for ours, theirs in zip(np.column_stack(means), their_states, strict=True)]
    difference = np.max(np.abs([misses, sigmas - their_sigmas]) / sigmas)
    return Measurement(times[0], float(np.median(times[1:])), elapsed, float(difference))


def compare(steps: int = STEPS) -> dict[str, dict[str, dict[str, str]]]:
    """This must be the first use of JAX in its process."""
    os.environ.setdefault("PJRT_NPROC", "1")  # as the command line does
    jax.config.update("jax_enable_compilation_cache", False)
    rows = {}
    with tempfile.TemporaryDirectory() as folder, numerics():
        recon.simulate("msl", folder)
        flight = prepare(recon.load_case(folder))
        for label in BASELINES:
            first, warm, baseline, difference = measure(flight, label, steps)
            if not difference < TOLERANCE:
                raise RuntimeError(f"{label}: differs from filterpy by {difference:.0e} sigma")
            rows[label] = {
                "Compile, s": "" if "batched" in label else f"{first - warm:.1f}",
                "Pass, s": f"{warm:.2f}",
                "filterpy, s": significant(baseline),
                "Times faster": f"{baseline / warm:.0f}",
                "Largest difference, sigmas": f"{difference:.0e}".replace("e-0", "e-"),
            }
    return {"filterpy": rows}


if __name__ == "__main__":
    print(table(compare()["filterpy"]).to_string())
