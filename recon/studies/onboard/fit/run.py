"""The public functions that fit an onboard estimator, update it from flights, and load it."""

import json
from collections.abc import Sequence
from dataclasses import replace
from hashlib import sha256
from os import PathLike
from pathlib import Path
from typing import Any

import jax
import numpy as np
import xarray as xr

from recon.atmospheres.collection import Collection, default_prior
from recon.atmospheres.files.sources import Reading, Source, collect
from recon.atmospheres.models.model import Model
from recon.atmospheres.models.season import Season
from recon.atmospheres.overlap import beside
from recon.atmospheres.profiles import Profiles
from recon.errors import InputError, choose
from recon.formats.arguments import Quantity, duration, length
from recon.formats.cf import variable
from recon.formats.results import labelled
from recon.formats.tables.sources import Sources
from recon.guidance.training import course_of, flights_of
from recon.onboard import replay
from recon.onboard.estimators.common.interface import Estimator, KeepsSeasons
from recon.onboard.estimators.common.lesson import Lesson, Options
from recon.onboard.estimators.common.table import Table
from recon.onboard.estimators.registry import KINDS, kind_of
from recon.onboard.model_file import KIND, ModelSource, Onboard, onboard_dataset, opened, read_onboard, read_season
from recon.onboard.vectors import vector_variables
from recon.runtime import Progress, check_seed, numerics, silent
from recon.scenario.loading import load_scenario
from recon.studies.onboard.fit.checkpoints import CheckpointFile


