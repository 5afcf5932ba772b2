"""A built-in body with the constants that a case or a scenario changes, or one that it defines."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from recon.datasets import built_in
from recon.errors import InputError, nearest
from recon.formats.documents import KeyProblem, Section, read_toml
from recon.formats.keys import (
    NOT_NEGATIVE,
    POSITIVE,
    Length,
    Positive,
    UncertainHeight,
    UncertainLength,
    check_curve,
    unit,
)
from recon.formats.tables.sources import Sources
from recon.physics.atmosphere import Atmosphere, Composition, hydrostatic_profile
from recon.physics.planet import Planet
from recon.planets.datums import Body
from recon.planets.gravity_file import GravityFile

_LEVELS = 256
_NEEDED = ("gravitational_parameter", "equatorial_radius", "rotation_rate", "gas_constant", "specific_heat_ratio")
_ANOMALY = 3e-4  # of gravity: typical of a body that is not built in
_ValueAndRate = Annotated[list[float], Field(min_length=2, max_length=2)]


class Orientation(Section):
    """As the IAU gives it, in degrees: the pole with its rate a century, and the meridian with its rate a day."""

    ascension: _ValueAndRate
    declination: _ValueAndRate
    meridian: _ValueAndRate


class MeanAtmosphere(Section):
    surface_pressure: Annotated[float, unit("Pa"), POSITIVE]
    height: Annotated[list[Annotated[float, unit("m")]], Field(min_length=2, max_length=_LEVELS // 2)]
    temperature: list[Annotated[float, unit("K"), Field(ge=10, le=2e4)]]

    @model_validator(mode="after")
    def _matches(self) -> Self:
        check_curve(self, "height", "temperature")
        if not self.height[0] <= 0 < self.height[-1]:
            raise KeyProblem("height", "must span zero, where surface_pressure holds")
        return self


class PlanetSection(Section):
    name: Annotated[str, Field(min_length=1, max_length=80, pattern=r"^[ -~]+$")]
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
    heating_constant: Annotated[Positive, Field(ge=1e-5, le=1e-3)] | None = None
    has_surface: bool | None = None
    orientation: Orientation | None = None
    rotation_model: Literal["iau2009", "iau2015"] | None = None
    atmosphere: MeanAtmosphere | None = None

    @field_validator("name")
    @classmethod
    def _in_lower_case(cls, name: str) -> str:
        return name.lower()

    @model_validator(mode="after")
    def _is_built_in_or_whole(self) -> Self:
        if self.name in (planets := built_in("planets")):
            for key in ("orientation", "atmosphere"):
                if getattr(self, key) is not None:
                    raise KeyProblem(key, "is only for a planet of your own, which needs another name")
        elif missing := [key for key in _NEEDED if getattr(self, key) is None]:
            remedy = f"(a planet of your own also needs {', '.join(missing)})"
            raise KeyProblem("name", f"{self.name!r} is not a built-in body; {nearest(self.name, planets)} {remedy}")
        if self.rotation_model is not None and self.name != "mars":
            raise KeyProblem("rotation_model", "is only for Mars")
        return self

    def constants(self) -> dict[str, Any]:
        """As a built-in body's file has them, before any are changed."""
        if self.name in (planets := built_in("planets")):
            return read_toml(planets[self.name])
        own = self.model_dump(exclude_none=True)
        radius, air = own["equatorial_radius"], own.get("atmosphere", {})
        defaults = {"polar_radius": radius, "datum_radius": radius, "j2": 0.0, "molecular_diameter": 3.7e-10}
        air |= {"density_relative_sigma": 0.3, "wind_sigma": 50.0, "molar_mass_ratio": 1.0}
        anomaly = _ANOMALY * own["gravitational_parameter"] / radius**2
        return defaults | own | {"gravity_sigma": anomaly, "atmosphere": air}

    def value(self, key: str) -> Any:
        """The one that is given, or else the body's own. None if there is neither."""
        return self.constants().get(key) if getattr(self, key) is None else getattr(self, key)

    def heating_factor(self, nose_radius: float) -> float:
        """What turns `physics.aerodynamics.heating` into the heat flux at such a nose."""
        if (constant := self.value("heating_constant")) is None:
            raise KeyProblem("planet.heating_constant", "required with vehicle.nose_radius")
        return float(constant / nose_radius**0.5)

    @property
    def is_giant(self) -> bool:
        """Its heights are above the ellipsoid on which pressure is 1 bar."""
        return self.value("has_surface") is False

    @property
    def is_oriented(self) -> bool:
        return self.name in built_in("planets") or self.orientation is not None

    def typical(self) -> dict[str, float]:
        """Harmonics of a usual degree still leave about half of the anomaly near the ground."""
        whole = self.constants()["gravity_sigma"]
        return {"gravity_sigma": whole if self.gravity is None else whole / 2}


def load_planet(section: PlanetSection) -> Planet:
    constants, overrides = section.constants(), section.model_dump(exclude_none=True)
    if "polar_radius" not in overrides:
        constants["polar_radius"] *= overrides.get("equatorial_radius", constants["equatorial_radius"])
        constants["polar_radius"] /= constants["equatorial_radius"]
    return Planet(*(float((constants | overrides)[name]) for name in Planet._fields))


def load_composition(section: PlanetSection) -> Composition | None:
    """None if the section gives a gas constant, which then holds at every height."""
    if section.gas_constant is not None:
        return None
    constants = section.constants()
    height, ratio = (np.array(constants["atmosphere"][key]) for key in ("height", "molar_mass_ratio"))
    return Composition(height, ratio, constants["equatorial_radius"], constants["polar_radius"])


def load_body(section: PlanetSection | str) -> Body:
    """A name is that of a built-in body."""
    if isinstance(section, str):
        if section not in (planets := built_in("planets")):
            raise InputError(f"planet: {section!r} is not a built-in body; {nearest(section, planets)}")
        section = PlanetSection(name=section)
    wind_sigma = section.constants()["atmosphere"]["wind_sigma"]
    return Body(section.name, load_planet(section), default_atmosphere(section), wind_sigma)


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


def default_atmosphere(section: PlanetSection) -> Atmosphere:
    """The body's own temperatures in hydrostatic balance, above its own ellipsoid."""
    constants = section.constants()
    if "height" not in (knots := constants["atmosphere"]):
        raise InputError(
            f"planet.atmosphere: required, as {section.name.title()} has no built-in one. "
            "Only a prior from atmosphere.file can do without it"
        )
    height = np.linspace(knots["height"][0], knots["height"][-1], _LEVELS - len(knots["height"]))
    height = np.union1d(height, knots["height"])
    temperature, mass_ratio = (
        np.interp(height, knots["height"], np.broadcast_to(knots[key], len(knots["height"])))
        for key in ("temperature", "molar_mass_ratio")
    )
    radii = constants["equatorial_radius"], constants["polar_radius"]
    return hydrostatic_profile(
        load_planet(section), height, temperature / mass_ratio, knots["surface_pressure"], *radii
    )
