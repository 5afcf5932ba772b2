"""Monte Carlo validation: many dispersed flights, each reconstructed and scored against its truth."""

import tempfile
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from recon.case.loading import load_case
from recon.errors import ComputationError, InputError
from recon.filters.consistency import nees_interval
from recon.formats.results import attributes
from recon.guidance.pilot import Pilot
from recon.reconstruction.run import check_filter, solve
from recon.runtime import Progress, silent
from recon.scenario.loading import Scenario, load_scenario
from recon.simulation.run import draw_case, pilot_of, write_case
from recon.studies import scoring
from recon.studies.campaign import Resources, Run, fingerprint, run_campaign
from recon.studies.scoring import QUANTITIES, STATISTICS
from recon.studies.validation import estimators

_OBJECTIVE_SHARE = 0.997  # of all errors, as for three sigmas
_LEAST_GIVEN = 0.95


@dataclass(frozen=True)
class _Trial:
    scenario: Scenario
    pilot: Pilot | None
    filter: str
    estimator: estimators.Estimator | None

    def __call__(self, number: int, seed: int) -> dict[str, Any]:
        files = draw_case(self.scenario, self.pilot, seed)
        with tempfile.TemporaryDirectory() as folder:
            write_case(files, Path(folder))
            try:
                case = load_case(folder)
                result = self.estimator(case) if self.estimator else solve(case, self.filter, seed=seed)
            except (InputError, ComputationError) as error:
                raise type(error)(str(error).replace(folder, "case")) from None
            estimate = scoring.columns_of(result)
        warnings = str(getattr(result, "attrs", {}).get("warnings", ""))
        scores = scoring.score(estimate, scoring.columns_of(files.truth))
        if not any(each["given"] for each in scores.values()):
            raise ComputationError("the estimator gave no finite value at any time that is scored")
        return {"scores": scores, "warnings": warnings}


def validate(
    scenario: str | PathLike[str],
    *,
    runs: int = 20,
    filter: str | None = None,
    estimator: str | estimators.Estimator | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Fly random draws of a scenario, reconstruct each, and measure the errors and the honesty of the sigmas.

    Args:
        scenario: A built-in one, such as "msl-flown" or "ballistic", or the path of a scenario file.
        runs: The number of flights.
        filter: A built-in filter, "ekf" by default.
        estimator: Instead, your own: a function of a Case, or its name as "module:name". See docs/how-to/validation.md.
        seed: The result depends on this alone, and not on where the runs are made.
        workers: The number of local processes; by default, one a core.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        journal: A file that keeps each finished run. A call that finds it there resumes.
        progress: Called with the name of the present stage and the fraction of it that is done.

    Returns statistics by `quantity`, and by `run` too under names that start with `run_`. A run that fails is
    counted, with its reason in `failure`, and fails the objectives.
    """
    if filter is not None and estimator is not None:
        raise InputError("filter: give a built-in filter or an estimator, not both")
    label = code = check_filter(filter or "ekf")
    loaded = load_scenario(scenario)
    if estimator is not None:
        estimator, label, code = estimators.resolve(estimator)
    digest = fingerprint(loaded.settings, loaded.hashes, (loaded.atmosphere, loaded.aerodynamics))
    identity = {"study": "validation", "scenario": digest, "estimator": [label, code]}
    resources = Resources(workers, scheduler, journal)
    done = run_campaign(
        _Trial(loaded, pilot_of(loaded, loaded.sources()), label, estimator),
        runs,
        seed,
        identity,
        resources,
        progress or silent,
    )

    result = _pooled(_by_run(done))
    settings = {"runs": int(runs), "seed": int(seed), "estimator": label, "scenario": loaded.settings.model_dump()}
    hashes = {"scenario": digest} | ({"estimator": code} if estimator else {})
    result.attrs = attributes("validation", loaded.settings.name, f"Flown from {loaded.path.name}", settings, hashes)
    passed = not result["failed"].any() and set(result["objective"].to_numpy()) - {""} == {"pass"}
    return result.assign_attrs(
        estimator=label, verdict="pass" if passed else "fail", warnings=_warnings(loaded.doubts, done)
    )


def _by_run(done: list[Run]) -> xr.Dataset:
    scores = [run.result.get("scores", {}) for run in done]
    names = [name for name in QUANTITIES if QUANTITIES[name].objective or any(name in each for each in scores)]
    variables: dict[str, Any] = {
        "seed": ("run", [run.seed for run in done], {"long_name": "the seed that makes this flight in recon simulate"}),
        "failed": ("run", np.array([bool(run.failure) for run in done], np.int8), {"long_name": "1 if the run failed"}),
        "failure": ("run", [run.failure for run in done], {"long_name": "why the run failed"}),
        "warnings": ("run", [run.result.get("warnings", "") for run in done], {"long_name": "the result's warnings"}),
        "unit": ("quantity", [QUANTITIES[name].unit for name in names], {"long_name": "unit of the RMS error"}),
    }
    for statistic, meaning in STATISTICS.items():
        absent = [0.0 if statistic == "given" and not run.failure else np.nan for run in done]
        table = [
            [each.get(name, {}).get(statistic, no) for name in names] for each, no in zip(scores, absent, strict=True)
        ]
        variables[f"run_{statistic}"] = (("run", "quantity"), table, {"long_name": f"{meaning}, in each run"})
    numbers = ("run", [run.number for run in done], {"long_name": "number of the run"})
    return xr.Dataset(variables, {"run": numbers, "quantity": ("quantity", names, {"long_name": "what is scored"})})


def _pooled(result: xr.Dataset) -> xr.Dataset:
    """Each run that succeeded has the same weight."""
    for statistic, meaning in STATISTICS.items():
        power = 2 if statistic == "rms" else 1
        pooled = (result[f"run_{statistic}"] ** power).mean("run") ** (1 / power)
        result[statistic] = pooled.assign_attrs(long_name=meaning)
    nees, share, given = (
        x.to_numpy() for x in (result["nees"], result["within_objective"], result["run_given"].min("run"))
    )
    low, high = nees_interval(result["run_nees"].count("run").to_numpy())
    sigmas = np.select([nees > high, nees < low, np.isfinite(nees)], ["overconfident", "cautious", "honest"], "")
    met = np.where((share >= _OBJECTIVE_SHARE) & (given >= _LEAST_GIVEN), "pass", "fail")
    has_objective = [QUANTITIES[name].objective is not None for name in result["quantity"].to_numpy()]
    return result.assign(
        nees_low=("quantity", low, {"long_name": "lower end of the 95 % interval of an honest NEES"}),
        nees_high=("quantity", high, {"long_name": "upper end of that interval"}),
        sigmas=("quantity", sigmas, {"long_name": "where the NEES lies in its interval"}),
        objective=("quantity", np.where(has_objective, met, ""), {"long_name": "against 0.5 deg or 2 %"}),
    )


def _warnings(doubts: list[str], done: list[Run]) -> str:
    lines = list(doubts)
    if failed := [run for run in done if run.failure]:
        lines.append(
            f"{len(failed)} of {len(done)} runs failed, and are not in the statistics. "
            f"The first, with seed {failed[0].seed}: {failed[0].failure}"
        )
    if warned := [run for run in done if run.result.get("warnings")]:
        first = warned[0].result["warnings"].splitlines()[0]
        lines.append(f"{len(warned)} of {len(done)} runs gave warnings. The first, with seed {warned[0].seed}: {first}")
    return "\n".join(lines)
