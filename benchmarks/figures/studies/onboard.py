"""The errors of the onboard estimators' forecasts, in open loop: docs/evidence/onboard-scores.md."""

import runpy
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from support import ROOT, rms

import recon
from figures.cells import table
from figures.studies.atmospheres import AIR, GRAM, SOUNDER, span

unseen_air, loop, maven = (
    SimpleNamespace(**runpy.run_path(str(ROOT / "examples" / f"{name}.py")))
    for name in ("unseen_air", "close_the_loop", "maven")
)
PERIAPSES = AIR / "maven-ngims-periapsis" / "peri.csv"
ROELKE = f"{ROOT / 'examples' / 'own_estimator.py'}:Estimator"
RIVALS = (*unseen_air.NAMES, ROELKE, "lstm", "k-pens", "table", "hybrid", "polynomial", "exponential")
ERRORS = {
    "Drag, %": "drag_error",
    "Largest, %": "largest_error",
    "Profile, %": "profile_error",
    "At the end, %": "final_error",
}
COVERED = "Within two sigmas of `bayes`, %"
GRAM_CORRELATION_LENGTH, LOWEST_SEEN, AHEAD = 8e3, 70e3, 8e3
Blocks = dict[str, pd.DataFrame | str]


class Plan(NamedTuple):
    out: Path
    entries: int = 200
    rivals: tuple[str, ...] = RIVALS
    factors: tuple[float, ...] = (0.85, 1.0, 1.1, 1.25)
    scenarios: tuple[str, ...] = unseen_air.SCENARIOS
    updated: tuple[str, ...] = (*unseen_air.NAMES, "lstm")
    flights: int = 10

    def kept(self, name: str, score: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        """So that a run which was cut off does not repeat it."""
        if not (path := self.out / f"{name}.pickle").exists():
            score().to_pickle(unfinished := path.with_suffix(".part"))
            unfinished.replace(path)
        return pd.read_pickle(path)


def figures(out: Path, trial: bool) -> Blocks | None:
    if not all(path.exists() for path in (GRAM, SOUNDER, PERIAPSES)):
        return None
    plan = Plan(out, 4, ("table", ROELKE), (0.85,), ("dust-high",), ("bayes",), 1) if trial else Plan(out)
    return {
        "gram": on_gram(plan),
        "optimum": beside_the_optimum(plan.factors),
        **in_other_seasons(plan),
        **on_the_sounder(plan),
        **on_wagners_scenarios(plan),
        "update": after_an_update(plan),
        "maven": on_maven(),
    }


def with_sigma(scores: pd.Series, name: str) -> str:
    return f"{scores[name]:.1f} ± {scores[f'{name}_sigma']:.1f}"


def drag_cells(scores: pd.DataFrame) -> dict[str, str]:
    return {f"`{name}`": with_sigma(row, "drag_error") for name, row in scores.iterrows()}


def drag_and_coverage(scores: pd.DataFrame) -> dict[str, str]:
    return drag_cells(scores) | {COVERED: f"{scores.coverage['bayes']:.0f}"}


def on_gram(plan: Plan) -> pd.DataFrame:
    def score() -> pd.DataFrame:
        known, unseen = unseen_air.halves(GRAM)
        found = recon.compare_onboard(
            list(plan.rivals), train=known, atmospheres=unseen, entries=plan.entries, budget="standard"
        )
        labels = ["Roelke's filter" if name == ROELKE else f"`{name}`" for name in plan.rivals]
        return 100 * found[["ahead_error", "ahead_error_sigma", *ERRORS.values()]].to_dataframe().set_axis(labels)

    return table(
        {
            label: {"Ahead, %": with_sigma(row, "ahead_error")}
            | {heading: f"{row[name]:.1f}" for heading, name in ERRORS.items()}
            for label, row in plan.kept("gram", score).iterrows()
        }
    )


def beside_the_optimum(factors: tuple[float, ...]) -> pd.DataFrame:
    known, unseen = unseen_air.halves(GRAM)
    model, rows = recon.fit_onboard(known, "bayes"), {}
    every = xr.concat([known.density, unseen.density], "member").astype(float)
    for factor in factors:
        truth = unseen.density.copy(data=factor * unseen.density)
        found = recon.forecast_onboard(model, unseen.assign(density=truth).sel(altitude=slice(LOWEST_SEEN, None)))
        found = found.assign_coords(member=truth.member)
        z = np.sqrt((((found.density - truth) / found.density_sigma) ** 2).mean("member"))
        error = rms((found.density / truth - 1).sel(altitude=slice(LOWEST_SEEN - AHEAD, LOWEST_SEEN - 1)))
        rows[f"{factor:g}"] = {
            "z": span(z.sel(altitude=slice(5e3, 40e3)), ".2f"),
            "Error in the next 8 km, %": f"{100 * error:.1f}",
            "Ratio to the informed optimum": f"{error / optimum(factor * every, truth, 0.0):.2f}",
            "Ratio to the uninformed optimum": f"{error / optimum(every, truth, 10.0):.2f}",
        }
    return table(rows)


def optimum(ensemble: xr.DataArray, truth: xr.DataArray, factor_variance: float) -> float:
    """The RMS relative error of kriging with the ensemble's statistics, if its mean may be off by a common factor."""
    ensemble, truth = (each.sel(altitude=slice(LOWEST_SEEN - AHEAD, None)) for each in (ensemble, truth))
    mean, altitude = ensemble.mean("member").to_numpy(), ensemble.altitude.to_numpy()
    sigma, ratios, seen = ensemble.std("member").to_numpy() / mean, truth.to_numpy() / mean, altitude >= LOWEST_SEEN
    correlation = np.exp(-np.abs(np.subtract.outer(altitude, altitude)) / GRAM_CORRELATION_LENGTH)
    covariance = np.outer(sigma, sigma) * correlation + factor_variance
    weights = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[np.ix_(seen, ~seen)])
    return rms((1 + (ratios[:, seen] - 1) @ weights) / ratios[:, ~seen] - 1)


