"""Errors and coverage over many simulated flights: docs/evidence/accuracy.md."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from support import read_truth, rms

import recon
from figures.cells import significant, table
from recon.reconstruction.run import solve
from recon.studies import scoring
from recon.studies.campaign import Resources, Run, run_campaign
from recon.studies.validation.run import _by_run, _pooled

RUNS = 100
ENTRY = {
    "radius": "Radius",
    "speed": "Speed",
    "density": "Density",
    "upper_density": "Upper density",
    "temperature": "Temperature",
    "angle_of_attack": "Angle of attack",
    "sideslip": "Sideslip",
    "dynamic_pressure": "Dynamic pressure",
    "mach": "Mach number",
    "axial_coefficient": "CA",
    "wind_north": "North wind",
    "wind_east": "East wind",
}
DESCENT = {
    "descent_density": "Density under the parachute",
    "descent_wind_north": "North wind under the parachute",
    "descent_wind_east": "East wind under the parachute",
    "drag_area": "Drag area",
    "pitching_moment_coefficient": "Cm",
    "yawing_moment_coefficient": "Cn",
    "trim_angle_of_attack": "Trim angle",
    "pitching_moment_slope": "Slope of Cm",
    "pitch_damping": "Pitch damping",
    "heat_flux": "Heat flux",
}
STABILITY = ["trim_angle_of_attack", "pitching_moment_slope", "pitch_damping"]
UNITS = {"1": "", "degree": "deg", "1/rad": "per rad"}


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame | str]:
    done = {scenario: campaign(out, scenario, trial) for scenario in ("msl-flown", "msl")}
    flown, plain = (_pooled(_by_run(runs)) for runs in done.values())
    return {
        "headline": headline(flown),
        "flown": coverage(flown, ENTRY),
        "flown-runs": outcome(flown),
        "worst": worst(flown),
        "objectives": objectives({"`msl-flown`": flown, "`msl`": plain}),
        "landing": landing(done["msl-flown"]),
        "descent": coverage(flown, DESCENT),
        "determined": determined(flown),
        "plain": coverage(plain, ENTRY),
        "plain-runs": outcome(plain),
        "events": table({f"`{scenario}`": events(runs) for scenario, runs in done.items()}),
    }


def campaign(out: Path, scenario: str, trial: bool) -> list[Run]:
    """The runs of `recon validate`, which also keep the errors of the landing place and of the events."""
    resources = Resources(1 if trial else None, journal=out / f"{scenario}.jsonl")
    done = run_campaign(partial(_fly, scenario), 2 if trial else RUNS, 0, {}, resources)
    for run in done:
        if trouble := run.failure or run.result["warnings"]:
            print(f"{scenario}, seed {run.seed}: {trouble}")
    return done


def _fly(scenario: str, number: int, seed: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        recon.simulate(scenario, folder, seed=seed)
        truth, result = read_truth(Path(folder)), solve(recon.load_case(folder), "ekf", seed=seed)
    return {
        "scores": scoring.score(scoring.columns_of(result), scoring.columns_of(truth)),
        "warnings": result.attrs["warnings"],
        "landing": [_last_miss(result, truth, name) for name in ("latitude", "longitude")],
        "peaks": _peak_misses(result, truth),
    }


def _last_miss(result: xr.Dataset, truth: pd.DataFrame, angle: str) -> float:
    """In sigmas."""
    end = result.isel(time=-1)
    return float((end[angle] - np.interp(end["time"], truth["time"], truth[angle])) / end[f"{angle}_sigma"])


def _peak_misses(result: xr.Dataset, truth: pd.DataFrame) -> list[dict[str, float]]:
    """The errors of time and altitude at each peak, and their sigmas."""
    # The coefficients end at the parachute, and the mass is constant until well after the peak.
    force = truth["dynamic_pressure"] * np.hypot(truth["axial_coefficient"], truth["normal_coefficient"])
    curves = {"peak_load": force} | {f"peak_{name}": truth.get(name) for name in ("dynamic_pressure", "heat_flux")}
    misses = []
    for event in curves.keys() & set(result["event"].to_numpy()):
        found, true = result.sel(event=event), truth.loc[curves[event].idxmax()]
        misses.append(
            {name: float(found[f"event_{name}"] - true[name]) for name in ("time", "altitude")}
            | {f"{name}_sigma": float(found[f"event_{name}_sigma"]) for name in ("time", "altitude")}
        )
    return misses


def _error(scores: xr.Dataset, name: str) -> str:
    row = scores.sel(quantity=name)
    return f"{significant(row['rms'])} {UNITS.get(unit := row['unit'].item(), unit)}".strip()


def _percent(share: Any, decimals: int = 1) -> str:
    return f"{100 * float(share):.{decimals}f} %" if np.isfinite(share) else "-"


def coverage(scores: xr.Dataset, labels: dict[str, str]) -> pd.DataFrame:
    rows = {}
    for name, label in labels.items():
        row = scores.sel(quantity=name)
        rows[label] = {
            "RMS error": _error(scores, name),
            "NEES": f"{row['nees'].item():.2f}",
            "Within two sigmas": _percent(row["within_2_sigma"]),
            "The sigmas are": row["sigmas"].item() or "-",
        }
    return table(rows)


def headline(scores: xr.Dataset) -> str:
    radius, density, angle = (_error(scores, name) for name in ("radius", "density", "angle_of_attack"))
    covered = 100 * scores["within_2_sigma"].sel(quantity=list(ENTRY))
    return (
        f"- Over {scores.sizes['run']} simulated MSL-like entries, with wrong clocks, a misaligned IMU, hills and "
        f"gravity waves, the RMS error is {radius} in radius, {density} in density and {angle} in angle of attack. "
        f"Two sigmas cover {covered.min():.0f} to {covered.max():.0f} % of errors, depending on the quantity."
    )


def outcome(scores: xr.Dataset) -> str:
    failed, warned = (int(each.sum()) or "none" for each in (scores["failed"], scores["warnings"] != ""))
    low, high = (scores[name].sel(quantity="radius").item() for name in ("nees_low", "nees_high"))
    return (
        f"Of the {scores.sizes['run']} runs, {failed} failed and {warned} gave a warning. "
        f"For this number of runs, the NEES of honest sigmas lies between {low:.2f} and {high:.2f}."
    )


def worst(scores: xr.Dataset) -> str:
    row = scores.sel(quantity=scores["nees"].sel(quantity=list(ENTRY)).idxmax().item())
    return (
        f"{ENTRY[row['quantity'].item()]} has the highest NEES, {row['nees']:.2f}. In the median run its NEES is "
        f"{row['run_nees'].median():.1f}, and {_percent(1 - row['within_3_sigma'], 0)} of all its errors lie beyond "
        "three sigmas."
    )


def objectives(campaigns: dict[str, xr.Dataset]) -> pd.DataFrame:
    def cell(row: xr.Dataset) -> str:
        return f"{row['objective'].item()} ({_percent(row['within_objective'], 2)})"

    names = [name for name in ENTRY if scoring.QUANTITIES[name].objective]
    return table(
        {ENTRY[name]: {label: cell(each.sel(quantity=name)) for label, each in campaigns.items()} for name in names}
    )


def determined(scores: xr.Dataset) -> str:
    shares = (_percent(share, 0) for share in scores["given"].sel(quantity=STABILITY))
    return "The trim angle is determined in {} of the windows, the slope in {} and the damping in {}.".format(*shares)


def landing(done: list[Run]) -> str:
    misses = [run.result["landing"] for run in done if not run.failure]
    return f"Over {len(misses)} runs, z of the final latitude and longitude is {significant(rms(misses))}."


def events(done: list[Run]) -> dict[str, str]:
    flights = [run.result["peaks"] for run in done if not run.failure]
    peaks = pd.DataFrame([peak for flight in flights for peak in flight])
    cells = {"Flights": str(len(flights))}
    for name, unit in (("time", "s"), ("altitude", "m")):
        cells[f"RMS error of {name}, {unit}"] = significant(rms(peaks[name]))
        cells[f"z of {name}"] = significant(rms(peaks[name] / peaks[f"{name}_sigma"]))
    return cells
