"""The front doors of fitting an atmosphere and drawing from one."""

from collections.abc import Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from recon.atmospheres import generators
from recon.atmospheres.collection import Collection
from recon.atmospheres.datums import UNSTATED
from recon.atmospheres.ensemble import Ensemble
from recon.atmospheres.fitting import METHODS
from recon.atmospheres.model import Frame, Model
from recon.atmospheres.profiles import ProfileSet, common_datum
from recon.atmospheres.recipe import PERTURBATIONS, Recipe
from recon.atmospheres.sampling import Scores, conditioned
from recon.errors import InputError
from recon.io.atmosphere_files import ensemble_dataset, model_dataset
from recon.io.atmosphere_sources import BUILT_IN, Reading, Source, collect
from recon.io.results import labelled
from recon.io.sources import Sources
from recon.runtime import check_seed, numerics
from recon.studies.arguments import Quantity, altitudes, angle, choose, length

_MOSTLY_PRIOR = 0.5
_WAGNERS = {name for name in BUILT_IN if name.startswith("wagner")}


@numerics()
def fit_atmosphere(
    profiles: Source | Sequence[Source],
    *,
    method: str = METHODS[0],
    prior: Source | None = None,
    planet: str | None = None,
    datum: str | None = None,
    lowest: Quantity | None = None,
    highest: Quantity | None = None,
) -> xr.Dataset:
    """Fit the mean, the spread, the tails and the vertical correlation of density, from one profile or thousands.

    Args:
        profiles: Reconstructions, ensembles, GRAM output, tables, or a TOML list of them; as paths or datasets.
        method: "gauss-markov", "karhunen-loeve", or "waves" for a spectrum whose slope is fitted too.
        prior: A model or a built-in name, for what the profiles leave open. By default, GRAM-like.
        planet: For sources that do not name it.
        datum: Of the model, and of any source that states none: "areoid", "ellipsoid", or a radius.
        lowest, highest: Altitudes beyond which the sources are not used, such as "130 km".
    """
    choose("method", method, METHODS)
    sources, reading = (
        Sources(Path("sources")),
        Reading(planet, datum, *altitudes(lowest, highest)),
    )
    collection = collect(profiles, reading, sources)
    start = (
        None
        if prior is None
        else collect(prior, Reading(collection.body.name, usual_datum=collection.gathered().datum), sources).as_model()
    )
    if method != METHODS[0] and collection.model is not None and start is None:
        sources.doubts.append("method: it was not used, because one GRAM member is fitted as its stated mean and sigma")
    result = model_dataset(collection.fitted(method, start))
    if (share := float(result["spread_data_share"].median())) < _MOSTLY_PRIOR:
        sources.doubts.append(
            f"only {100 * share:.0f} % of the spread comes from the data, and the rest from the prior"
        )
    settings = {"method": method, "datum": datum, "lowest": reading.lowest, "highest": reading.highest}
    settings["prior"] = prior if isinstance(prior, str) and prior in BUILT_IN else None  # a file is among the hashes
    return labelled(result, "atmosphere_model", f"Model of {collection.name}", settings, sources)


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
        like: A reconstruction or other profile of one day, which the members then resemble.
        likeness: The correlation of each member with that day. At 1 they match it to within its errors.
        multiplier: Of every density; or profiles, whose integrated density the model is scaled to.
        downrange, step: The length of a track along which members vary, and the distance between its columns.
        track_length: Over which a model's departures lose their correlation along it.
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
        ensemble = ensemble._replace(density=ensemble.density * np.float32(factor))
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


def beside(source: Source | Sequence[Source], model: Frame, sources: Sources) -> tuple[Collection, ProfileSet]:
    """Profiles on the grid of a model, which they must overlap."""
    collection = collect(source, Reading(model.body.name, usual_datum=model.datum), sources)
    if model.datum == UNSTATED and {group.datum for group in collection.groups} - {UNSTATED}:
        sources.doubts.append(f"the model states no datum, so it was taken to share that of {collection.name}")
        own = common_datum(model.body, collection.groups)
        collection.groups = [group.above(own)._replace(datum=UNSTATED) for group in collection.groups]
    profiles = collection.gathered(model.datum, model.altitude)
    if np.isnan(profiles.measured().log_density).all():
        low, high = model.altitude[[0, -1]] / 1e3
        raise InputError(f"{collection.name}: does not overlap the model, which runs from {low:g} to {high:g} km")
    return collection, profiles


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
        sources.doubts.append(f"{collection.name}: only its first column was fitted")
    if recipe.perturbation != "range-sines" or ensemble.downrange is None:
        return
    if (shortest := generators.COLUMNS_A_WAVE * ensemble.downrange[1] / 1e3) > generators.NAUTICAL_MILE / 1e3:
        sources.doubts.append(
            f"Shipley's waves under {shortest:.3g} km long were left out; a shorter --step shows them"
        )
