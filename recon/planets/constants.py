"""A built-in body, with the constants that a case or a scenario changes."""

from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from recon.datasets import built_in
from recon.errors import nearest
from recon.formats.documents import Section, read_toml
from recon.formats.keys import NOT_NEGATIVE, POSITIVE, Length, UncertainHeight, UncertainLength, unit
from recon.formats.tables.sources import Sources
from recon.physics.atmosphere import Atmosphere, Composition, hydrostatic_profile
from recon.physics.planet import Planet
from recon.planets.datums import Body
from recon.planets.gravity_file import GravityFile

_LEVELS = 256


class PlanetSection(Section):
    name: str
    gravitational_parameter: Annotated[float, unit("m^3/s^2"), POSITIVE] | None = None
    equatorial_radius: Length | None = None
    polar_radius: Length | None = None
    j2: Annotated[float, Field(ge=-0.1, le=0.1)] | None = None
    rotation_rate: Annotated[float, unit("rad/s")] | None = None
    datum_radius: Length | None = None
    gas_constant: Annotated[float, unit("J/(kg*K)"), POSITIVE] | None = None
    specific_heat_ratio: Annotated[float, Field(gt=1, le=2)] | None = None
    molecular_diameter: Length | None = None
    gravity_sigma: Annotated[float, unit("m/s^2"), NOT_NEGATIVE] = 0.0
    gravity: GravityFile | None = None

    @field_validator("name")
    @classmethod
    def _built_in(cls, name: str) -> str:
        if name.lower() not in (planets := built_in("planets")):
            raise ValueError(f"{name!r} is not a built-in body; {nearest(name, planets)}")
        return name.lower()

    def typical(self) -> dict[str, float]:
        """Harmonics of a usual degree still leave about half of the anomaly near the ground."""
        whole = read_toml(built_in("planets")[self.name])["gravity_sigma"]
        return {"gravity_sigma": whole if self.gravity is None else whole / 2}


def load_planet(section: PlanetSection) -> Planet:
    constants = read_toml(built_in("planets")[section.name])
    overrides = section.model_dump(exclude_none=True)
    if "polar_radius" not in overrides:
        constants["polar_radius"] *= overrides.get("equatorial_radius", constants["equatorial_radius"])
        constants["polar_radius"] /= constants["equatorial_radius"]
    return Planet(*(float((constants | overrides)[name]) for name in Planet._fields))


def load_composition(section: PlanetSection) -> Composition | None:
    """None if the section gives a gas constant, which then holds at every height."""
    if section.gas_constant is not None:
        return None
    constants = read_toml(built_in("planets")[section.name])
    height, ratio = (np.array(constants["atmosphere"][key]) for key in ("height", "molar_mass_ratio"))
    return Composition(height, ratio, constants["equatorial_radius"], constants["polar_radius"])


def load_body(name: str, planet: Planet | None = None) -> Body:
    planet = planet or load_planet(PlanetSection(name=name))
    wind_sigma = read_toml(built_in("planets")[name])["atmosphere"]["wind_sigma"]
    return Body(name, planet, default_atmosphere(name, planet), wind_sigma)


def stated_radii(planet: Planet, radius: UncertainLength | None, height: UncertainHeight | None) -> dict[str, float]:
    """Of a place that is given by either key, for `check_radius`."""
    if radius is not None:
        return {"radius": radius.value}
    return {} if height is None else {"height": planet.polar_radius + height.value}


def check_radius(sources: Sources, key: str, radius: float, name: str, planet: Planet) -> None:
    if not 0.98 * planet.polar_radius < radius < 10 * planet.equatorial_radius:
        raise sources.error(
            key,
            f"{radius / 1e3:g} km is not near {name.title()}, whose radius is {planet.equatorial_radius / 1e3:g} km; "
            "check its unit, and that it is measured from the planet's centre",
        )


def default_atmosphere(planet_name: str, planet: Planet) -> Atmosphere:
    """The built-in temperatures in hydrostatic balance, above the built-in ellipsoid."""
    constants = read_toml(built_in("planets")[planet_name])
    knots = constants["atmosphere"]
    height = np.linspace(knots["height"][0], knots["height"][-1], _LEVELS - len(knots["height"]))
    height = np.union1d(height, knots["height"])
    temperature, mass_ratio = (
        np.interp(height, knots["height"], knots[k]) for k in ("temperature", "molar_mass_ratio")
    )
    radii = constants["equatorial_radius"], constants["polar_radius"]
    return hydrostatic_profile(planet, height, temperature / mass_ratio, knots["surface_pressure"], *radii)
