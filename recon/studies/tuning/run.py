"""Fit a case's noise settings to its own data: Dutta (2013), section 2.4.5, by likelihood."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from recon.case.case import Case, check_case
from recon.errors import ComputationError, InputError
from recon.filters.consistency import log_likelihood
from recon.filters.passes import Diverged, Filter, ForwardPass
from recon.formats.output.ownership import Claim
from recon.formats.output.staging import check_writable
from recon.formats.sizes import part_at, size_of, unit_of
from recon.formats.text import file_hash
from recon.quantities import FLIGHT
from recon.reconstruction.estimation.coarse import coarsened
from recon.reconstruction.estimation.outcome import collect
from recon.reconstruction.estimation.passes import Method, Pass, Plan
from recon.reconstruction.estimation.repeats import MOST_REVISIONS, iterate
from recon.reconstruction.estimation.start import settled
from recon.reconstruction.flight import Flight, prepare
from recon.reconstruction.imu.record import noise_bounds
from recon.reconstruction.screening.stuck import without_stuck
from recon.runtime import Array, Progress, numerics, silent
from recon.sensors.common.sensor import Tunable
from recon.sensors.registry import SENSORS
from recon.studies import scoring
from recon.studies.tuning.case_edits import write_changed_case
from recon.studies.tuning.truth import read_truth

_EVIDENCE = 3.0  # the log likelihood that a change must gain
_SAMPLES_OF_ERROR = 5  # the independent samples that one quantity's errors along one flight count as
_RANGE = 30.0  # how far the search may go from its start, as a factor
_NO_OVERLAP = "truth: its times do not overlap the case's flight"
_EVALUATIONS = 14  # for each setting, at most


# A model error that is smooth looks small from one sample to the next however large it is, and one flight is one
# draw of it. So neither innovations nor a truth can show that its sigma is too large.
_OF_SENSORS = [each._replace(key=f"{key}.{each.key}") for key, sensor in SENSORS.items() for each in sensor.tunable]
_SETTINGS = (
    *sorted(_OF_SENSORS, key=lambda each: each.instrument is None),
    Tunable("aerodynamics.axial_relative_sigma"),
    Tunable("aerodynamics.normal_relative_sigma"),
    Tunable("atmosphere.temperature_relative_sigma"),
    Tunable("atmosphere.wind_sigma", "m/s"),
)


def tune(
    case: Case,
    out: str | PathLike[str],
    *,
    truth: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Write a copy of a case with its noise settings fitted. A setting changes only if the data contradict it.

    Args:
        case: From `load_case`.
        out: The case file to write. It names the same tables, wherever it is. Only an earlier tuning is replaced.
        truth: A table like a simulation's `truth.csv`. Model errors are then also fitted to the true errors.
        progress: Called with the name of the present stage and the fraction of it that is done.

    Returns a row for each setting that was examined: `stated` and `fitted`, in its SI `unit`. Of a curve against
    Mach number, the largest value is given.
    """
    check_case(case)
    out = Path(out)
    check_writable(out.parent)
    claim = Claim({*case.hashes.values(), *([file_hash(Path(truth))] if truth else [])})
    claim.check(out, "tuned case")
    true, entry = None if truth is None else read_truth(Path(truth)), case.settings.entry.time
    if true is not None and not (true["time"][0] < entry + case.duration and true["time"][-1] > entry):
        raise InputError(_NO_OVERLAP)
    with numerics(), np.errstate(all="ignore"):
        fitted = _imu_noise(case)
        fitted |= _search(case.resized(fitted), None, progress or silent)
        if true is not None:
            fitted |= _search(case.resized(fitted), true, progress or silent)
    tuned = case.resized(fitted)
    rows = [(key, _size(case, key), size, unit_of(case.settings, key)) for key, size in fitted.items()]
    write_changed_case(
        case, {key: (tuned.setting(key), unit) for key, old, new, unit in rows if new != old}, out, claim
    )
    return pd.DataFrame(rows, columns=["setting", "stated", "fitted", "unit"]).set_index("setting")


def _imu_noise(case: Case) -> dict[str, float]:
    """The IMU's own scatter measures its noise far better than the innovations of other sensors can."""
    fitted = {}
    for name, (low, high) in noise_bounds(case).items():
        stated = _size(case, key := f"imu.{name}.noise")
        fitted[key] = low if stated < low / 1.2 else high if stated > 1.2 * high else stated
    return fitted


