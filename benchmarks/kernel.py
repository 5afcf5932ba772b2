"""One step of the warm filter and smoother beside its bare matrix algebra, and a tape beside XLA."""

import os
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial

import jax
import numpy as np
from figures.cells import table
from scipy.linalg.lapack import dpotrf, dtrtri

import recon
from recon.compilation import compiled, rowwise
from recon.filters.forward import tangents
from recon.filters.passes import Filter, ForwardPass
from recon.flight_model.dynamics import noise_names
from recon.reconstruction.estimation.passes import Method
from recon.reconstruction.estimation.start import start
from recon.reconstruction.flight import prepare
from recon.runtime import BLOCK, numerics, over_chunks, silent, take

Product = tuple[int, int, int]  # rows, inner size and columns
Rows = dict[str, dict[str, str]]


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of several."""
    times = []
    for _ in range(repeats):
        begun = time.perf_counter()
        work()
        times.append(time.perf_counter() - begun)
    return min(times)


def bare(products: list[Product], factorised: int) -> float:
    """Seconds in BLAS and LAPACK for these products and one inverse Cholesky factor, with every matrix in the cache."""
    total, count, square = 0.0, 200, np.eye(factorised) + 0.01
    for rows, inner, columns in products:
        left, right = np.broadcast_to(np.ones((rows, inner)), (count, rows, inner)), np.ones((inner, columns))
        out = np.lib.stride_tricks.as_strided(
            result := np.empty((rows, columns)), (count, rows, columns), (0, *result.strides)
        )
        total += seconds(partial(np.matmul, left, right, out=out), 7)
    if factorised:
        total += seconds(lambda: [dtrtri(dpotrf(square)[0]) for _ in range(count)], 7)
    return total / count


def measure(scenario: str) -> tuple[Rows, Rows]:
    """The rows of the table of steps, and of the table of Jacobians."""
    with tempfile.TemporaryDirectory() as folder:
        recon.simulate(scenario, folder)
        plan = start(prepare(recon.load_case(folder)), Method("ekf"), silent)
    flight, problem = plan.flight, plan.flight.problem()
    rows = take((problem.inputs, plan.reference, plan.reference), slice(BLOCK))
    transition, (steps, _) = tangents(problem.model, rows).motion.matrix, problem.observed.shape
    (d, n), r, q = transition.shape, transition.reach, len(noise_names(flight.model, flight.prior.mean))
    shares = np.bincount(np.sum(~np.isnan(problem.observed), axis=1)) / steps

    forward = bare([(d, r, n), (d, r, d), (d, q, d)], 0)
    for m in np.flatnonzero(shares[1:]) + 1:
        forward += shares[m] * bare([(m, n, n), (m, n, m), (n, m, m), (n, m, n), (n, n, m), (n, m, n)], m)
    c, m = n - d, max(round(shares @ np.arange(len(shares))), 1)
    back = [(d + m, c, c), (q, d, d), (q, d, q), (q, q, d), (q, q, d), (d, d, n), (q, d, n), (d, q, n), (d, q, d)]
    smoother = bare([*back, (d, d, n), (d, d + m, n), (d + q, d, c), (d + q, d, d), (d, d, d)], q)

    passes = [ForwardPass(problem, Filter(), plan.reference)]
    ours = [seconds(lambda: passes.append(ForwardPass(problem, Filter(), plan.reference)))]
    ours.append(seconds(lambda: passes.pop().smoothed_path()))
    algebra = {
        f"{label} of `{scenario}`": {
            "States": str(n),
            "States that vary": str(d),
            "Step, µs": f"{taken / steps * 1e6:.0f}",
            "Bare algebra, µs": f"{limit * 1e6:.0f}",
            "Ratio": f"{taken / steps / limit:.1f}",
        }
        for label, taken, limit in zip(("Filter", "Smoother"), ours, (forward, smoother), strict=True)
    }

    function = tangents.__wrapped__  # type: ignore[attr-defined]
    by_xla = partial(over_chunks, partial(compiled(jax.vmap(function, (None, 0))), problem.model))
    jacobians, per_step = {}, []
    for label, run in (("Tape", partial(rowwise(function), problem.model)), ("XLA", by_xla)):
        first, warm = seconds(partial(run, rows), 1), seconds(partial(run, rows))
        jacobians |= {f"{label}: build, s": f"{first - warm:.1f}", f"{label}: step, µs": f"{warm / BLOCK * 1e6:.0f}"}
        per_step.append(warm)
    return algebra, {f"`{scenario}`": jacobians | {"XLA's step over the tape's": f"{per_step[1] / per_step[0]:.0f}"}}


def compare(scenarios: Sequence[str] = ("msl", "msl-flown")) -> dict[str, Rows]:
    """This must be the first use of JAX in its process."""
    os.environ.setdefault("PJRT_NPROC", "1")  # as the command line does
    jax.config.update("jax_enable_compilation_cache", False)
    found: dict[str, Rows] = {"step": {}, "jacobians": {}}
    with numerics():
        for scenario in scenarios:
            for rows, more in zip(found.values(), measure(scenario), strict=True):
                rows |= more
    return found


def main() -> None:
    for rows in compare().values():
        print(table(rows).to_string())


if __name__ == "__main__":
    main()
