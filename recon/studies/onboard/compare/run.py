"""The public function that scores onboard estimators side by side."""

import json
import warnings
from collections.abc import Sequence
from copy import deepcopy
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from recon.atmospheres.collection import Collection
from recon.atmospheres.ensembles.ensemble import Ensemble
from recon.atmospheres.ensembles.recipe import Recipe
from recon.atmospheres.files.datasets import altitude_axis, read_seen, site
from recon.atmospheres.files.sources import Reading, Source, collect
from recon.atmospheres.profiles import Profiles
from recon.errors import InputError, nearest
from recon.formats.cf import variable
from recon.formats.results import labelled
from recon.formats.tables.sources import Sources
from recon.guidance.training import course_of, flights_of
from recon.onboard import replay
from recon.onboard.entry_plan import is_other_entry
from recon.onboard.estimators.common.entries import Air, Course, Entry
from recon.onboard.estimators.common.table import Table
from recon.onboard.estimators.registry import KINDS, kind_of
from recon.onboard.model_file import ModelSource, Onboard, read_onboard, read_season
from recon.onboard.own.code import is_own, label_of, listed
from recon.onboard.own.estimator import own_onboard
from recon.planets.datums import UNSTATED
from recon.runtime import Floats, Progress, check_count, check_seed, numerics, silent
from recon.scenario.loading import Scenario, deep_place, load_scenario
from recon.studies.onboard.fit.run import fit_onboard, update_onboard

_LEVELS, _MOST_ENTRIES = 64, 10_000
_COSTS = ("model_bytes", "memory_bytes", "operations_per_update")
_Models = dict[str, tuple[Onboard, xr.Dataset]]


