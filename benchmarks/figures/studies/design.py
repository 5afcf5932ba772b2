"""What placing ports and updating a database gain: docs/evidence/design.md."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from port_bound import linearised
from support import edit, rewrite

import recon
from figures.cells import interval, significant, table
from recon.runtime import numerics, take
from recon.scenario.loading import load_scenario
from recon.sensors.common.mounting import cones_and_clocks
from recon.studies.ports.bound import Layouts
from recon.studies.ports.smoother import Surface, sigmas
from recon.studies.ports.smoother_search import STRETCHES
from recon.studies.ports.stretches import reduced
from recon.studies.ports.tables import ERRORS, aims, compromise, errors_in, paired_ratio

# The flights that confirm the search for each scenario and goal.
DRAWS = {
    ("msl", "air-data"): 8,
    ("msl", "low-pressure"): 0,
    ("msl", "wind"): 0,
    ("msl-flown", "air-data"): 6,
    ("msl-flown", "low-pressure"): 6,
    ("msl-flown", "wind"): 6,
}
TRIAL = {"draws": 1, "population": 32, "generations": 5, "workers": 1}
TRUE_CA = 0.98  # of the database's


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame]:
    def placed(scenario: str, objective: str, goal: str, draws: int) -> xr.Dataset:
        if not (folder := out / f"{scenario}-{objective}-{goal}").joinpath("ports.nc").exists():
            size: dict[str, Any] = {"draws": draws} | (TRIAL if trial else {})
            result = recon.place_ports(scenario, objective=objective, goal=goal, returns=False, **size)
            recon.save(result, folder, report=False)
        return xr.load_dataset(folder / "ports.nc")

    searches = {("msl-flown", "wind"): 1} if trial else DRAWS
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rows = {
            (f"`{scenario}`", f"`{goal}`", label): cells
            for (scenario, goal), draws in searches.items()
            for label, cells in gains(placed(scenario, "smoother", goal, draws)).items()
        }
        scenarios = ("ballistic",) if trial else ("msl", "msl-flown", "ballistic")
        return {
            "smoother": table(rows),
            "bound": by_the_bound(placed("msl", "bound", "air-data", 4)),
            "reduction": table({f"`{name}`": reduction(name) for name in scenarios}),
            "update": updates(out, (1,) if trial else (1, 2, 4)),
        }


def gains(result: xr.Dataset) -> dict[str, dict[str, str]]:
    """The compromise's figures over the scenario's, for each quantity that it was chosen for."""
    rows = {}
    for name in aims(result):
        own = result[f"scenario_{name}"]
        cells = {"Predicted sigma": compromise(result)[name] / own, "Best alone": result[name].min() / own}
        rows[ERRORS[name][0]] = row = {heading: f"{float(value):.3f}" for heading, value in cells.items()}
        for heading, prefix, form in (("sigma", "reconstructed_sigma_", ".3f"), ("error", "reconstructed_", ".2f")):
            if prefix + name in result:
                squares = result[prefix + name].dropna("draw").to_numpy() ** 2
                row[f"Reconstructed {heading}"] = interval(*paired_ratio(*squares), form)
    return rows


def by_the_bound(result: xr.Dataset) -> pd.DataFrame:
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for name, (label, unit) in errors_in(result).items():
        pairs = {"The bound": (compromise(result)[name], result[f"scenario_{name}"])}
        for figure, prefix in (
            ("RMS error of the solver", "solver_"),
            ("The smoother's sigma", "reconstructed_sigma_"),
        ):
            pairs[figure] = np.sqrt((result[prefix + name] ** 2).mean("draw"))
        for figure, pair in pairs.items():
            for layout, value in zip(("Compromise", "Cross"), pair, strict=True):
                rows.setdefault((figure, layout), {})[f"{label}, {unit}"] = significant(value, 3)
    return table(rows)


@numerics()
def reduction(name: str) -> dict[str, str]:
    """By how many percent the reduced smoother's sigmas exceed the full smoother's, for the scenario's own ports."""
    best, steps = linearised(scenario := load_scenario(name))
    fads, track = scenario.settings.fads, best.track
    cone, clock = cones_and_clocks(fads.ports)
    fine = reduced(best.flight, best.flight.as_reference(best.path), steps, STRETCHES[1:])
    surface = Surface(scenario.planet.specific_heat_ratio, fads.model == "table")
    ours = sigmas(fine, surface, take(Layouts(cone, clock, 0 * cone), None))[0]
    cells = {}
    for (quantity, (label, _)), sigma in zip(ERRORS.items(), ours, strict=True):
        full = track.sigma[quantity] / (track.value[quantity] if quantity == "dynamic_pressure" else 1.0)
        cells[label] = f"{100 * (sigma / np.sqrt(np.mean(full[steps] ** 2)) - 1):+z.1f}"
    return cells


def updates(out: Path, counts: tuple[int, ...]) -> pd.DataFrame:
    """Each flight's case is given a database whose CA is too high."""
    (scenario := out / "exact.toml").write_text('format = 1\nbase = "msl"\naerodynamics.axial_relative_sigma = 0.0')
    folders, rows = [out / f"flight-{seed}" for seed in range(max(counts))], {}
    for seed, folder in enumerate(folders):
        if not (folder / "reconstruction.nc").exists():
            recon.simulate(scenario, folder, seed=seed)
            rewrite(folder / "aero.csv", lambda aero: aero.assign(axial_coefficient=aero.axial_coefficient / TRUE_CA))
            edit(folder, {"aerodynamics.axial_relative_sigma": {"mach": [5, 10], "value": [0.0333, 0.01]}})
            recon.save(recon.reconstruct(recon.load_case(folder)), folder, report=False)
    for count in counts:
        result = recon.update_aerodynamics(folders[:count]).sel(mach=slice(2.5, 25))
        result = result.sel(total_angle_of_attack=result.flown_angle, method="nearest")
        found, sigma, prior = result.axial_coefficient, result.axial_coefficient_sigma, result.prior_axial_coefficient
        rows[str(count)] = {
            "Updated CA over the database's": f"{float((found / prior).median()):.3f}",
            "Its sigma, %": f"{100 * float((sigma / found).median()):.3f}",
            "Largest error, sigmas": f"{float(abs((found - TRUE_CA * prior) / sigma).max()):.1f}",
        }
    return table(rows)
