"""The public function that draws an ensemble."""

from collections.abc import Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from recon.atmospheres.collection import Collection
from recon.atmospheres.ensembles import generators
from recon.atmospheres.ensembles.ensemble import Ensemble
from recon.atmospheres.ensembles.recipe import PERTURBATIONS, Recipe
from recon.atmospheres.ensembles.sampling import Scores, conditioned
from recon.atmospheres.files.datasets import ensemble_dataset
from recon.atmospheres.files.sources import BUILT_IN, Reading, Source, collect
from recon.atmospheres.models.fitting import METHODS
from recon.atmospheres.models.model import Model
from recon.atmospheres.overlap import beside
from recon.errors import InputError, choose
from recon.formats.arguments import Quantity, altitudes, angle, length
from recon.formats.results import labelled
from recon.formats.tables.sources import Sources
from recon.runtime import check_seed, numerics

_WAGNERS = {name for name in BUILT_IN if name.startswith("wagner")}


@numerics()
def sample_atmosphere(
    source: Source | Sequence[Source],
    members: int | None = None,
    *,
    seed: int = 0,
    perturbation: str = "model",
    amplitude: float | None = None,
    like: Source | None = None,
    likeness: float = 1.0,
    multiplier: float | Source = 1.0,
    downrange: Quantity | None = None,
    step: Quantity | None = None,
    track_length: Quantity | None = None,
    latitude: str | None = None,
    method: str = METHODS[0],
    planet: str | None = None,
    datum: str | None = None,
    lowest: Quantity | None = None,
    highest: Quantity | None = None,
) -> xr.Dataset:
    """Draw atmospheres whose density, pressure and temperature obey hydrostatics and the gas law.

    Args:
        source: A model or a built-in name; or any profiles, to which a model is fitted first, by `method`.
        members: How many. By default 100; or, of given profiles, all.
        seed: The same seed gives the same members.
        perturbation: "model"; "none" for the mean; "given" for the profiles themselves; "replay" for flown passes;
            or, over the mean, "wagner", "pulses", "altitude-sines" or "range-sines".
        amplitude: For those last four, as a fraction, in place of the paper's.
        like: A reconstruction or another single profile, which the members then resemble.
        likeness: The correlation of each member with that profile. At 1 they match it to within its errors.
        multiplier: Of every density; or profiles, whose integrated density the model is scaled to.
        downrange, step: The length of a track along which members vary, and the distance between its columns.
        track_length: The distance over which departures from the mean lose their correlation. By default, as fitted.
        latitude: Of Wagner's scenarios, such as "20 deg".
        planet, datum, lowest, highest: As for `fit_atmosphere`.
    """
    check_seed(seed)
    choose("method", method, METHODS)
    if members is not None and not (isinstance(members, Integral) and int(members) >= 1):
        raise InputError(f"members: must be a whole number, one or more; got {members!r}")
    lengths = {"downrange": downrange, "step": step, "track_length": track_length}
    reach, apart, related = (length(key, value, positive=True) for key, value in lengths.items())
    recipe = Recipe(perturbation, amplitude, reach, apart, related)
    _check_recipe(recipe, like, likeness)
    reading = Reading(
        planet, datum, *altitudes(lowest, highest), latitude=None if latitude is None else angle("latitude", latitude)
    )
    listed = source if isinstance(source, list | tuple) else [source]
    if latitude is not None and not any(isinstance(each, str) and each in _WAGNERS for each in listed):
        raise InputError("latitude: is only for Wagner's scenarios")
    sources = Sources(Path("sources"))
    collection = collect(source, reading, sources)
    model = collection.model_for(recipe, method)
    factor = _factor(multiplier, model, sources)
    if model is not None:
        model = model._replace(log_mean=model.log_mean + np.log(factor))
    scores = None
    if like is not None and model is not None:
        model, scores = _like(like, likeness, model, collection, sources)
    ensemble = collection.draw(recipe, members and int(members), np.random.default_rng(seed), model, scores)
    if model is None:
        stated = None if ensemble.stated is None else ensemble.stated * np.array([factor, 1])[:, None, None]
        ensemble = ensemble._replace(density=ensemble.density * np.float32(factor), stated=stated)
    if method != METHODS[0] and (collection.model is not None or model is None):
        sources.doubts.append("method: it was not used, because no model had to be fitted")
    _note_limits(collection, recipe, ensemble, sources)
    settings: dict[str, Any] = {
        "seed": int(seed),
        "method": method,
        "multiplier": factor,
        "likeness": None if like is None else float(likeness),
    }
    settings |= dict(zip(recipe._fields[:5], recipe, strict=False)) | {"datum": datum, "latitude": reading.latitude}
    return labelled(ensemble_dataset(ensemble), "ensemble", f"Ensemble from {collection.name}", settings, sources)


def _check_recipe(recipe: Recipe, like: Source | None, likeness: float) -> None:
    choose("perturbation", recipe.perturbation, PERTURBATIONS)
    recipe.check()
    if like is not None and recipe.perturbation != "model":
        raise InputError(f"like: is not used with the perturbation {recipe.perturbation!r}")
    if not (isinstance(likeness, Real) and 0 <= likeness <= 1) or (likeness != 1 and like is None):
        raise InputError(f"likeness: must lie from 0 to 1, and needs a profile to be like; got {likeness!r}")


def _like(like: Source, likeness: float, model: Model, origin: Collection, sources: Sources) -> tuple[Model, Scores]:
    """Only a model that was fitted to other days knows enough of its mean to pull the flight towards it."""
    flown = [group for group in beside(like, model.frame, sources)[1].groups if not group.returning]
    if (count := sum(len(group.log_density) for group in flown)) > 1:
        raise InputError(f"like: needs the profile of one flight or pass, and this has {count}")
    if not origin.seen.sources or origin.seen.knows(flown[0]).any():
        model = model.in_any_season()
    scores = conditioned(model, flown[0], likeness)
    if not scores.plausible:
        sources.doubts.append(
            "like: the model could hardly give that profile, so members may err where it was not measured"
        )
    return model, scores


def _factor(multiplier: float | Source, model: Model | None, sources: Sources) -> float:
    if isinstance(multiplier, Real):
        if not 1e-3 <= float(multiplier) <= 1e3:
            raise InputError(f"multiplier: must lie between 0.001 and 1000; got {multiplier!r}")
        return float(multiplier)
    if model is None:
        raise InputError("multiplier: must be a number where members are given or replayed")
    assert not isinstance(multiplier, float)
    return beside(multiplier, model.frame, sources)[0].multiplier_of(model)


def _note_limits(collection: Collection, recipe: Recipe, ensemble: Ensemble, sources: Sources) -> None:
    if collection.ensemble is not None and recipe.perturbation != "given":
        sources.doubts.append(f"{collection.name}: the mean and the spread were fitted to its first column")
    if recipe.perturbation != "range-sines" or ensemble.downrange is None:
        return
    if (shortest := generators.COLUMNS_A_WAVE * ensemble.downrange[1] / 1e3) > generators.NAUTICAL_MILE / 1e3:
        sources.doubts.append(
            f"Shipley's waves under {shortest:.3g} km long were left out; a shorter --step shows them"
        )
