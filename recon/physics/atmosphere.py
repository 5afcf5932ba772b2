"""An atmosphere against height, and the gas relations."""

from collections.abc import Callable
from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np

from recon.compilation import rowwise
from recon.physics.interpolation import linear, with_room
from recon.physics.planet import Planet
from recon.physics.vectors import norm
from recon.runtime import Array

BOLTZMANN = 1.380649e-23  # J/K, exact in the SI


class Atmosphere(NamedTuple):
    """A profile above an ellipsoid. A table against altitude has the datum radius for both of its radii."""

    height: Array
    log_pressure: Array
    log_temperature: Array
    equatorial_radius: float
    polar_radius: float

    def with_room(self) -> Self:
        return self._replace(
            **{name: with_room(getattr(self, name)) for name in ("height", "log_pressure", "log_temperature")}
        )

    def height_of(self, position: Array) -> Array:
        return height_above(self.equatorial_radius, self.polar_radius, position)

    def log_pressure_at(self, position: Array) -> Array:
        return linear(self.height, self.log_pressure, self.height_of(position), extrapolate=True)

    def log_temperature_at(self, position: Array) -> Array:
        return linear(self.height, self.log_temperature, self.height_of(position))

    def typical_scale_height(self, planet: Planet) -> float:
        """At the median temperature over the profile's span of log pressure."""
        levels = np.linspace(self.log_pressure[-1], self.log_pressure[0], 100)
        temperature = np.exp(np.median(np.interp(-levels, -self.log_pressure, self.log_temperature)))
        return float(planet.scale_height(temperature, planet.datum_radius))


class Composition(NamedTuple):
    """The mean molar mass above an ellipsoid, over that of the well-mixed air which the gas constant describes.

    Profiles and states hold the molecular-scale temperature, p / (rho R), for which that constant serves at every
    height. Times this ratio, it is the kinetic temperature.
    """

    height: Array
    ratio: Array
    equatorial_radius: float
    polar_radius: float

    def at(self, position: Array) -> Array:
        return linear(self.height, self.ratio, height_above(self.equatorial_radius, self.polar_radius, position))

    def over(self, latitude: float, radius: Array) -> Array:
        """At each radius, in NumPy."""
        semi_axes = np.array([self.equatorial_radius, self.equatorial_radius, self.polar_radius])
        ground = ellipsoid_radius(semi_axes, np.array([np.cos(latitude), 0.0, np.sin(latitude)]), np.linalg.norm)
        return np.interp(radius - ground, self.height, self.ratio)


def ellipsoid_radius(semi_axes: Array, direction: Array, length: Callable[[Array], Array] = norm) -> Array:
    """Towards a vector of any length. With NumPy's `length`, it needs no JAX."""
    return length(direction) / length(direction / semi_axes)


def height_above(equatorial_radius: Array, polar_radius: Array, position: Array) -> Array:
    """An ellipsoid, along the radius."""
    return norm(position) - ellipsoid_radius(jnp.stack([equatorial_radius, equatorial_radius, polar_radius]), position)


def hydrostatic_change(planet: Planet, potential_rise: Array, temperature: Array) -> Array:
    """The change of log pressure over a rise in geopotential. Dutta (2013), Eq. 42b with Eq. 42c."""
    return -potential_rise / (planet.gas_constant * temperature)


def hydrostatic_profile(
    planet: Planet, height: Array, temperature: Array, surface_pressure: float, equatorial: float, polar: float
) -> Atmosphere:
    """Air at rest above an ellipsoid, with the gravity of its equator and `surface_pressure` at height zero."""
    potential = geopotentials(planet, np.outer(equatorial + height, [1.0, 0.0, 0.0]))
    changes = hydrostatic_change(planet, np.diff(potential), (temperature[1:] + temperature[:-1]) / 2)
    log_pressure = np.concatenate([[0.0], np.cumsum(changes)])
    log_pressure += np.log(surface_pressure) - np.interp(0.0, height, log_pressure)
    return Atmosphere(height, log_pressure, np.log(temperature), equatorial, polar)


geopotentials = rowwise(Planet.geopotential)


def weight_above(planet: Planet, radius: Array, density: Array, top_pressure: Array) -> Array:
    """Hydrostatic pressure in NumPy, with levels on the last axis: Simpson's rule, for a density that is log-linear."""
    weight = density * (planet.gravitational_parameter / radius**2).astype(density.dtype)
    halves = np.sqrt(weight)  # a product of two weights could underflow in single precision
    layers = weight[..., 1:] + weight[..., :-1] + 4 * halves[..., 1:] * halves[..., :-1]
    weight[..., :-1], weight[..., -1] = layers * (np.diff(radius) / 6).astype(density.dtype), top_pressure
    return np.cumsum(weight[..., ::-1], axis=-1)[..., ::-1]


def gas_density(planet: Planet, pressure: Array, temperature: Array) -> Array:
    return pressure / (planet.gas_constant * temperature)


def mean_free_path(planet: Planet, density: Array) -> Array:
    """For hard spheres."""
    number_density = density * planet.gas_constant / BOLTZMANN
    return 1 / (jnp.sqrt(2.0) * jnp.pi * planet.molecular_diameter**2 * number_density)
