"""Any source of atmospheres as a case's prior, or as a scenario's truth."""

from typing import NamedTuple

import numpy as np

from recon.atmospheres.collection import Collection
from recon.atmospheres.columns import mean_atmosphere
from recon.atmospheres.datums import Datum
from recon.atmospheres.ensemble import Ensemble
from recon.atmospheres.model import Model
from recon.atmospheres.recipe import PERTURBATIONS, Recipe
from recon.errors import InputError
from recon.io.atmosphere_sources import Reading, collect
from recon.io.environment import load_atmosphere, load_body
from recon.io.guidance_sections import WeatherSource
from recon.io.sections import AtmosphereSection
from recon.io.sources import Sources
from recon.io.text import nearest
from recon.physics.atmosphere import Atmosphere
from recon.physics.planet import Planet
from recon.runtime import Floats

OUTBOUND = "outbound-pulses"


class Weather(NamedTuple):
    collection: Collection
    recipe: Recipe
    model: Model | None
    place: Floats
    outbound_only: bool
    datum: Datum
    given: Ensemble | None  # every member, if the profiles are flown as they are


def load_prior(sources: Sources, section: AtmosphereSection, name: str, planet: Planet, place: Floats) -> Atmosphere:
    """`place` is the latitude and longitude of entry."""
    if section.source is None:
        return load_atmosphere(sources, section, name, planet)
    try:
        return mean_atmosphere(collected(sources, section.source, name, planet, place[0]).nominal(), place)
    except InputError as error:
        raise sources.error("atmosphere.source", str(error)) from None


def load_weather(
    sources: Sources, section: WeatherSource, name: str, planet: Planet, latitude: float, place: Floats
) -> Weather | None:
    """By default a model is drawn from, and profiles are flown as they are. `latitude` is for Wagner's scenarios."""
    if section.source is None:
        return None
    if section.perturbation not in (None, *PERTURBATIONS, OUTBOUND):
        raise sources.error(
            "weather.perturbation", f"is not known; {nearest(str(section.perturbation), (*PERTURBATIONS, OUTBOUND))}"
        )
    try:
        collection = collected(
            sources, section.source, name, planet, latitude if section.latitude is None else section.latitude
        )
        kind = (section.perturbation or ("model" if collection.model else "given")).removeprefix("outbound-")
        recipe = Recipe(kind, section.amplitude, section.downrange, section.step, days=bool(section.days))
        if kind == "given" and section.perturbation is None and section.downrange:
            sources.doubts.append("weather.downrange: it was not used, because the profiles are flown as they are")
            recipe = recipe._replace(downrange=None, step=None)
        recipe.check()
        model = collection.model_for(recipe)
        # So that any fault shows before the first flight.
        drawn = collection.draw(recipe, None if kind == "given" else 1, np.random.default_rng(0), model)
    except InputError as error:
        raise sources.error("weather.source", str(error)) from None
    return Weather(
        collection,
        recipe,
        model,
        place,
        section.perturbation == OUTBOUND,
        drawn.datum,
        drawn if kind == "given" else None,
    )


def collected(sources: Sources, source: str, name: str, planet: Planet, latitude: float) -> Collection:
    """With the case's own constants. Wagner's scenarios are read at this latitude."""
    return collect(source, Reading(name, latitude=float(latitude), body=load_body(name, planet)), sources)
