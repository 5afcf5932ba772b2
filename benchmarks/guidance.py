"""Guided aerocaptures in a compiled batch, beside the same guidance in NumPy and SciPy. And each estimator's cost."""

import time
import timeit
from collections.abc import Sequence
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from numpy_guidance import nominal

import recon
from recon.formats.tables.sources import Sources
from recon.guidance import bench
from recon.guidance.bench import BATCH
from recon.guidance.dispersed import draw_flights
from recon.guidance.software import load_software
from recon.runtime import numerics, silent
from recon.scenario.loading import load_scenario

ESTIMATORS = ("scale-factor", "exponential", "hybrid", "polynomial", "pens", "lstm", "bayes")
STATED = ("model_bytes", "memory_bytes", "operations_per_update")


@numerics()
def flights() -> tuple[float, float]:
    """The seconds that one aerocapture takes: in a batch of dispersed ones, and undispersed in NumPy and SciPy."""
    software = load_software(load_scenario("wagner-low-orbit"))
    pilot, draws = software.with_estimator("table", Sources(Path()), silent), draw_flights(software, 0, 0, BATCH)[0]
    ours = min(timeit.repeat(lambda: bench.fly(pilot, draws), number=1, repeat=3)) / BATCH
    flight, entry = nominal(software)
    start = time.perf_counter()
    flight.guided(entry)
    return ours, time.perf_counter() - start


@numerics()
def updates(names: Sequence[str] = ESTIMATORS) -> pd.DataFrame:
    """A row for each estimator, with the `seconds` of one update and the costs that its model states."""
    source = recon.fit_atmosphere(recon.sample_atmosphere("gram-like", 500).sel(altitude=slice(0, None)))
    seconds = np.arange(500.0)
    place, vector = recon.Place(100e3 - 150 * seconds, 0 * seconds, 0 * seconds, 3e3 * seconds), np.ones((500, 3))
    samples = recon.Sample(
        3 * seconds,
        place,
        0.02 * np.exp(-place.altitude / 8e3),
        *np.zeros((2, 500)),
        3e3 * vector,
        -vector,
        0 * seconds,
    )

    @jax.jit
    def run(estimator, samples):
        return jax.lax.scan(
            lambda memory, sample: (estimator.observe(memory, sample), None), estimator.start(), samples
        )

    def costs(name: str) -> dict[str, float]:
        model = recon.fit_onboard(source, name, **{"budget": "quick"} if name == "lstm" else {})
        estimator = recon.load_estimator(model)
        times = timeit.repeat(lambda: jax.block_until_ready(run(estimator, samples)), number=1, repeat=5)
        return {"seconds": min(times) / len(seconds)} | {key: model.attrs[key] for key in STATED}

    return pd.DataFrame(map(costs, names), list(names))


if __name__ == "__main__":
    ours, baseline = flights()
    print(f"One aerocapture, in one process: {ours:.3f} s in a batch of {BATCH} dispersed ones")
    print(f"In NumPy and SciPy, undispersed: {baseline:.1f} s. Ratio: {baseline / ours:.0f}")
    print(updates().to_string())
