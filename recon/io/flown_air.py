"""Any source of atmospheres as a case's prior, or as a scenario's truth."""

from typing import NamedTuple

import numpy as np

from recon.atmospheres.collection import PERTURBATIONS, Collection, Recipe
from recon.atmospheres.columns import mean_atmosphere
from recon.atmospheres.model import Model
from recon.errors import InputError
from recon.io import scenario_file
from recon.io.atmosphere_sources import Reading, collect
from recon.io.environment import load_atmosphere, load_body
from recon.io.sections import AtmosphereSection
from recon.io.sources import Sources
from recon.io.text import nearest
from recon.physics.atmosphere import Atmosphere
from recon.physics.planet import Planet
from recon.runtime import Floats


class Weather(NamedTuple):
    collection: Collection
    recipe: Recipe
    model: Model | None
    place: Floats


def load_prior(sources: Sources, section: AtmosphereSection, name: str, planet: Planet, place: Floats) -> Atmosphere:
    """`place` is the latitude and longitude of entry."""
    if section.source is None:
        return load_atmosphere(sources, section, name, planet)
    try:
        return mean_atmosphere(_collected(sources, section.source, name, planet, place).nominal(), place)
    except InputError as error:
        raise sources.error("atmosphere.source", str(error)) from None


def load_weather(
    sources: Sources, section: scenario_file.Weather, name: str, planet: Planet, place: Floats
) -> Weather | None:
    """By default a model is drawn from, and profiles are flown as they are."""
    if section.source is None:
        return None
    if section.perturbation not in (None, *PERTURBATIONS):
        raise sources.error(
            "weather.perturbation", f"is not known; {nearest(str(section.perturbation), PERTURBATIONS)}"
        )
    try:
        collection = _collected(sources, section.source, name, planet, place)
        recipe = Recipe(
            section.perturbation or ("model" if collection.model else "given"), section.amplitude, section.downrange
        )
        recipe.check()
        model = collection.model_for(recipe)
        collection.draw(recipe, 1, np.random.default_rng(0), model)  # so that any fault shows before the first flight
    except InputError as error:
        raise sources.error("weather.source", str(error)) from None
    return Weather(collection, recipe, model, place)


def _collected(sources: Sources, source: str, name: str, planet: Planet, place: Floats) -> Collection:
    """With the case's own constants. Wagner's scenarios are read at the entry's latitude."""
    return collect(source, Reading(name, latitude=float(place[0]), body=load_body(name, planet)), sources)
