"""The planet and the prior atmosphere of a case or scenario."""

import numpy as np

from recon.atmospheres.datums import Body
from recon.datasets import built_in
from recon.io.documents import read_toml
from recon.io.rows import ascending, require
from recon.io.sections import AtmosphereSection, PlanetSection
from recon.io.sources import Sources
from recon.physics.atmosphere import Atmosphere, hydrostatic_profile, weight_above
from recon.physics.planet import Planet
from recon.runtime import Floats

_LEVELS = 256


def load_planet(section: PlanetSection) -> Planet:
    constants = read_toml(built_in("planets")[section.name])
    overrides = section.model_dump(exclude_none=True)
    if "polar_radius" not in overrides:
        constants["polar_radius"] *= overrides.get("equatorial_radius", constants["equatorial_radius"])
        constants["polar_radius"] /= constants["equatorial_radius"]
    return Planet(*(float((constants | overrides)[name]) for name in Planet._fields))


def load_body(name: str, planet: Planet | None = None) -> Body:
    planet = planet or load_planet(PlanetSection(name=name))
    wind_sigma = read_toml(built_in("planets")[name])["atmosphere"]["wind_sigma"]
    return Body(name, planet, default_atmosphere(name, planet), wind_sigma)


def check_radius(sources: Sources, key: str, radius: float, name: str, planet: Planet) -> None:
    if not 0.98 * planet.polar_radius < radius < 10 * planet.equatorial_radius:
        raise sources.error(
            key,
            f"{radius / 1e3:g} km is not near {name.title()}, whose radius is {planet.equatorial_radius / 1e3:g} km; "
            "check its unit, and that it is measured from the planet's centre",
        )


def with_default_sigmas(section: AtmosphereSection, planet_name: str) -> AtmosphereSection:
    defaults = read_toml(built_in("planets")[planet_name])["atmosphere"]
    unset = [key for key in ("density_relative_sigma", "wind_sigma") if getattr(section, key) is None]
    return section.model_copy(update={key: defaults[key] for key in unset})


def load_atmosphere(sources: Sources, section: AtmosphereSection, planet_name: str, planet: Planet) -> Atmosphere:
    if section.file is None:
        return default_atmosphere(planet_name, planet)
    optional = {"density": "kg/m^3", "pressure": "Pa", "temperature": "K"}
    table, columns = sources.reference("atmosphere", section, {"altitude": "m"}, optional)
    altitude = columns.pop("altitude")
    if "density" not in columns and len(columns) < 2:
        raise table.error("an atmosphere needs a 'density' column, or both 'pressure' and 'temperature'")
    for name, values in columns.items():
        require(table, values > 0, f"{name} must be greater than zero")
    stacked = np.column_stack(list(columns.values()))
    rows, stacked = ascending(table, altitude, stacked, "altitude", None, section.repeats, "atmosphere")
    if len(rows) < 2:
        raise table.error("an atmosphere needs at least two altitudes")
    altitude, columns = altitude[rows], dict(zip(columns, stacked.T, strict=True))
    if "density" in columns and columns["density"][-1] >= columns["density"][0]:
        raise table.error("density does not fall with altitude")

    if list(columns) == ["density"]:
        columns["pressure"] = _weight_above(planet, altitude, columns["density"])
    if "pressure" not in columns:
        columns["pressure"] = columns["density"] * planet.gas_constant * columns["temperature"]
    if "density" in columns:
        # Where the gas is lighter than the planet's constant says, this is the molecular-scale temperature.
        columns["temperature"] = columns["pressure"] / columns["density"] / planet.gas_constant
    plausible = (columns["temperature"] > 10) & (columns["temperature"] < 2e4)
    if not plausible.all():
        implied = columns["temperature"][plausible.argmin()]
        raise table.error(f"this implies a temperature of {implied:.3g} K; check the units", rows[plausible.argmin()])
    # Hydrostatics gives the fall of pressure, whatever else is wrong with a prior.
    fall = np.log(columns["pressure"][0] / columns["pressure"][-1])
    expected = np.trapezoid(1 / planet.scale_height(columns["temperature"], planet.datum_radius + altitude), altitude)
    if not 0.4 < fall / expected < 2.5:
        sources.doubts.append(
            f"atmosphere: pressure falls {fall / expected:.3g} times as fast as hydrostatics says; if the altitude has "
            "the wrong unit, set atmosphere.units.altitude"
        )
    logs = np.log(columns["pressure"]), np.log(columns["temperature"])
    return Atmosphere(altitude, *logs, planet.datum_radius, planet.datum_radius)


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


def _weight_above(planet: Planet, altitude: Floats, density: Floats) -> Floats:
    """Hydrostatic pressure, with the mean scale height of the table above its top."""
    fine = np.union1d(altitude, np.linspace(altitude[0], altitude[-1], 4000))
    radius, between = planet.datum_radius + fine, np.exp(np.interp(fine, altitude, np.log(density)))
    height = (altitude[-1] - altitude[0]) / np.log(density[0] / density[-1])
    pressure = weight_above(
        planet, radius, between, density[-1] * planet.gravitational_parameter / radius[-1] ** 2 * height
    )
    return np.asarray(np.interp(altitude, fine, pressure))
