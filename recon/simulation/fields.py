"""Tides, gravity waves, turbulence, gravity anomalies and hills: frozen fields in the planet's frame.

Each is a sum of plane waves with a physical spectrum, where the estimator assumes a Markov process along its path.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy.linalg import block_diag

from recon.physics.planet import Planet
from recon.physics.vectors import norm
from recon.physics.waves import Field, directions
from recon.runtime import Array, Floats
from recon.scenario.file import ScenarioFile

_TIDES, _WAVES, _EDDIES, _ANOMALIES, _HILLS = 6, 16, 96, 24, 240
_GROWTH, _LARGEST_GROWTH = 8.0, 4.0  # scale heights, in which gravity waves grow e times; where they break
_HURST = 0.9  # of relief against distance


class Fields(NamedTuple):
    """One whose sigma is zero is None."""

    waves: Field | None  # of a point on the datum and a height: log temperature, log pressure and wind
    turbulence: Field | None
    gravity: Field | None
    scale_height: float
    tides: Field | None = None  # likewise of a point and a height: log pressure and log temperature

    def tide(self, planet: Planet, fixed: Array) -> Array:
        return jnp.zeros(2) if self.tides is None else self.tides(_place(planet, fixed))

    def gravity_wave(self, planet: Planet, fixed: Array) -> Array:
        """They grow as the air thins, more slowly than they would without damping."""
        if self.waves is None:
            return jnp.zeros(5)
        place = _place(planet, fixed)
        return jnp.minimum(jnp.exp(place[3] / self.scale_height / _GROWTH), _LARGEST_GROWTH) * self.waves(place)

    def wind_variance(self) -> float:
        """Of the waves along one level axis, three scale heights up, where an entry is in dense air."""
        return (
            0.0
            if self.waves is None
            else float(np.sum(self.waves.amplitudes[:, 2:] ** 2) / 4 * np.exp(2 * 3 / _GROWTH))
        )


def draw_fields(
    settings: ScenarioFile, planet: Planet, scale_height: float, start: Floats, random: np.random.Generator
) -> Fields:
    air, waves, turbulence, gravity = settings.atmosphere, None, None, None
    if air.wave_sigma:
        depths, lengths = scale_height * _spread(random, _WAVES, 0.6, 3), scale_height * _spread(random, _WAVES, 10, 80)
        bearings, vectors = _tilted(random, start, lengths, depths)
        warming = Field.draw(random, vectors, np.sqrt(depths)[:, None], air.wave_sigma)
        # The wind is g / N times the warming, a quarter of a wave away. N is that of air at one temperature.
        weight, gamma = planet.gravitational_parameter / planet.datum_radius**2, planet.specific_heat_ratio
        winds = warming.amplitudes * bearings * np.sqrt(weight * scale_height * gamma / (gamma - 1))
        pressures = -warming.amplitudes / (vectors[:, 3:] * scale_height)  # by the hydrostatic equation
        waves = _in_quadrature(warming, np.hstack([pressures, winds]))
    if air.turbulence_sigma:
        numbers, along = np.geomspace(0.2, 12, _EDDIES)[:, None], directions(random, _EDDIES)
        across = np.cross(along, directions(random, _EDDIES))  # the air is not squeezed
        von_karman = numbers**5 / (1 + numbers**2) ** (17 / 6)
        across *= np.sqrt(von_karman) / np.linalg.norm(across, axis=1, keepdims=True)
        turbulence = Field.draw(random, numbers * along / air.turbulence_length, across, air.turbulence_sigma)
    if sigma := settings.planet.gravity_sigma:
        lengths = np.geomspace(0.05, 1.5, _ANOMALIES)[:, None] * planet.datum_radius
        along = directions(random, _ANOMALIES)
        gravity = Field.draw(random, 2 * np.pi * along / lengths, along * np.sqrt(lengths), sigma)
    tides = None
    if settings.format > 1 and air.horizontal_pressure_sigma and air.horizontal_correlation_length:
        # These wavelengths leave a correlation of 1/e at that length, where the sigma is that of the change.
        lengths = air.horizontal_correlation_length * _spread(random, _TIDES, 2.5, 5)
        vectors = _tilted(random, start, lengths, scale_height * _spread(random, _TIDES, 4, 20))[1]
        sigma = air.horizontal_pressure_sigma / np.sqrt(2 - 2 * np.exp(-1))
        pressure = Field.draw(random, vectors, np.ones((_TIDES, 1)), sigma)
        # By the hydrostatic equation, the warming is the scale height times the rise of log pressure with height.
        tides = _in_quadrature(pressure, pressure.amplitudes * vectors[:, 3:] * scale_height)
    return Fields(waves, turbulence, gravity, scale_height, tides)


def draw_hills(slope: float, site: Floats, random: np.random.Generator) -> Field | None:
    """Their height against a point on the sphere through `site`, with this RMS slope in each direction."""
    if not slope:
        return None
    lengths, bearings = np.geomspace(40.0, 40e3, _HILLS)[:, None], np.cross(site, directions(random, _HILLS))
    vectors = 2 * np.pi * bearings / np.linalg.norm(bearings, axis=1, keepdims=True) / lengths
    hills = Field.draw(random, vectors, lengths**_HURST, 1.0)
    steepness = np.sqrt(np.sum((hills.amplitudes * vectors) ** 2) / 4)
    return hills._replace(amplitudes=hills.amplitudes * slope / steepness)


def _place(planet: Planet, fixed: Array) -> Array:
    return jnp.append(fixed * planet.datum_radius / norm(fixed), norm(fixed) - planet.datum_radius)


def _spread(random: np.random.Generator, count: int, low: float, high: float) -> Floats:
    return np.exp(random.uniform(np.log(low), np.log(high), count))


def _tilted(random: np.random.Generator, start: Floats, lengths: Floats, depths: Floats) -> tuple[Floats, Floats]:
    """The level bearings and the wavevectors of waves that have these horizontal and vertical wavelengths."""
    bearings = np.cross(start, directions(random, len(lengths)))
    bearings /= np.linalg.norm(bearings, axis=1, keepdims=True)
    upwards = random.choice([-1, 1], len(depths)) / depths
    return bearings, 2 * np.pi * np.column_stack([bearings / lengths[:, None], upwards])


def _in_quadrature(field: Field, amplitudes: Floats) -> Field:
    """With further outputs, whose waves are a quarter of a turn ahead."""
    phases = np.append(field.phases, field.phases + np.pi / 2)
    return Field(np.tile(field.wavevectors, (2, 1)), phases, block_diag(field.amplitudes, amplitudes))
