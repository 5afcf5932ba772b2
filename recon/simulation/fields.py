"""Gravity waves, turbulence, gravity anomalies and hills: frozen fields in the planet's frame.

Each is a sum of plane waves with a physical spectrum, where the estimator assumes a Markov process along its path.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from recon.physics.planet import Planet
from recon.physics.vectors import norm
from recon.physics.waves import Field, directions
from recon.runtime import Array, Floats
from recon.scenario.file import ScenarioFile

_WAVES, _EDDIES, _ANOMALIES, _HILLS = 16, 96, 24, 240
_GROWTH, _LARGEST_GROWTH = 8.0, 4.0  # scale heights, in which gravity waves grow e times; where they break
_HURST = 0.9  # of relief against distance


class Fields(NamedTuple):
    """One whose sigma is zero is None."""

    waves: Field | None  # of a point on the datum and a height: log temperature, and the wind that goes with it
    turbulence: Field | None
    gravity: Field | None
    scale_height: float

    def gravity_wave(self, planet: Planet, fixed: Array) -> Array:
        """They grow as the air thins, more slowly than they would without damping."""
        if self.waves is None:
            return jnp.zeros(4)
        height = norm(fixed) - planet.datum_radius
        growth = jnp.minimum(jnp.exp(height / self.scale_height / _GROWTH), _LARGEST_GROWTH)
        return growth * self.waves(jnp.append(fixed * planet.datum_radius / norm(fixed), height))

    def wind_variance(self) -> float:
        """Of the waves along one level axis, three scale heights up, where an entry is in dense air."""
        return (
            0.0
            if self.waves is None
            else float(np.sum(self.waves.amplitudes[:, 1:] ** 2) / 4 * np.exp(2 * 3 / _GROWTH))
        )


def draw_fields(
    settings: ScenarioFile, planet: Planet, scale_height: float, start: Floats, random: np.random.Generator
) -> Fields:
    air, waves, turbulence, gravity = settings.atmosphere, None, None, None
    if air.wave_sigma:
        depths, lengths = (
            scale_height * np.exp(random.uniform(np.log(low), np.log(high), _WAVES))
            for low, high in ((0.6, 3), (10, 80))
        )
        bearings = np.cross(start, directions(random, _WAVES))
        bearings /= np.linalg.norm(bearings, axis=1, keepdims=True)
        vectors = 2 * np.pi * np.column_stack([bearings / lengths[:, None], random.choice([-1, 1], _WAVES) / depths])
        warming = Field.draw(random, vectors, np.sqrt(depths)[:, None], air.wave_sigma)
        # The wind is g / N times the warming, a quarter of a wave away. N is that of air at one temperature.
        weight, gamma = planet.gravitational_parameter / planet.datum_radius**2, planet.specific_heat_ratio
        winds = warming.amplitudes * bearings * np.sqrt(weight * scale_height * gamma / (gamma - 1))
        amplitudes = np.vstack([np.pad(warming.amplitudes, ((0, 0), (0, 3))), np.pad(winds, ((0, 0), (1, 0)))])
        waves = Field(np.tile(vectors, (2, 1)), np.append(warming.phases, warming.phases + np.pi / 2), amplitudes)
    if air.turbulence_sigma:
        numbers, along = np.geomspace(0.2, 12, _EDDIES)[:, None], directions(random, _EDDIES)
        across = np.cross(along, directions(random, _EDDIES))  # the air is not squeezed
        across *= np.sqrt(numbers**5 / (1 + numbers**2) ** (17 / 6)) / np.linalg.norm(
            across, axis=1, keepdims=True
        )  # von Karman
        turbulence = Field.draw(random, numbers * along / air.turbulence_length, across, air.turbulence_sigma)
    if sigma := settings.planet.gravity_sigma:
        lengths, along = (
            np.geomspace(0.05, 1.5, _ANOMALIES)[:, None] * planet.datum_radius,
            directions(random, _ANOMALIES),
        )
        gravity = Field.draw(random, 2 * np.pi * along / lengths, along * np.sqrt(lengths), sigma)
    return Fields(waves, turbulence, gravity, scale_height)


def draw_hills(slope: float, site: Floats, random: np.random.Generator) -> Field | None:
    """Their height against a point on the sphere through `site`, with this RMS slope in each direction."""
    if not slope:
        return None
    lengths, bearings = np.geomspace(40.0, 40e3, _HILLS)[:, None], np.cross(site, directions(random, _HILLS))
    vectors = 2 * np.pi * bearings / np.linalg.norm(bearings, axis=1, keepdims=True) / lengths
    hills = Field.draw(random, vectors, lengths**_HURST, 1.0)
    steepness = np.sqrt(np.sum((hills.amplitudes * vectors) ** 2) / 4)
    return hills._replace(amplitudes=hills.amplitudes * slope / steepness)
