"""How closely the methods of reconstruction agree with the EKF."""

import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

import recon
from figures.cells import significant, table
from recon.studies.campaign import Resources, run_campaign

RUNS = 3
RIVALS = {"ukf": "UKF", "adaptive": "Adaptive", "classical": "Classical"}


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame | str]:
    rows = {}
    for scenario in ["ballistic"] if trial else ["ballistic", "msl"]:
        resources = Resources(journal=out / f"{scenario}.jsonl")
        runs = run_campaign(partial(compared, scenario), 1 if trial else RUNS, 0, {}, resources)
        if failures := [run.failure for run in runs if run.failure]:
            raise RuntimeError(f"{scenario}: {failures[0]}")
        for name, label in RIVALS.items():
            medians = pd.DataFrame([run.result[name] for run in runs]).median()
            rows[f"`{scenario}`", label] = {heading: significant(value) for heading, value in medians.items()}
    return {"filters": table(rows)}


def compared(scenario: str, number: int, seed: int) -> dict[str, dict[str, float]]:
    """The run's number is the flight's seed, so that a reader can simulate it."""
    with tempfile.TemporaryDirectory() as folder:
        recon.simulate(scenario, folder, seed=number)
        result = recon.compare(recon.load_case(folder), filters=["ekf", *RIVALS])
    difference, ratio = result["rms_difference"], result["sigma_ratio"]
    return {
        name: {
            "Difference of the median quantity, sigmas": float(difference.sel(filter=name).median()),
            "Difference of the worst quantity, sigmas": float(difference.sel(filter=name).max()),
            "Ratio of density sigmas": float(ratio.sel(filter=name, quantity="density")),
            "Ratio of radius sigmas": float(ratio.sel(filter=name, quantity="radius")),
        }
        for name in RIVALS
    }
