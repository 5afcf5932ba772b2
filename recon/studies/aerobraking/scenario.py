"""An aerobraking scenario, checked and in SI. docs/aerobraking.md describes each key."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from recon.atmospheres.weather import Weather, WeatherSource, load_weather
from recon.formats import units
from recon.formats.documents import KeyProblem, Section, Versioned, validate
from recon.formats.keys import (
    NOT_NEGATIVE,
    Angle,
    AngleSigma,
    Area,
    Duration,
    Fraction,
    Length,
    LengthSigma,
    Mass,
    Positive,
    Speed,
)
from recon.formats.tables.sources import ReferenceTable, Sources
from recon.physics.orbits import semi_major_axis
from recon.planets.constants import PlanetSection, load_body
from recon.planets.datums import Body
from recon.scenario.loading import read_scenario
from recon.sensors.imu import AccelerometerErrors
from recon.studies.aerobraking.corridor import FACTORS, Corridor, Surface

UNITS = {"heat_rate": "W/m^2", "altitude": "m", "temperature": "K"}
_LIMITS = ("lower", "upper", "target", "action_line")


class Vehicle(Section):
    mass: Mass
    reference_area: Area
    drag_coefficient: Positive
    drag_sigma: Annotated[float, NOT_NEGATIVE, Field(le=0.2)] = 0.0


class Orbit(Section):
    period: Duration
    inclination: Annotated[Angle, Field(ge=0, le=3.1416)]
    argument_of_periapsis: Angle
    final_apoapsis_altitude: Length
    longest: Duration = 365 * 86400.0


class Air(WeatherSource):
    source: str
    top: Length
    orbit_sigma: Fraction | None = None


class CorridorSection(Section):
    quantity: Literal["heat_rate", "altitude", "temperature"]
    lower: str
    upper: str
    target: str
    action_line: str
    surface: ReferenceTable | None = None
    bias: Annotated[float, NOT_NEGATIVE] = 3.0
    bias_action: Literal["clear", "hold"] = "clear"
    pop_up: Annotated[float, NOT_NEGATIVE] = 0.0
    pop_up_hold: Duration = 2 * 86400.0
    smoothing: Duration = 39.0

    def limits(self) -> list[float]:
        found = []
        for key in _LIMITS:
            try:
                found.append(units.quantity(getattr(self, key), UNITS[self.quantity]))
            except ValueError as error:
                raise KeyProblem(key, str(error)) from None
        return found

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        lower, upper, target, line = self.limits()
        if not 0 < lower <= target <= upper:
            raise KeyProblem("target", "must lie from lower to upper, which are above zero")
        if line > lower if self.quantity == "altitude" else line < upper:
            raise KeyProblem("action_line", "must lie outside the corridor, on its dangerous side")
        if (self.surface is None) == (self.quantity == "temperature"):
            raise KeyProblem("surface", 'is needed with quantity = "temperature", and only then')
        return self


class Navigation(Section):
    accelerometer: AccelerometerErrors
    update: Duration = 7 * 86400.0
    position_sigma: LengthSigma = 0.0
    velocity_sigma: Speed = 0.0


class Burns(Section):
    smallest: Speed = 0.0
    size_sigma: Fraction = 0.0
    pointing_sigma: AngleSigma = 0.0


class AerobrakingFile(Versioned):
    base: str | None = None
    omit: list[str] = Field(default_factory=list)
    planet: PlanetSection
    vehicle: Vehicle
    orbit: Orbit
    weather: Air
    corridor: CorridorSection
    navigation: Navigation
    burns: Burns = Field(default_factory=Burns)

    @model_validator(mode="after")
    def _has_only_j2(self) -> Self:
        for key in {"gravity", "gravity_sigma"} & self.planet.model_fields_set:
            raise KeyProblem(f"planet.{key}", "is not used in aerobraking")
        return self


class Aerobraking(NamedTuple):
    path: Path
    settings: AerobrakingFile
    body: Body
    weather: Weather
    corridor: Corridor
    sources: Sources


def load_aerobraking(scenario: str | PathLike[str], changes: dict[str, Any]) -> Aerobraking:
    path, document = read_scenario(scenario, "aerobraking", changes)
    settings, sources, surface = validate(AerobrakingFile, document, path), Sources(path), None
    keys, orbit = settings.corridor, settings.orbit
    body = load_body(settings.planet)
    if not settings.weather.top < orbit.final_apoapsis_altitude:
        raise sources.error("orbit.final_apoapsis_altitude", "must be above weather.top")
    axis = semi_major_axis(body.planet.gravitational_parameter, orbit.period)
    if 2 * (axis - body.planet.datum_radius) - settings.weather.top <= orbit.final_apoapsis_altitude:
        raise sources.error("orbit.period", "is no longer than that of the final orbit")
    place = np.array([np.arcsin(np.sin(orbit.inclination) * np.sin(orbit.argument_of_periapsis)), 0.0])
    weather = load_weather(sources, settings.weather, settings.planet, place[0], place)
    assert weather is not None
    lower, upper, target, line = keys.limits()
    if keys.surface is not None:
        optional = {key: unit for key, unit in FACTORS.items() if key != "density"}
        table, columns = sources.reference(
            "corridor.surface", keys.surface, {"temperature": "K", "density": FACTORS["density"]}, optional
        )
        temperature = columns.pop("temperature")
        try:
            surface = Surface.fit(columns, temperature)
        except ValueError as error:
            raise table.error(str(error)) from None
        if not temperature.min() < lower <= line < temperature.max():
            raise table.error("its temperatures must span the corridor and the action line")
    corridor = Corridor(
        keys.quantity, lower, upper, target, line, keys.bias, keys.bias_action == "clear", keys.pop_up, surface
    )
    return Aerobraking(
        path, settings.model_copy(update={"name": settings.name or path.stem}), body, weather, corridor, sources
    )
