"""Guided flights, and what an update of the onboard model gains: docs/evidence/guidance-results.md."""

import runpy
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import xarray as xr

import recon
from figures.cells import interval, table
from figures.pages import ROOT
from recon.studies.guided_flights.statistics import savings

example = SimpleNamespace(**runpy.run_path(str(ROOT / "examples" / "guided_update.py")))
MEDIAN, AT_90 = 0, 1  # among the percentiles of `savings`
FORMS = {"delta_v": (1.0, ".0f"), "miss_distance": (1e-3, ".2f")}  # in m/s and in km
SEASONS = {
    ("`jettison`, m/s", "Average, as expected"): ("jettison", "wagner-average"),
    ("`jettison`, m/s", "Warm"): ("jettison", "wagner-warm"),
    ("`msl-guided`, km", "High dust"): ("msl-guided", "wagner-dust-high"),
}


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame | str]:
    def scores(scenario: str, names: Sequence[str], runs: int) -> pd.DataFrame:
        names, runs = (["scale-factor"], 32) if trial else (names, runs)
        return percentiles(recon.fly(scenario, names, runs=runs, journal=out / f"{scenario}.jsonl"))

    def updated(bench: str, season: str, names: Sequence[str], runs: int, unused: Sequence[str] = ()) -> xr.Dataset:
        if trial:  # one flight, one season and one estimator stand for all
            flown = after_update(out, "jettison", "wagner-dust-low", ["scale-factor"], 1, 32)
            labels = [f"{name}-{kind}" for name in names for kind in example.KINDS]
            return flown.isel(estimator=[*range(3)] * len(names) + [3]).assign_coords(estimator=[*labels, "truth"])
        return after_update(out, bench, season, names, 10, runs, unused)

    storm = updated("jettison", "wagner-dust-low", example.NAMES, 1024)
    others = {label: updated(*key, ["bayes", "pens"], 256, ["pens-true", "truth"]) for label, key in SEASONS.items()}
    return {
        "entry": scores("msl-guided", ["bayes", "scale-factor", "exponential", "truth"], 320),
        "titan": scores("titan-aerocapture", ["bayes", "scale-factor"], 32).drop(columns="At 90 %"),
        **in_storm(storm),
        **in_other_seasons(others),
    }


def after_update(
    out: Path, bench: str, season: str, names: Sequence[str], flights: int, runs: int, unused: Sequence[str] = ()
) -> xr.Dataset:
    """One campaign of every model, so that any two can be compared without flying either again."""
    folder = out / f"{bench}_{season}"
    files = [file for name in names for file in example.model_files(folder, name)]
    if not all(file.exists() for file in files):
        example.prepare(folder, season, bench, names, range(flights))
    estimators = [each for each in [*files, "truth"] if Path(each).stem not in unused]
    return recon.fly(folder / "season.toml", estimators, runs=runs, seed=1, journal=folder / "runs.jsonl")


def percentiles(result: xr.Dataset) -> pd.DataFrame:
    def row(own: xr.Dataset) -> dict[str, str]:
        median, tail = (shown(result, own.percentile.sel(percent=percent).to_numpy()) for percent in (50, 90))
        return {"Median": median, "At 90 %": tail, "Failed flights": str(int(own.failed.sum()))}

    return table({f"`{name}`": row(result.sel(estimator=name)) for name in result.estimator.to_numpy()})


def shown(result: xr.Dataset, values: np.ndarray) -> str:
    factor, form = FORMS[result.attrs["score"]]
    return interval(*factor * values, form) if np.isfinite(values[0]) else "-"


def saved(result: xr.Dataset, before: str, after: str) -> np.ndarray:
    """At each percentile, with its interval."""
    return savings(result[result.attrs["score"]].sel(estimator=[before, after]).fillna(np.inf).to_numpy())[1]


def median_saved(result: xr.Dataset, before: str, after: str) -> str:
    return shown(result, saved(result, before, after)[MEDIAN])


def in_storm(result: xr.Dataset) -> dict[str, pd.DataFrame | str]:
    def median(label: str) -> str:
        value = result.percentile.sel(estimator=label, percent=50, bound="estimate").item()
        return f"{value:.0f}" if np.isfinite(value) else "Fails"

    def failed(label: str) -> str:
        return f"{100 * result.failed.sel(estimator=label).mean().item():.1f}"

    def apoapsis(label: str) -> str:
        return f"{result.apoapsis_altitude.sel(estimator=label).median().item() / 1e3:,.0f}"

    medians = {
        f"`{name}`": {
            "Old": median(f"{name}-old"),
            "Updated": median(f"{name}-updated"),
            "True season": median(f"{name}-true"),
            "Failed when old, %": failed(f"{name}-old"),
            "Failed when updated, %": failed(f"{name}-updated"),
        }
        for name in example.NAMES
    }
    gains = {
        f"`{name}`": {
            "Updated, over old": median_saved(result, f"{name}-old", f"{name}-updated"),
            "True season, over old": median_saved(result, f"{name}-old", f"{name}-true"),
            "Updated, over the old `scale-factor`": median_saved(result, "scale-factor-old", f"{name}-updated"),
        }
        for name in example.NAMES
    }
    return {
        "storm": table(medians | {"`truth`": {"Old": median("truth"), "Failed when old, %": failed("truth")}}),
        "savings": table(gains),
        "apoapsis": (
            f"The target apoapsis is 1,400 km. The old `scale-factor` reaches a median of "
            f"{apoapsis('scale-factor-old')} km, and that of the true season {apoapsis('scale-factor-true')} km."
        ),
        "headline": (
            "- In a simulated dusty season, ten reconstructed aerocaptures take the median delta-v of later ones from "
            f"{median('bayes-old')} to {median('bayes-updated')} m/s with the `bayes` estimator. A plain scale factor "
            f"needs {median('scale-factor-old')} m/s, and `bayes` fitted to 500 profiles of the true season needs "
            f"{median('bayes-true')}."
        ),
    }


def in_other_seasons(results: Mapping[tuple[str, str], xr.Dataset]) -> dict[str, pd.DataFrame]:
    def row(result: xr.Dataset) -> dict[str, str]:
        gains = {name: saved(result, f"{name}-old", f"{name}-updated") for name in ("bayes", "pens")}
        worse = [f"`{name}`" for name, gain in gains.items() if np.any(gain[[MEDIAN, AT_90], -1] < 0)]
        return {
            "`bayes` of the true season": median_saved(result, "bayes-old", "bayes-true"),
            **{f"Updated `{name}`": shown(result, gain[MEDIAN]) for name, gain in gains.items()},
            "Made worse": ", ".join(worse) or "Neither",
        }

    return {"seasons": table({label: row(result) for label, result in results.items()})}
