"""The prior atmosphere of a case or a scenario: the planet's own, a table, or any source of profiles."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from recon.errors import InputError
from recon.formats.documents import KeyProblem
from recon.formats.keys import POSITIVE, Fraction, Length, Speed
from recon.formats.tables.rows import ascending, require
from recon.formats.tables.sources import ReferenceTable, Sources
from recon.physics.atmosphere import Atmosphere, weight_above
from recon.physics.planet import Planet
from recon.planets.constants import PlanetSection, default_atmosphere, load_composition, load_planet
from recon.planets.datums import Datum
from recon.runtime import Floats

_BAR = 1e5  # Pa


class AtmosphereSection(ReferenceTable):
    file: str | None = None  # type: ignore[assignment]
    source: str | None = None
    above: Literal["datum", "ellipsoid"] | None = None
    density_relative_sigma: Annotated[float, POSITIVE, Field(le=3)] | None = None
    temperature_relative_sigma: Annotated[Fraction, POSITIVE] = 0.06
    horizontal_pressure_sigma: Fraction = 0.03
    horizontal_density_sigma: Fraction = 0.007
    wind_sigma: Speed | None = None
    vertical_wind_sigma: Speed = 0.0
    wave_sigma: Fraction = 0.0
    turbulence_sigma: Speed = 0.0
    turbulence_length: Length = 500.0
    vertical_correlation_length: Length | None = None
    horizontal_correlation_length: Length | None = None

    @model_validator(mode="after")
    def _has_one_prior(self) -> Self:
        if self.file is not None and self.source is not None:
            raise KeyProblem("source", "give either file or source")
        if self.file is None and self.above is not None:
            raise KeyProblem("above", "is only used with a file")
        return self

    def typical(self) -> dict[str, float]:
        """Of the sizes that a scenario draws too."""
        return {"vertical_wind_sigma": 1.5, "wave_sigma": 0.015, "turbulence_sigma": 1.0}


def with_default_sigmas(section: AtmosphereSection, body: PlanetSection) -> AtmosphereSection:
    defaults = body.constants()["atmosphere"]
    unset = [key for key in ("density_relative_sigma", "wind_sigma") if getattr(section, key) is None]
    return section.model_copy(update={key: defaults[key] for key in unset})


def load_prior(sources: Sources, section: AtmosphereSection, body: PlanetSection, place: Floats) -> Atmosphere:
    """`place` is the latitude and longitude of entry."""
    if section.file is not None:
        return _from_table(sources, section, body, place[0])
    if section.source is None:
        try:
            return default_atmosphere(body)
        except InputError as error:
            raise InputError(f"{sources.document}: {error}") from None
    # These take half a second to import, and most cases have no use for them.
    from recon.atmospheres.ensembles.columns import mean_atmosphere
    from recon.atmospheres.weather import collected

    try:
        return mean_atmosphere(collected(sources, section.source, body, place[0]).nominal(), place)
    except InputError as error:
        raise sources.error("atmosphere.source", str(error)) from None


def _from_table(sources: Sources, section: AtmosphereSection, body: PlanetSection, latitude: float) -> Atmosphere:
    planet, composition = load_planet(body), load_composition(body)
    optional = {"density": "kg/m^3", "pressure": "Pa", "temperature": "K"}
    table, columns = sources.reference("atmosphere", section, {"altitude": "m"}, optional)
    altitude, radii = columns.pop("altitude"), (planet.datum_radius, planet.datum_radius)
    if section.above == "ellipsoid":
        radii = planet.equatorial_radius, planet.polar_radius
    ground = Datum("ellipsoid", *radii).radius(latitude, 0.0)
    level = Datum("ellipsoid", planet.equatorial_radius, planet.polar_radius).radius(latitude, 0.0)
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

    if "temperature" in columns and composition is not None:
        columns["temperature"] = columns["temperature"] / composition.over(latitude, ground + altitude)
    if list(columns) == ["density"]:
        columns["pressure"] = _weight_above(planet, altitude, columns["density"])
    if "pressure" not in columns:
        columns["pressure"] = columns["density"] * planet.gas_constant * columns["temperature"]
    if "density" in columns:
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
    prior = Atmosphere(altitude, np.log(columns["pressure"]), np.log(columns["temperature"]), *radii)
    if body.is_giant and section.above is None:
        zero = np.interp(-np.log(_BAR), -prior.log_pressure, altitude)
        if abs(zero) < abs(ground + zero - level) / 2:
            sources.doubts.append(
                "atmosphere: its altitudes were taken as above planet.datum_radius, which is "
                f"{(ground - level) / 1e3:.0f} km above the 1 bar level here; if they are above that level, set "
                'atmosphere.above = "ellipsoid"'
            )
    return prior


def _weight_above(planet: Planet, altitude: Floats, density: Floats) -> Floats:
    """Hydrostatic pressure, with the mean scale height of the table above its top."""
    fine = np.union1d(altitude, np.linspace(altitude[0], altitude[-1], 4000))
    radius, between = planet.datum_radius + fine, np.exp(np.interp(fine, altitude, np.log(density)))
    height = (altitude[-1] - altitude[0]) / np.log(density[0] / density[-1])
    pressure = weight_above(
        planet, radius, between, density[-1] * planet.gravitational_parameter / radius[-1] ** 2 * height
    )
    return np.asarray(np.interp(altitude, fine, pressure))
