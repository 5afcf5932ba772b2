"""The benchmarks of the reconstruction: docs/evidence/speed.md. Nothing else should run on the machine meanwhile."""

import platform
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import filters_beside_filterpy
import kernel
import loky
import pandas as pd
import run
import sampling
from support import SHARED

from figures.cells import table
from recon.studies.campaign import Resources, run_campaign

ROUNDS, LONGER = 5, 10


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame | str] | None:
    if not (SHARED / "cases").is_dir():
        return None
    benchmarks = {
        "commands": partial(run.compare, sys.executable, *((1, 1) if trial else (ROUNDS, LONGER))),
        "kernel": partial(kernel.compare, ["msl"]) if trial else kernel.compare,
        "filterpy": partial(filters_beside_filterpy.compare, 32) if trial else filters_beside_filterpy.compare,
        "sampling": sampling.compare,
    }
    machine, versions, found = hardware(), run.versions(sys.executable), {}
    for name, benchmark in benchmarks.items():
        # A run that is resumed on other hardware must start again.
        found |= alone(benchmark, out / re.sub(r"\W+", "-", f"{machine} {versions}") / f"{name}.jsonl")
    found |= {"machine": f"The figures are from {machine}, with {versions}.", "headline": headline(found, machine)}
    return {name: block if isinstance(block, str) else table(block) for name, block in found.items()}


def hardware() -> str:
    listing = Path("/proc/cpuinfo")
    text = listing.read_text("utf-8") if listing.exists() else ""
    model = re.search(r"model name\s*: (.+)", text)
    return f"{loky.cpu_count()} {'virtual ' * ('hypervisor' in text)}{model[1] if model else platform.machine()} cores"


def alone(benchmark: Callable[[], dict[str, Any]], journal: Path) -> dict[str, Any]:
    """In a new process, where nothing has been compiled yet."""
    (done,) = run_campaign(lambda number, seed: benchmark(), 1, 0, {}, Resources(1, journal=journal))
    if done.failure:
        raise RuntimeError(f"{journal.stem}: {done.failure}")
    return done.result


def headline(found: dict[str, Any], machine: str) -> str:
    first, later = (found["commands"][row]["Time, s"] for row in ("First run", "Later runs"))
    stated, bare = (found["flown"][row]["Time, s"] for row in ("Stated", "Bare"))
    plain, batched = (found["filterpy"][row]["Times faster"] for row in ("EKF", "EKF, against the batched baseline"))
    return (
        f"- On {machine}, an MSL-like entry is reconstructed in {later} s, or in {first} s on the first run, which "
        f"compiles the filter. With every error of a real vehicle it takes {stated} s, or {bare} s if their sigmas "
        "must be learnt from the data.\n"
        f"- A forward pass of the EKF is {plain} times faster than the same model in filterpy, and {batched} times "
        "faster than a batched version of that model."
    )