@numerics()
def fit_onboard(
    source: Source | Sequence[Source],
    estimator: str,
    *,
    memory: Quantity | None = None,
    knee: Quantity | None = None,
    scheme: str | None = None,
    echo: bool | None = None,
    published: int | None = None,
    members: int | None = None,
    track_length: Quantity | None = None,
    knots: int | None = None,
    scenario: str | PathLike[str] | None = None,
    budget: str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    planet: str | None = None,
    datum: str | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Make the model that an onboard density estimator flies with.

    Args:
        source: An ensemble, reconstructions, an atmosphere model or a built-in name, as for `fit_atmosphere`.
        estimator: "bayes", "pens", "lstm", "scale-factor", "exponential", "hybrid", "polynomial", or one of Wagner's
            variants: "k-pens", "table", "short-exponential", "k-exponential", "short-k-exponential".
        memory: Of the scale factor in "scale-factor", "hybrid" and "polynomial". By default "3 s".
        knee: Where the two exponentials of "polynomial" meet.
        scheme, echo: The weighting of "pens": "pruned", "inverse-rmse", "least-squares" or "winner"; and its echo.
        published, members: How many of Wagner's members "pens" starts from (0, 3, 5 or 8), and the most profiles
            that it trains one each on. From more, it trains on that many clusters, and on four brackets.
        track_length: The distance over which "bayes" takes the departures from the mean to lose their correlation.
        knots: The most altitudes at which "bayes" estimates density. By default 64.
        scenario, budget: The entry that "lstm" is trained on, and "quick", "standard" or "poster".
        checkpoint: A file in which "lstm" keeps its training after each epoch, and from which it goes on.
        planet, datum: As for `fit_atmosphere`.
    """
    choose("estimator", estimator, list(KINDS))
    check_seed(seed)
    options = _options(
        estimator,
        memory=duration("memory", memory),
        knee=length("knee", knee),
        scheme=scheme,
        echo=False if echo is None and scheme == "least-squares" else echo,
        published=published,
        members=members,
        track_length=length("track_length", track_length, positive=True),
        knots=knots,
        scenario=None if scenario is None else str(scenario),
        budget=budget,
    )
    sources = Sources(Path("sources"))
    collection = collect(source, Reading(planet, datum), sources)
    season, days = _first_season(collection)
    model, course = season.model(), None
    if "scenario" in kind_of(estimator).options:
        loaded = load_scenario(options.scenario)
        course = course_of(loaded, model.body, model.datum, Table.of(model))
        options = options._replace(scenario=loaded.settings.name)
    onboard = Onboard(estimator, None, model.body, model.datum, model.place, model.altitude, options, course)
    if season.days and "members" in kind_of(estimator).options:  # as if the flights came in a later update
        gathered = collection.gathered(season.base.datum, season.base.altitude)
        others = [group for group in gathered.groups if not (group.flight or group.returning)]
        if others:
            lesson = Lesson(season.base, others, options, np.random.default_rng(seed), progress or silent)
            onboard = onboard._replace(estimator=kind_of(estimator).learn(lesson)[0])
    title = f"Onboard {estimator} from {collection.name}"
    return _taught(onboard, season, model, days, title, seed, checkpoint, sources, progress)


@numerics()
def update_onboard(
    model: ModelSource,
    flights: Source | Sequence[Source],
    *,
    new_season: bool = False,
    budget: str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Return a new model that includes these flights. Each counts once, and is weighted by its own uncertainty.

    Args:
        model: From `fit_onboard` or this function.
        flights: Reconstructions, or any other profiles. They are taken to be of one season, whose mean may be far
            from that of the model's first source.
        new_season: If true, flights of earlier updates are not taken to be of the same season as these.
        budget, checkpoint: For "lstm". By default, the budget that it was fitted with.
    """
    check_seed(seed)
    onboard, dataset, sources = opened(model)
    changes = _options(onboard.name, budget=budget)
    onboard = onboard._replace(options=onboard.options._replace(budget=changes.budget)) if budget else onboard
    season = read_season(onboard, dataset)
    collection, profiles = beside(flights, season.base.frame, sources)
    if collection.alike:
        raise InputError(f"{collection.alike[0]}: its members are like one flight; update with the flight itself")
    seen, profiles = collection.new_to(season.seen, profiles)
    title = dataset.attrs["title"].removesuffix(", updated")
    if not profiles.groups:
        sources.doubts.append("nothing was new, so the model is as it was")
        return labelled(dataset.copy(), KIND, dataset.attrs["title"], json.loads(dataset.attrs["settings"]), sources)
    if new_season:
        season = season.closed()
        if isinstance(onboard.estimator, KeepsSeasons):
            onboard = onboard._replace(estimator=onboard.estimator.after_season())
    season = Season(season.base, season.days + profiles.groups, seen, np.vstack([season.changes, profiles.changes]))
    flown, others = (
        sum(len(day.log_density) for day in season.days if bool(day.flight) == kind) for kind in (True, False)
    )
    if 0 < flown < others:
        sources.doubts.append(f"this season's {others} other profiles outweigh its {flown} flights; see --new-season")
    return _taught(
        onboard, season, season.model(), season.days, f"{title}, updated", seed, checkpoint, sources, progress
    )


@numerics()
def load_estimator(model: ModelSource) -> Estimator:
    """An onboard model as pure JAX functions, to be called inside `jax.enable_x64(True)`.

    `start()` gives a memory, `observe(memory, Sample)` gives the next, and `predict(memory, Place)` gives a
    `density`, with a `sigma` and a `wind` where the estimator has them.
    """
    estimator: Estimator = jax.tree.map(jax.numpy.asarray, read_onboard(model)[0].estimator)
    return estimator


def _options(estimator: str, **given: Any) -> Options:
    given = {key: value for key, value in given.items() if value is not None}
    for key in given.keys() - kind_of(estimator).options:
        users = ", ".join(name for name in KINDS if key in kind_of(name).options)
        raise InputError(f"{key}: is not used by {estimator}, only by {users}")
    return kind_of(estimator).checked(Options(**given))


def _first_season(collection: Collection) -> tuple[Season, list[Profiles]]:
    """And the profiles to learn from. Real flights stay days of the season, so that later ones join them."""
    if collection.model is not None:
        return Season(collection.as_model(), [], collection.seen), []
    whole, flown = collection.gathered(), [group for group in collection.groups if group.flight]
    others = replace(collection, groups=[group for group in collection.groups if not group.flight], datum=whole.datum)
    base = others.as_model() if others.groups else default_prior(whole)._replace(place=whole.place)
    if not flown:
        return Season(base, [], others.seen), [group for group in whole.groups if not group.returning]
    seen, days = collection.new_to(others.seen, replace(collection, groups=flown).gathered(base.datum, base.altitude))
    return Season(base, days.groups, seen, days.changes), days.groups


def _taught(
    onboard: Onboard,
    season: Season,
    model: Model,
    days: list[Profiles],
    title: str,
    seed: int,
    checkpoint: str | PathLike[str] | None,
    sources: Sources,
    progress: Progress | None,
) -> xr.Dataset:
    kind, file = kind_of(onboard.name), None
    settings = {key: getattr(onboard.options, key) for key in kind.options} | {"seed": int(seed)}
    if checkpoint is not None and "budget" in kind.options:
        parts = jax.tree.leaves((model.arrays, onboard.course, onboard.estimator, season.seen.signatures))
        identity = sha256(json.dumps(settings).encode() + b"".join(np.asarray(part).tobytes() for part in parts))
        file = CheckpointFile(Path(checkpoint), identity.hexdigest())
    random, table, course = np.random.default_rng(seed), Table.of(model), onboard.course
    flights = course and flights_of(course, model.body, table)
    estimator, losses = kind.learn(
        Lesson(
            model,
            days,
            onboard.options,
            random,
            progress or silent,
            onboard.estimator,
            course and course.plan,
            file,
            bool(season.days),
            flights,
        )
    )
    result = onboard_dataset(onboard._replace(estimator=estimator), season)
    if losses is not None:
        meaning = "mean square error in sigmas: of density and of wind, in training and on the held-out tenth"
        result["ground_loss"] = variable(["network", "epoch", "set"], losses, "1", meaning)
    result = result.assign(vector_variables(estimator, model.body.scale_height, model.place, flights))
    if season.days:
        shift = table.log_density - Table.of(season.base).log_density
        result["ground_shift"] = variable(
            ["altitude"], np.exp(shift), "1", "this season's mean density over the base's"
        )
    result.attrs |= {
        "levels": len(model.altitude),
        "model_bytes": sum(np.asarray(leaf).nbytes for leaf in jax.tree.leaves(estimator)),
        "memory_bytes": sum(np.asarray(leaf).nbytes for leaf in jax.tree.leaves(estimator.start())),
        "operations_per_update": replay.operations(estimator, table),
    }
    return labelled(result, KIND, title, settings, sources)
