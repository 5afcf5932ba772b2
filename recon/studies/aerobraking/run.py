"""The public function that flies aerobraking missions."""

from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from recon.errors import ComputationError, InputError
from recon.formats.cf import variable
from recon.formats.results import labelled
from recon.runtime import Progress, numerics, silent
from recon.scenario.loading import weather_changes
from recon.studies.aerobraking.mission import fly_mission
from recon.studies.aerobraking.scenario import UNITS, Aerobraking, load_aerobraking
from recon.studies.aerobraking.start import check_start
from recon.studies.campaign import Resources, fingerprint, run_campaign

# A blank unit is that of the corridor.
_COLUMNS = {
    "elapsed": ("s", "time of periapsis"),
    "heat_rate": ("W/m^2", "peak of half the density times the cube of airspeed, as a running mean"),
    "apoapsis_altitude": ("m", "after the pass"),
    "periapsis_altitude": ("m", "least height above the atmosphere's datum"),
    "density": ("kg/m^3", "peak density, as a running mean"),
    "period": ("s", "from apoapsis to apoapsis"),
    "burn": ("m/s", "commanded at the apoapsis before; above zero to raise periapsis"),
    "bias_burn": ("1", "1 if the bias logic set that burn"),
    "pop_up": ("1", "1 if it was a pop-up"),
    "crossed": ("1", "1 if the pass crossed the action line"),
    "controlled": ("", "the corridor's quantity"),
    "predicted": ("", "as predicted by whichever is in control, the spacecraft or the ground"),
    "predicted_density": ("kg/m^3", "that peak, as predicted on board"),
    "predicted_density_sigma": ("kg/m^3", "its sigma"),
    "scale_height": ("m", "as predicted on board"),
    "timing_error": ("s", "predicted less true time of periapsis"),
    "reconstructed_timing_error": ("s", "time of the lowest point as the propagator flew it, less the true one"),
    "reconstructed_altitude_error": ("m", "its altitude, likewise"),
    "predicted_high": ("", "the prediction with the bias manoeuvre's margin"),
    "corridor_lower": ("", "the corridor's lower limit on this orbit"),
    "corridor_upper": ("", "its upper limit"),
    "walk_in": ("1", "1 during the walk-in"),
    "extrapolated": ("1", "1 if the pass lay outside the table of temperatures"),
}


@numerics()
def aerobrake(
    scenario: str | PathLike[str],
    *,
    runs: int = 1,
    bias: float | None = None,
    pop_up: float | None = None,
    atmosphere: str | PathLike[str] | None = None,
    perturbation: str | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Fly autonomous aerobraking missions, and give every orbit of each.

    Args:
        scenario: "odyssey-like", "odyssey-ground", "venus" or "titan"; or the path of an aerobraking scenario.
        bias: The sigmas of density that the bias manoeuvre allows for, in place of the scenario's. Zero turns it off.
        pop_up: The scale heights to climb after a pass that crossed the action line, likewise.
        atmosphere, perturbation: The true atmosphere, as for `sample_atmosphere`. "replay" flies recorded passes.
        seed, workers, scheduler, journal, progress: As for `validate`.
    """
    changes = weather_changes(atmosphere, perturbation)
    changes["corridor"] = {key: value for key, value in (("bias", bias), ("pop_up", pop_up)) if value is not None}
    loaded = load_aerobraking(scenario, changes)
    check_start(loaded)
    if loaded.settings.ground.handover == "never" and (bias or loaded.corridor.pop_up):
        loaded.sources.doubts.append('the bias and the pop-up were not used, because ground.handover is "never"')
    identity = {"study": "aerobraking", "scenario": fingerprint(loaded.settings, loaded.sources.hashes)}
    resources = Resources(workers, scheduler, journal)
    done = run_campaign(partial(_mission, loaded), runs, seed, identity, resources, progress or silent)
    if lost := [run.failure for run in done if run.failure]:
        raise ComputationError(f"{len(lost)} of {runs} missions could not be flown ({lost[0]})")
    if not any(run.result["orbits"] for run in done):
        raise InputError(f"{loaded.path}: corridor: every mission crashed on its first pass, so it is too deep")
    result, doubts = _dataset([run.result for run in done], UNITS[loaded.corridor.quantity]), loaded.sources.doubts
    result.attrs = {
        key: getattr(loaded.corridor, key) for key in ("quantity", "lower", "upper", "target", "action_line")
    }
    if (worst := float(np.abs(result["timing_error"]).max())) > loaded.settings.navigation.timing_limit:
        doubts.append(f"the time of periapsis was out by up to {worst:.0f} s; shorten navigation.update")
    if loaded.corridor.surface is not None:
        result.attrs["surface_adjusted_r_squared"] = loaded.corridor.surface.adjusted_r_squared
        if outside := int(result["extrapolated"].sum()):
            doubts.append(
                f"corridor.surface: {outside} passes lay outside its table, and have the temperature at its edge"
            )
    settings = {"runs": int(runs), "seed": int(seed), "scenario": loaded.settings.model_dump()}
    return labelled(result, "aerobraking", f"{loaded.settings.name}: aerobraking", settings, loaded.sources)


@numerics()
def _mission(scenario: Aerobraking, number: int, seed: int) -> dict[str, Any]:
    return fly_mission(scenario, seed)


def _dataset(missions: list[dict[str, Any]], unit: str) -> xr.Dataset:
    longest = max(len(mission["orbits"]) for mission in missions)
    variables = {
        "run": variable(["run"], np.arange(len(missions), dtype=np.int32), "1", "number of the mission"),
        "orbit": variable(["orbit"], np.arange(1, longest + 1, dtype=np.int32), "1", "number of the orbit"),
        "outcome": xr.Variable(
            "run", [each["outcome"] for each in missions], {"long_name": "finished, unfinished or crashed"}
        ),
    }
    for key in next(mission["orbits"][0] for mission in missions if mission["orbits"]):
        rows = [
            [orbit[key] for orbit in each["orbits"]] + [np.nan] * (longest - len(each["orbits"])) for each in missions
        ]
        variables[key] = variable(["run", "orbit"], rows, _COLUMNS[key][0] or unit, _COLUMNS[key][1])
    every = np.abs(np.nan_to_num(variables["burn"].values))
    burns = np.where(variables["walk_in"].values == 1, 0.0, every)
    crashed = variables["outcome"].values == "crashed"
    totals = {
        "burns": (np.sum(burns > 0, axis=1), "1", "number of burns after the walk-in"),
        "delta_v": (burns.sum(axis=1), "m/s", "their sum"),
        "crossings": (
            np.nansum(variables["crossed"].values, axis=1) + crashed,
            "1",
            "passes beyond the action line, a fatal one included",
        ),
        "duration": (np.nanmax(variables["elapsed"].values, axis=1, initial=0.0), "s", "to the last periapsis"),
        "walk_in_delta_v": ((every - burns).sum(axis=1), "m/s", "sum of the walk-in's burns"),
    }
    return xr.Dataset(
        variables | {key: variable(["run"], 1.0 * values, *rest) for key, (values, *rest) in totals.items()}
    )