def in_other_seasons(plan: Plan) -> Blocks:
    scores = plan.kept("seasons", partial(unseen_air.seasons, GRAM, plan.factors, entries=plan.entries))
    windy = scores.xs("wind", level=1).ahead_error.unstack()
    return {
        "seasons": table(
            {
                (label, f"{factor:g}"): drag_cells(scores.xs((factor, wind)))
                for wind, label in (("calm", "None"), ("wind", "As in `gram-like`"))
                for factor in plan.factors
            }
        ),
        "wind": f"In wind, `bayes` forecasts the density ahead with an error of {span(windy['bayes'], '.0f')} %, and "
        f"`scale-factor` with an error of {span(windy['scale-factor'], '.0f')} %. With or without wind, two sigmas of "
        f"`bayes` cover {span(scores.coverage.dropna(), '.0f')} % of its errors of density.",
    }


def on_the_sounder(plan: Plan) -> Blocks:
    scores = plan.kept("sounder", partial(unseen_air.profiles, SOUNDER, entries=plan.entries))
    labels = {"the earlier half": "The earlier half", "gram-like": "`gram-like`"}
    means = recon.compare_atmospheres("gram-like", unseen_air.halves(SOUNDER)[1])["mean"]
    high, low = (means.sel(set="second") / means.sel(set="first")).interp(altitude=[85e3, 45e3]).to_numpy()
    return {
        "sounder": table({label: drag_and_coverage(scores.loc[key]) for key, label in labels.items()}),
        "bend": f"The measured mean density is {high:.2f} times that of `gram-like` at 85 km, and {low:.2f} times at "
        "45 km.",
    }


def on_wagners_scenarios(plan: Plan) -> Blocks:
    smooth, perturbed, violent = {}, {}, []
    for name in plan.scenarios:
        left_out = partial(unseen_air.wagner, [name], entries=plan.entries)
        scores = plan.kept(name, left_out)
        short = plan.kept(f"{name}-short", partial(left_out, [0.2], ["bayes"], track_length="300 km"))
        smooth[f"`{name}`"] = drag_and_coverage(scores.xs((name, 0.0)))
        perturbed[f"`{name}`"] = drag_and_coverage(scores.xs((name, 0.2))) | {
            "The same with a track length of 300 km, %": f"{short.coverage.item():.0f}"
        }
        violent.append(scores.xs((name, 1.0)))
    worst = pd.concat(violent)
    return {
        "smooth": table(smooth),
        "perturbed": table(perturbed),
        "violent": f"At Wagner's full amplitude, the least drag error of any estimator in any scenario is "
        f"{worst.drag_error.min():.0f} %. Two sigmas of `bayes` then cover {span(worst.coverage.dropna(), '.0f')} % "
        "of its errors of density.",
    }


def after_an_update(plan: Plan) -> pd.DataFrame:
    errors = {"Density ahead": "ahead_error", "Drag": "drag_error"}

    def score() -> pd.DataFrame:
        with tempfile.TemporaryDirectory() as folder:
            found = loop.close_the_loop(folder, plan.updated, plan.flights)
        return 100 * found[[name + part for name in errors.values() for part in ("", "_sigma")]].to_dataframe()

    scores = plan.kept("update", score)
    return table(
        {
            (label, stage): {f"`{name}`": with_sigma(scores.loc[name + suffix], error) for name in plan.updated}
            for label, error in errors.items()
            for stage, suffix in (("Before", ""), ("After", ", updated"))
        }
    )


def on_maven() -> str:
    with tempfile.TemporaryDirectory() as folder:
        result = maven.score(PERIAPSES, folder)
    one, two, three = 100 * result["coverage"].to_numpy()
    misses = ((result["observed_density"] - result["density"]) / result["density_sigma"]).to_series()
    return (
        f"Over {result.sizes['orbit']:,} periapses, the RMS error of log density is {float(result['log_error']):.2f}. "
        f"One, two and three sigmas cover {one:.1f}, {two:.1f} and {three:.1f} % of the passes. Of the misses beyond "
        f"three sigmas, {100 * (misses[misses.abs() > 3] > 0).mean():.0f} % are denser than predicted."
    )
