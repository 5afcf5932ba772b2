"""How far the onboard propagator drifts, and aerobraking in Mars's measured gravity. The variants are murri.py's."""

import runpy
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import loky
import pandas as pd
import xarray as xr
from support import SHARED

from figures.cells import table
from figures.pages import ROOT
from recon.runtime import numerics
from recon.studies.aerobraking import propagator
from recon.studies.aerobraking.mission import fly_mission
from recon.studies.aerobraking.scenario import load_aerobraking
from recon.studies.campaign import run_seed

murri = SimpleNamespace(**runpy.run_path(str(ROOT / "examples" / "papers" / "murri.py")))
FINER = 4  # onboard steps, in place of each one
GMM3 = SHARED / "planets" / "gmm3_120_sha.tab"
ALTITUDE_LIMITS = {"arc-odyssey-like": 40, "arc-venus": 15, "arc-titan": 70}  # m, in the report
REPORTED = {("arc-odyssey-like", murri.TIMING): 0.3, ("arc-update", murri.ALTITUDE): 1000}
Flown = Callable[[str], xr.Dataset]


def finer_timing(scenario: Path, runs: int) -> pd.Series:
    """Each mission's worst error of timing, with shorter onboard steps.

    No key sets those steps, so they are changed in a process of its own. Its cache is off, because programs are
    stored by a hash of the source, which does not see the change.
    """

    def fly() -> list[float]:
        propagator.ONBOARD = propagator.ONBOARD._replace(steps=FINER * propagator.ONBOARD.steps)
        with numerics():
            loaded = load_aerobraking(scenario, {})
            missions = [fly_mission(loaded, run_seed(seed, number))["orbits"] for number in range(runs)]
        return [max(abs(orbit["reconstructed_timing_error"]) for orbit in orbits) for orbits in missions]

    seed = murri.SEED
    with loky.ProcessPoolExecutor(1, env={"JAX_ENABLE_COMPILATION_CACHE": "false"}) as pool:
        return pd.Series(pool.submit(fly).result())


def drift(flown: Flown, out: Path) -> pd.DataFrame:
    rows = {("`arc-update`", murri.TIMING): murri.summary(murri.per_mission(flown("arc-update"))[murri.TIMING])}
    for name, limit in ALTITUDE_LIMITS.items():
        errors = murri.per_mission(flown(name))[murri.ALTITUDE]
        rows[f"`{name}`", murri.ALTITUDE] = murri.summary(errors) | murri.under(limit, errors)
    for (name, key), paper in REPORTED.items():
        errors = murri.per_mission(flown(name))[key]
        rows[f"`{name}`", key] = murri.summary(errors) | murri.verdict(paper, errors)
    finer = finer_timing(out / "arc-odyssey-like" / "scenario.toml", len(flown("arc-odyssey-like").run))
    rows["`arc-odyssey-like`", "Timing with a quarter of the onboard step, s"] = murri.summary(finer)
    return table(rows)


def in_gmm3(flown: Flown, degrees: tuple[int, ...]) -> dict[str, pd.DataFrame]:
    errors = {
        (str(degree), key): murri.summary(murri.per_mission(flown(f"degree-{degree}"))[key])
        for degree in degrees
        for key in (murri.TIMING, murri.ALTITUDE)
    }
    unbiased = murri.per_mission(flown("gmm3-unbiased"))
    return {
        "bias": murri.bias_table(flown, {"No bias": "gmm3-unbiased", "Default": "gmm3-default"}),
        "degrees": table(errors),
        "burns": table({"`gmm3-unbiased`": {key: murri.mean(unbiased[key]) for key in (murri.BURNS, murri.DELTA_V)}}),
    }


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame] | None:
    if not GMM3.exists():
        return None
    flown = cache(lambda name: murri.fly(name, out, GMM3, trial=trial))
    degrees = murri.DEGREES[:1] if trial else murri.DEGREES  # each has a program to compile
    return {"propagator": drift(flown, out)} | in_gmm3(flown, degrees)
