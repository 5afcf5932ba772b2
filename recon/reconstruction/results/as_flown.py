"""One column of air from the ground to the top: the flight's own where it flew, and joined to the prior beyond."""

from typing import NamedTuple

import numpy as np

from recon.flight_model.dynamics import MATERN_LENGTHS
from recon.physics.atmosphere import geopotentials, hydrostatic_change
from recon.quantities import WINDS
from recon.reconstruction.estimation.density_profile import first_crossings, level_spacing
from recon.reconstruction.estimation.outcome import Outcome
from recon.runtime import Array, Floats

_FINER = 4  # levels for each of the profile's, where the vehicle flew
_MOST_BEYOND = 200  # levels


class Column(NamedTuple):
    altitude: Floats
    quantities: dict[str, tuple[Floats, Floats]]  # each with its sigma
    determined: Array


class _Levels(NamedTuple):
    """Each but the first two is (value or sigma, levels)."""

    altitude: Floats
    determined: Array
    log_density: Floats
    log_pressure: Floats
    log_temperature: Floats  # molecular-scale
    wind_north: Floats
    wind_east: Floats


def as_flown(outcome: Outcome, usable: Array) -> Column:
    """Density is as the vehicle met it, and pressure is the weight of that air.

    The flight crosses hundreds of kilometres, so the pressures that it met are not those of one column. The difference
    is added to the sigmas of pressure and temperature.
    """
    case, value = outcome.flight.case, outcome.track.value
    latitude = float(value["latitude"][value["dynamic_pressure"].argmax()])
    flown, steps = _flown(outcome, usable)
    below, above = (_beyond(outcome, flown, steps[end], end, latitude) for end in (0, -1))
    air = _Levels(*(np.concatenate([a[..., ::-1], b, c], axis=-1) for a, b, c in zip(below, flown, above, strict=True)))
    density = np.exp(air.log_density[0])
    layers = np.diff(_potential(outcome, air.altitude, latitude)) * np.sqrt(density[1:] * density[:-1])
    layers *= 1 + np.diff(air.log_density[0]) ** 2 / 24  # the mean of an exponential
    pressure = np.cumsum(np.append(layers, np.exp(air.log_pressure[0, -1]))[::-1])[::-1]
    moved, temperature = np.log(pressure) - air.log_pressure[0], pressure / density / case.planet.gas_constant
    if case.composition is not None:
        temperature = temperature * case.composition.over(case.place[0], case.planet.datum_radius + air.altitude)
    quantities = {
        "density": (density, density * air.log_density[1]),
        "pressure": (pressure, pressure * np.hypot(air.log_pressure[1], moved)),
        "temperature": (temperature, temperature * np.hypot(air.log_temperature[1], moved)),
    }
    return Column(air.altitude, quantities | {name: tuple(getattr(air, name)) for name in WINDS}, air.determined)


def _flown(outcome: Outcome, usable: Array) -> tuple[_Levels, Array]:
    """With the step before each level. Where the vehicle passed one twice, a measured crossing comes first."""
    (value, sigma), planet = outcome.track, outcome.flight.case.planet
    altitude, spacing = value["altitude"], level_spacing(outcome.flight.scale_height) / _FINER
    levels, places = first_crossings(altitude, spacing, usable)
    if not len(levels):
        levels, places = altitude[:1], np.zeros(1)
    temperature = value["temperature"] / value["molar_mass_ratio"]
    sinking = sigma["altitude"] / planet.scale_height(temperature, value["radius"])
    series = [
        (np.log(value["density"]), sigma["log_density_at_altitude"]),
        (np.log(value["pressure"]), np.hypot(sigma["pressure"] / value["pressure"], sinking)),
        (np.log(temperature), sigma["temperature"] / value["temperature"]),
        *((value[name], sigma[name]) for name in WINDS),
    ]
    parts = (np.array([np.interp(places, np.arange(len(altitude)), each) for each in pair]) for pair in series)
    return _Levels(levels, usable[places.astype(int)], *parts), places.astype(int)


def _beyond(outcome: Outcome, flown: _Levels, step: int, end: int, latitude: float) -> _Levels:
    """Outwards from one end, to that of the prior. Temperature and wind relax to the prior's, as the filter's would."""
    case, variability, value = outcome.flight.case, outcome.flight.model.variability, outcome.track.value
    prior, edge, way = case.atmosphere, _Levels(*(part[..., end] for part in flown)), 1 if end else -1
    start = edge.altitude + value["prior_height"][step] - value["altitude"][step]
    reach = max(way * (prior.height[end] - start), 0.0)
    spacing = level_spacing(outcome.flight.scale_height)
    spacing *= max(np.ceil(reach / spacing / _MOST_BEYOND), 1)
    away = spacing * np.arange(np.ceil(reach / spacing) + 1)
    apart = MATERN_LENGTHS * np.abs(np.subtract.outer(away, away)) / variability.vertical_length
    correlation, height = (1 + apart) * np.exp(-apart), start + way * away
    kept, sigma = correlation[0], np.interp(height, *variability.temperature_sigma)
    mean = np.interp(height, prior.height, prior.log_temperature)
    log_temperature = mean + kept * (edge.log_temperature[0] - mean[0])
    potential, temperature = _potential(outcome, edge.altitude + way * away, latitude), np.exp(log_temperature)
    changes = hydrostatic_change(case.planet, np.diff(potential), (temperature[1:] + temperature[:-1]) / 2)
    log_pressure = edge.log_pressure[0] + np.append(0.0, np.cumsum(changes))
    # Of log pressure at the edge, and then of log temperature at each level.
    spread = (
        np.outer(sigma, sigma) * (correlation - np.outer(kept, kept))
        + np.outer(kept, kept) * edge.log_temperature[1] ** 2
    )
    spread = np.pad(spread, (1, 0))
    spread[0, 0], product = edge.log_pressure[1] ** 2, edge.log_pressure[1] * edge.log_temperature[1]
    shared = np.clip((spread[0, 0] + spread[1, 1] - edge.log_density[1] ** 2) / 2, -product, product)
    spread[0, 1:] = spread[1:, 0] = shared * kept
    warmer = np.eye(len(away), len(spread), 1)
    heavier = np.cumsum(np.vstack([np.eye(1, len(spread)), -changes[:, None] * (warmer[1:] + warmer[:-1]) / 2]), axis=0)
    density, pressure, warmth = (
        np.sqrt(np.abs(np.vecdot(rows @ spread, rows))) for rows in (heavier - warmer, heavier, warmer)
    )
    calm = (case.settings.atmosphere.wind_sigma or 0.0) ** 2 * (1 - kept**2)
    levels = _Levels(
        edge.altitude + way * away,
        away < 0,
        np.array([log_pressure - log_temperature - np.log(case.planet.gas_constant), density]),
        np.array([log_pressure, pressure]),
        np.array([log_temperature, warmth]),
        *(np.array([kept * wind, np.sqrt(calm + (kept * known) ** 2)]) for wind, known in edge[-2:]),
    )
    return _Levels(*(part[..., 1:] for part in levels))


def _potential(outcome: Outcome, altitude: Floats, latitude: float) -> Floats:
    planet = outcome.flight.case.planet
    return np.asarray(
        geopotentials(planet, np.outer(planet.datum_radius + altitude, [np.cos(latitude), 0, np.sin(latitude)]))
    )
