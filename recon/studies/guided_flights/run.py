"""The public function of closed-loop campaigns: guided entry and aerocapture."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from recon.errors import ComputationError, InputError
from recon.formats.cf import variable
from recon.formats.results import labelled
from recon.formats.tables.sources import Sources
from recon.guidance import bench
from recon.guidance.bench import BATCH
from recon.guidance.dispersed import draw_flights
from recon.guidance.optimum import Optimum
from recon.guidance.outcome import Outcome
from recon.guidance.pilot import Pilot
from recon.guidance.software import Software, law_changes, load_software
from recon.onboard.model_file import ModelSource
from recon.onboard.own.code import digests, is_own, label_of, listed, require_sendable
from recon.runtime import Floats, Progress, check_count, check_seed, numerics, silent
from recon.scenario.file import ScenarioFile
from recon.scenario.loading import load_scenario, weather_changes
from recon.studies.campaign import Resources, fingerprint, run_campaign
from recon.studies.guided_flights.histories import chosen_runs, history_variables
from recon.studies.guided_flights.statistics import statistics

_MOST_RUNS = 1_000_000
_NOSE_RADIUS = 1.0  # m, for a vehicle that states none
_DEGREES = 180 / np.pi
# With the unit, the factor from SI, and the meaning.
_COLUMNS = {
    "delta_v": ("m/s", 1, "of the burns from the exit to the target orbit"),
    "miss_distance": ("m", 1, "from the site, at the final energy"),
    "downrange_error": ("m", 1, "how far beyond the site"),
    "crossrange_error": ("m", 1, "how far to its right"),
    "apoapsis_altitude": ("m", 1, "of the orbit at exit"),
    "periapsis_altitude": ("m", 1, "of that orbit"),
    "plane_error": ("degree", _DEGREES, "angle between its plane and the target's"),
    "duration": ("s", 1, "of the flight"),
    "lowest_altitude": ("m", 1, "least height above the true atmosphere's datum"),
    "peak_load": ("m/s^2", 1, "greatest aerodynamic acceleration"),
    "final_altitude": ("m", 1, "height at the end"),
    "final_speed": ("m/s", 1, "speed over the ground at the end"),
    "final_path_angle": ("degree", _DEGREES, "its flight-path angle"),
    "final_latitude": ("degree", _DEGREES, "latitude at the end"),
    "jettison_time": ("s", 1, "since entry; missing if there was none"),
    "reversals": ("1", 1, "number of bank reversals"),
    "saturated": ("s", 1, "time for which guidance wanted all the lift up or down"),
}


@dataclass(frozen=True)
class _Batch:
    """The campaign's runs go through the estimators in turn, a batch of flights each."""

    software: Software
    pilots: list[Pilot | Optimum]
    seed: int

    @numerics()
    def __call__(self, number: int, seed: int) -> dict[str, Any]:
        batch, which = divmod(number, len(self.pilots))
        draws, labels = draw_flights(self.software, self.seed, BATCH * batch, BATCH)
        found = bench.fly(self.pilots[which], draws)
        drew = {name: [label.values.tolist(), label.unit, label.meaning] for name, label in labels.items()}
        return {"found": {key: values.tolist() for key, values in found.items()}, "drew": drew}


