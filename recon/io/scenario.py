"""A scenario, built in or the user's, checked and in SI."""

from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from recon.datasets import built_in
from recon.errors import InputError
from recon.io.documents import read_toml, validate
from recon.io.environment import check_radius, load_planet, with_default_sigmas
from recon.io.flown_air import Weather, load_prior, load_weather
from recon.io.scenario_file import ScenarioFile
from recon.io.sources import Sources
from recon.io.text import nearest
from recon.io.vehicle import build_aerodynamics, load_coefficients
from recon.physics.aerodynamics import Aerodynamics, newtonian_cone
from recon.physics.atmosphere import Atmosphere
from recon.physics.planet import Planet
from recon.runtime import numerics

_CONE_MACH = np.array([0.1, 0.6, 0.9, 1.2, 1.5, 2, 2.5, 3, 4, 5, 7, 10, 15, 25, 45])
_CONE_ANGLES = np.radians(np.arange(31.0))


class Scenario(NamedTuple):
    path: Path
    document: dict[str, Any]  # as written, with its units
    settings: ScenarioFile
    planet: Planet
    atmosphere: Atmosphere
    aerodynamics: Aerodynamics
    weather: Weather | None  # if the truth comes from a source
    hashes: dict[str, str]


@numerics()
def load_scenario(scenario: str | PathLike[str]) -> Scenario:
    known = built_in("scenarios")
    path = known[scenario] if isinstance(scenario, str) and scenario in known else Path(scenario)
    if not path.exists() and not path.suffix:
        raise InputError(f"{scenario}: neither a file nor a built-in scenario; {nearest(str(scenario), known)}")
    document, sources = _with_base(path), Sources(path)
    settings = validate(ScenarioFile, document, path)
    atmosphere = with_default_sigmas(settings.atmosphere, settings.planet.name)
    settings = settings.model_copy(update={"atmosphere": atmosphere, "name": settings.name or path.stem})
    planet = load_planet(settings.planet)
    check_radius(sources, "entry.radius", settings.entry.radius.value, settings.planet.name, planet)
    if (half_angle := settings.aerodynamics.cone_half_angle) is None:
        grid = load_coefficients(sources, settings.aerodynamics)
    else:
        table = newtonian_cone(half_angle, _CONE_MACH[:, None], _CONE_ANGLES, planet.specific_heat_ratio)
        grid = _CONE_MACH, _CONE_ANGLES, np.asarray(table)
    place = np.array(settings.entry.elements("value")[1:3])
    return Scenario(
        path,
        document,
        settings,
        planet,
        load_prior(sources, atmosphere, settings.planet.name, planet, place),
        build_aerodynamics(grid, settings.aerodynamics, settings.vehicle),
        load_weather(sources, settings.weather, settings.planet.name, planet, place),
        sources.hashes,
    )


def _with_base(path: Path) -> dict[str, Any]:
    """The file's keys, laid over those of the built-in scenario that it names as its `base`."""
    document, known = read_toml(path), built_in("scenarios")
    if not isinstance(base := document.get("base"), str):
        return document
    if base not in known:
        raise InputError(f"{path}: base: {base!r} is not a built-in scenario; {nearest(base, known)}")
    inherited = _with_base(known[base])
    del inherited["name"]
    for key in omit if isinstance(omit := document.get("omit"), list) else ():
        if not isinstance(key, str) or inherited.pop(key, None) is None:
            raise InputError(f"{path}: omit: {base} has no section {key!r}; {nearest(str(key), inherited)}")
    return _overlay(inherited, document)


def _overlay(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    return under | {
        key: _overlay(under[key], value) if isinstance(value, dict) and isinstance(under.get(key), dict) else value
        for key, value in over.items()
    }