def _search(case: Case, truth: dict[str, Array] | None, progress: Progress) -> dict[str, float]:
    """By the innovations or, given a truth, by the errors. Errors say little of white noise, so they leave it alone."""
    settings = [each for each in _SETTINGS if _has_section(case, each.key)]
    settings = [each for each in settings if truth is None or each.instrument is None]
    settings = [each for each in settings if _size(case, each.key) > 0 or each.unstated]
    keys = [each.key for each in settings]
    stated = np.array([_size(case, each.key) or each.unstated for each in settings])
    flight, method = without_stuck(prepare(case.resized(dict(zip(keys, stated, strict=True))))), Method("adaptive")
    flight = coarsened(settled(flight, method, progress), every_sample=True).flight
    stated = np.array([flight.size(key) for key in keys])
    frozen = Plan(flight, method, revisions=MOST_REVISIONS, searched=frozenset(case.samples))
    first = iterate(Pass(frozen, progress), progress)
    reference, factors = first.path, first.noise_factors
    found = {instrument.name: np.log(factors[channels]).mean() for instrument, channels in flight.channels()}
    start, evaluations = np.array([found.get(each.instrument or "", 0.0) for each in settings]), []

    def cost(logs: Array) -> float:
        evaluations.append(logs)
        progress("Fitting", len(evaluations) / ((_EVALUATIONS + 1) * len(keys)))
        tried = flight.of(flight.case.resized(dict(zip(keys, stated * np.exp(logs), strict=True))))
        pairs = zip(tried.instruments, flight.instruments, strict=True)
        tried = tried._replace(instruments=[new._replace(ground=old.ground) for new, old in pairs])
        return _cost(tried, flight, reference, truth)

    reach = np.log(_RANGE) + np.log(10) * (stated == [each.unstated for each in settings])
    lowest = np.where([each.instrument is None for each in settings], 0.0, start - reach)
    highest = np.minimum(start + reach, np.where([bool(each.unit) for each in settings], np.inf, -np.log(stated)))
    options = {"initial_tr_radius": 0.5, "final_tr_radius": 0.01, "maxfev": _EVALUATIONS * len(keys)}
    best = minimize(cost, start, method="COBYQA", bounds=np.column_stack([lowest, highest]), options=options)
    if not np.isfinite(best.fun):
        raise ComputationError(f"{case.path}: the filter diverged with every noise setting that was tried")
    logs, least = best.x, best.fun
    for index in np.argsort(np.abs(logs)):
        restored = np.where(np.arange(len(keys)) == index, 0.0, logs)
        if (value := cost(restored) if logs[index] else least) < least + _EVIDENCE:
            logs, least = restored, value
    learnt = {key: flight.size(key) for key in flight.widened}
    kept = {key: _size(case, key) for key in keys} | learnt
    return kept | {key: float(s * np.exp(x)) for key, s, x in zip(keys, stated, logs, strict=True) if x}


def _cost(flight: Flight, first: Flight, reference: Any, truth: dict[str, Array] | None) -> float:
    """The negative log likelihood of the innovations or, with a truth, of the smoothed errors under their sigmas."""
    # The state holds each error in units of its sigma.
    shrinkage = first.model.errors.largest_sigmas() / flight.model.errors.largest_sigmas()
    problem, reference = flight.problem(), reference._replace(errors=reference.errors * shrinkage)
    try:
        forward = ForwardPass(problem, Filter(), reference, keep=truth is not None)
        if truth is None:
            return -log_likelihood(forward.innovations, problem.gate)
        track = collect(flight, forward, smoothing=True).track
    except Diverged:
        return np.inf
    estimate = {"time": flight.clock}
    for name in FLIGHT.keys() & track.value.keys():
        estimate[name], estimate[f"{name}_sigma"] = (part[name] * FLIGHT[name].factor for part in track)
    terms = [
        np.mean((error / sigma) ** 2 / 2 + np.log(sigma))
        for error, sigma, _, given in scoring.errors(estimate, truth).values()
        if given and (sigma > 0).all()
    ]
    if not terms:
        raise InputError(_NO_OVERLAP)
    return _SAMPLES_OF_ERROR * float(sum(terms))


def _has_section(case: Case, key: str) -> bool:
    return part_at(case.settings, key.rpartition(".")[0]) is not None


def _size(case: Case, key: str) -> float:
    return size_of(case.settings, key)