@numerics()
def fly(
    scenario: str | PathLike[str],
    estimator: ModelSource | object | Sequence[ModelSource | object] = None,
    *,
    runs: int = 100,
    guidance: object = None,
    atmosphere: str | PathLike[str] | None = None,
    perturbation: str | None = None,
    histories: str | Sequence[int] = (),
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Fly dispersed, guided entries or aerocaptures. Every estimator meets the same flights.

    Args:
        scenario: A file, or "msl-guided", "wagner-low-orbit", "wagner-one-sol", "wagner-pass", "shipley",
            "shipley-low", "shipley-high", "titan-aerocapture" or "jettison".
        estimator: One or several: a name, an onboard model, "truth", "lidar", "optimum", or your own as an
            object, a class or "file.py:Name". By default, the guidance law's own.
        guidance: A law in place of the scenario's: its name, or your own in the same ways.
        atmosphere, perturbation: The true atmosphere, as for `sample_atmosphere`, in place of the scenario's.
        histories: The numbers of the flights whose time histories are wanted, or "all".
        seed, workers, scheduler, journal, progress: As for `validate`.

    Returns each flight's `failed`, and `delta_v` or `miss_distance`, by `estimator` and `run`, with their statistics.
    """
    check_seed(seed)
    check_count("runs", runs, 1, _MOST_RUNS)
    traced = chosen_runs(histories, int(runs))
    changes = weather_changes(atmosphere, perturbation) | law_changes(guidance)
    loaded, report = load_scenario(scenario, changes), progress or silent
    software, sources = load_software(loaded, guidance), loaded.sources()
    sources.doubts += software.doubts
    given = ([] if estimator is None else listed(estimator)) or [software.usual]
    pilots = [_flier(software, each, sources, report) for each in given]
    if traced and not any(isinstance(each, Pilot) for each in pilots):
        raise InputError("histories: the optimum has none; give an estimator too")
    require_sendable(pilots)
    names = [label_of(each) for each in given]
    names = [name if name not in names[:n] else f"{name} ({n + 1})" for n, name in enumerate(names)]
    if loaded.weather and loaded.weather.given is not None and runs > (count := len(loaded.weather.given.density)):
        sources.doubts.append(f"the true atmosphere has {count} profiles, so each is flown more than once")

    count = len(pilots) * -(-int(runs) // BATCH)
    task = _Batch(software, pilots, int(seed))
    identity: dict[str, Any] = {"study": "guided flights", "scenario": fingerprint(loaded.settings, loaded.hashes)}
    identity |= {"estimator": [names, fingerprint(loaded.settings, {}, pilots)], "code": digests(pilots)}
    done = run_campaign(task, count, seed, identity, Resources(workers, scheduler, journal), report)
    if lost := [run.failure for run in done if run.failure]:
        raise ComputationError(
            f"{len(lost)} of {count} batches could not be flown ({lost[0]}); repeat the command to try them again"
        )
    result = _dataset([run.result for run in done], names, int(runs), heat := _heat(loaded.settings))
    if traced:
        result = result.merge(history_variables(software, pilots, int(seed), result["duration"], traced, heat, report))
    settings = {"runs": int(runs), "seed": int(seed), "scenario": loaded.settings.model_dump()}
    result.attrs["guidance"] = label_of(guidance) if is_own(guidance) else software.keys.law
    return labelled(result, "guided_flights", f"{loaded.settings.name}: {runs} guided flights", settings, sources)


def _flier(software: Software, estimator: object, sources: Sources, progress: Progress) -> Pilot | Optimum:
    if not (isinstance(estimator, str) and estimator == "optimum"):
        return software.with_estimator(estimator, sources, progress)
    if software.keys.orbit is None:
        raise InputError("estimator: optimum is the least delta-v of an aerocapture, so it needs guidance.orbit")
    return Optimum(software.pilot.mission)


def _heat(settings: ScenarioFile) -> tuple[float, str] | None:
    """The factor that gives a heat flux, and where that is. A planet of the user's may lack the constant."""
    if settings.planet.value("heating_constant") is None:
        return None
    radius = settings.vehicle.nose_radius or _NOSE_RADIUS
    return settings.planet.heating_factor(radius), f"convective, at the stagnation point of a nose of {radius:g} m"


def _dataset(batches: list[dict[str, Any]], names: list[str], runs: int, heat: tuple[float, str] | None) -> xr.Dataset:
    def gathered(key: str) -> Floats:
        return np.array(
            [
                np.concatenate([each["found"][key] for each in batches[n :: len(names)]])[:runs]
                for n in range(len(names))
            ]
        )

    along, outcome = ["estimator", "run"], gathered("outcome").astype(np.int8)
    variables = {
        "estimator": xr.Variable("estimator", names, {"long_name": "what guidance knew of the air"}),
        "run": variable(["run"], np.arange(runs, dtype=np.int32), "1", "number of the flight"),
        "failed": variable(along, (outcome > 0).astype(np.int8), "1", "1 for a flight that did not arrive"),
        "outcome": xr.Variable(along, outcome, {"long_name": "how it ended"}),
    }
    meanings = " ".join(each.name.lower() for each in Outcome)
    variables["outcome"].attrs |= {"flag_values": np.array(list(Outcome), np.int8), "flag_meanings": meanings}
    heating = {} if heat is None else {"peak_heat_flux": ("W/m^2", *heat), "heat_load": ("J/m^2", *heat)}
    for key, (unit, factor, meaning) in (_COLUMNS | heating).items():
        if key in batches[0]["found"]:
            variables[key] = variable(along, factor * gathered(key), unit, meaning)
    for key, (_, unit, meaning) in batches[0]["drew"].items():
        values = np.concatenate([each["drew"][key][0] for each in batches[:: len(names)]])[:runs]
        variables[key] = variable(["run"], values.astype(float), unit, meaning)
    score = "delta_v" if "delta_v" in variables else "miss_distance"
    costs = np.where(outcome > 0, np.inf, variables[score].values)
    return xr.Dataset(variables | statistics(costs, score, _COLUMNS[score][0]), attrs={"score": score})