@numerics()
def compare_onboard(
    models: ModelSource | object | Sequence[ModelSource | object] = (),
    *,
    atmospheres: Source | Sequence[Source] | None = None,
    train: Source | Sequence[Source] | None = None,
    update: Source | Sequence[Source] | None = None,
    scenario: str | PathLike[str] = "msl",
    entries: int = 200,
    budget: str = "quick",
    seed: int = 0,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Fly entries through atmospheres that no model has seen, and score each estimator's forecasts along them.

    Args:
        models: Onboard models, names of estimators to fit first, or your own estimators as objects, classes or
            "file.py:Name". By default, every name.
        atmospheres: A model to draw from, or profiles. By default, new draws of the last model's own atmosphere.
        train: What the named estimators are fitted to, and your own are given. By default "gram-like".
        update: Flights. Each model is then scored both before and after it is updated from them.
        scenario: The entry, which is flown as a dispersed point mass.
        entries: How many. Given profiles are each flown once at most.
        budget: For an "lstm" that is named.
    """
    check_seed(seed)
    check_count("entries", entries, 2, _MOST_ENTRIES)
    report, loaded = progress or silent, load_scenario(scenario)
    sources = loaded.sources()
    found = _models(models, train, update, scenario, budget, seed, sources, report)
    air_random, entry_random = np.random.default_rng([seed, 1]).spawn(2)  # not the stream that training draws from
    truth = _unseen(atmospheres, found, int(entries), air_random, sources)
    logs = np.log(truth.density, dtype=float).reshape(-1, len(truth.altitude)).mean(axis=0)
    table = Table.through(truth.body, truth.altitude, logs)
    air = Air.of(truth, table)
    course, flights = _flights(found, loaded, truth, air, entry_random)
    flown = flights[0]
    shifts = [_shift(truth, onboard, deep_place(loaded.settings)) for onboard, _ in found.values()]
    reached = flown.samples.place.altitude[~np.isnan(flown.samples.density)]
    low, high = (
        max(np.quantile(reached, 0.01), truth.altitude[0]),
        min(
            np.nanmedian(np.where(np.isnan(flown.samples.density), -np.inf, flown.samples.place.altitude).max(axis=1)),
            truth.altitude[-1],
        ),
    )
    if low >= high:
        raise InputError("atmospheres: they do not overlap the altitudes that the scenario flies through")
    levels, scores = np.linspace(low, high, _LEVELS), []
    for (label, (onboard, _)), shift, own in zip(found.items(), shifts, flights, strict=True):
        if is_other_entry(onboard.course, loaded):
            sources.doubts.append(f"{label}: it was trained on {onboard.options.scenario}, which is another entry")
        scores.append(replay.score(onboard.estimator, shift, air, own, levels, partial(_as_stage, report, label)))
    time = course.plan.interval * replay.FROZEN
    result = _summary(replay.Scores(*map(np.array, zip(*scores, strict=True))))
    result["wind_error"] *= np.nan if truth.wind is None else 1.0
    result = result.assign_coords(
        model=("model", list(found), {"long_name": "the onboard model"}),
        elapsed=variable(["elapsed"], time, "s", "time since entry at which a forecast was frozen"),
        altitude=altitude_axis(levels, truth.datum),
    )
    for key in _COSTS:
        values = [float(dataset.attrs[key]) for _, dataset in found.values()]
        result[key] = variable(["model"], values, "byte" if "bytes" in key else "1", key.replace("_", " "))
    settings = {"scenario": loaded.settings.name, "entries": len(truth.density), "budget": budget, "seed": int(seed)}
    title = f"Onboard forecasts along {len(truth.density)} {loaded.settings.name} entries"
    return labelled(
        result.assign_attrs(site(truth.body, truth.datum, None)), "onboard_comparison", title, settings, sources
    )


def _flights(
    models: _Models, scenario: Scenario, truth: Ensemble, air: Air, random: np.random.Generator
) -> tuple[Course, list[Entry]]:
    """The entries of each model, all through the same air and with the same errors.

    A network reads the air from the bank too, so it is flown with the table that guidance had in its training. Every
    other estimator shares the entries of the first such network.
    """
    trained = [
        each.estimator.table if scenario.settings.guidance and each.course and each.course.guidance else None
        for each, _ in models.values()
    ]
    shared = next((table for table in trained if table is not None), air.table)
    course = course_of(scenario, truth.body, truth.datum, shared)
    flown: dict[bytes, Entry] = {}

    def with_table(table: Table) -> Entry:
        if (key := np.concatenate(table).tobytes()) not in flown:
            flown[key] = flights_of(course, truth.body, table)(air, deepcopy(random))
        return flown[key]

    return course, [with_table(shared if table is None else table) for table in trained]


def _as_stage(progress: Progress, label: str, stage: str, done: float) -> None:
    progress(label[:22], done)


def _models(
    given: Any,
    train: Source | Sequence[Source] | None,
    update: Source | Sequence[Source] | None,
    scenario: str | PathLike[str],
    budget: str,
    seed: int,
    sources: Sources,
    progress: Progress,
) -> _Models:
    every = listed(given) or list(KINDS)
    named = [isinstance(each, str) and each in KINDS for each in every]
    if train is not None and not any(named) and not any(map(is_own, every)):
        raise InputError("train: is only for estimators that are given by name, and for your own")
    found: _Models = {}
    train = "gram-like" if train is None else train

    def add(label: str, source: ModelSource, own: object = None, known: Collection | None = None) -> xr.Dataset:
        """The user's own estimator takes the place of a table, whose file records what it has seen."""
        onboard, dataset = read_onboard(source)
        if isinstance(source, xr.Dataset):
            sources.doubts += dataset.attrs["warnings"].splitlines()
            sources.hashes |= json.loads(dataset.attrs["input_hashes"])
        if own is not None:
            known = known or Collection(label, onboard.body, model=read_season(onboard, dataset).model())
            onboard, dataset = own_onboard(own, known), dataset.assign_attrs(dict.fromkeys(_COSTS, np.nan))
        found[label if label not in found else f"{label} ({len(found) + 1})"] = onboard, dataset
        return dataset

    for each, is_name in zip(every, named, strict=True):
        if isinstance(each, str | PathLike) and not (
            is_name or is_own(each) or Path(each).exists() or Path(each).suffix
        ):
            raise InputError(f"{each}: neither a file nor an estimator; {nearest(str(each), KINDS)}")
    for each, is_name in zip(every, named, strict=True):
        own, known, source = None, None, each
        if is_own(each):
            own, known, source = each, collect(train, Reading(), sources), fit_onboard(train, "table")
        elif is_name:
            offered = {"scenario": scenario, "budget": budget}
            training: Any = {key: value for key, value in offered.items() if key in kind_of(each).options}
            source = fit_onboard(train, each, seed=seed, progress=progress, **training)
        elif not isinstance(each, xr.Dataset) and Path(each).is_file():
            sources.record(Path(each))
        dataset = add(label_of(each), source, own, known)
        if update is not None and (own is None or found[list(found)[-1]][0].estimator.code.arguments):
            add(f"{list(found)[-1]}, updated", update_onboard(dataset, update, seed=seed, progress=progress), own)
        elif update is not None:
            sources.doubts.append(
                f"{label_of(each)}: it is not a class that takes an atmosphere, so it was not updated"
            )
    if len(planets := {onboard.body.name for onboard, _ in found.values()}) > 1:
        raise InputError(f"models: they are of different planets, {' and '.join(sorted(planets))}")
    return found


def _unseen(
    source: Source | Sequence[Source] | None, models: _Models, count: int, random: np.random.Generator, sources: Sources
) -> Ensemble:
    last, dataset = list(models.values())[-1]
    if source is None:
        sources.doubts.append(
            "the days were drawn from the fitted atmosphere, which flatters bayes; give --atmospheres"
        )
        collection = Collection("its own atmosphere", last.body, model=read_season(last, dataset).model())
    else:
        collection = collect(source, Reading(last.body.name, usual_datum=last.datum), sources)
    if collection.model is not None:
        return collection.draw(Recipe(), count, random, collection.model)
    whole = collection.draw(Recipe("given"), None, random, None)
    known = np.zeros(len(whole.density), bool)
    for onboard, dataset in models.values():
        seen, grid = read_seen(dataset), onboard.altitude
        days = [_moved(group, onboard).on(grid, np.inf) for group in collection.groups if not group.returning]
        known |= np.concatenate([seen.knows(group) for group in days])
    if np.count_nonzero(~known) < 2:
        raise InputError(f"{collection.name}: needs two or more profiles that none of these models has learnt from")
    if known.any():
        sources.doubts.append(f"{collection.name}: {known.sum()} of its profiles were learnt from, and were left out")
    return whole.only(np.flatnonzero(~known)[:count])


def _moved(group: Profiles, onboard: Onboard) -> Profiles:
    can_move = group.place is not None or (group.datum.is_sphere and onboard.datum.is_sphere)
    return group.above(onboard.datum) if can_move and UNSTATED not in (group.datum, onboard.datum) else group


def _shift(truth: Ensemble, onboard: Onboard, place: Floats) -> float:
    if UNSTATED in (truth.datum, onboard.datum):
        return 0.0
    return float(truth.datum.radius(*place) - onboard.datum.radius(*place))


def _summary(scores: replay.Scores) -> xr.Dataset:
    """Each score's axes are the model, the entry and the frozen forecast."""

    def rms(values: Floats, axis: int | tuple[int, ...]) -> Floats:
        return np.asarray(np.sqrt(np.nanmean(values**2, axis=axis)))

    def pooled(values: Floats) -> tuple[Floats, Floats]:
        """Over all forecasts, and its standard error."""
        each = rms(values, 2) ** 2
        error = np.sqrt(np.nanmean(each, axis=1))
        return error, np.nanstd(each, axis=1, ddof=1) / np.sqrt(each.shape[1]) / (2 * error)

    last = scores.profile.shape[2] - 1 - np.argmax(~np.isnan(scores.profile[:, :, ::-1, 0]), axis=2)
    final = np.take_along_axis(scores.profile, last[..., None, None], axis=2)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a mean of nothing is missing
        (error, sigma), (drag, drag_sigma) = pooled(scores.rms), pooled(scores.drag)
        rows = {
            "ahead_error": ([], error, "RMS error over the rest of the trajectory, of all forecasts (Wagner)"),
            "ahead_error_sigma": ([], sigma, "its standard error"),
            "drag_error": ([], drag, "RMS error of the drag that is predicted over the rest of the trajectory"),
            "drag_error_sigma": ([], drag_sigma, "its standard error"),
            "largest_error": (
                [],
                np.nanmean(scores.largest, axis=(1, 2)),
                "mean of each forecast's largest error there",
            ),
            "coverage": ([], np.nanmean(scores.covered, axis=(1, 2)), "share of those errors within two sigmas"),
            "profile_error": (
                [],
                rms(scores.profile, (1, 2, 3)),
                "RMS error at all altitudes, over the flight (Amato)",
            ),
            "final_error": ([], rms(final, (1, 2, 3)), "the same, of the last forecast"),
            "ahead_error_by_time": (["elapsed"], rms(scores.rms, 1), "RMS error over the rest of the trajectory"),
            "largest_error_by_time": (["elapsed"], np.nanmean(scores.largest, axis=1), "mean largest error there"),
            "profile_error_by_altitude": (["altitude"], rms(scores.profile, (1, 2)), "RMS error over the flight"),
        }
        wind = variable(
            ["model"], rms(scores.wind, (1, 2)), "m/s", "RMS error of each wind, over the rest of the trajectory"
        )
    variables = {
        name: variable(["model", *more], values, "1", meaning) for name, (more, values, meaning) in rows.items()
    }
    return xr.Dataset(variables | {"wind_error": wind})
