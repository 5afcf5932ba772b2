"""Geodetic coordinates on the planet's ellipsoid, and the range to the ground."""

import jax.numpy as jnp

from recon.physics.frames import latitude_longitude, local_axes
from recon.physics.planet import Planet
from recon.physics.vectors import angle_of, norm
from recon.runtime import Array


def from_geodetic(planet: Planet, latitude: Array, longitude: Array, height: Array) -> Array:
    """A position in the planet's own frame."""
    squash, sine = (planet.polar_radius / planet.equatorial_radius) ** 2, jnp.sin(latitude)
    normal = planet.equatorial_radius / jnp.sqrt(1 - (1 - squash) * sine**2)
    out = (normal + height) * jnp.cos(latitude)
    return jnp.stack([out * jnp.cos(longitude), out * jnp.sin(longitude), (squash * normal + height) * sine])


def to_geodetic(planet: Planet, position: Array) -> tuple[Array, Array, Array]:
    """Latitude, longitude and height, by two rounds of Bowring's method."""
    a, b, out, up = planet.equatorial_radius, planet.polar_radius, norm(position[:2]), position[2]
    cosine, sine = b * out, a * up  # of the reduced latitude, but for a common factor
    for _ in range(2):
        size = jnp.hypot(cosine, sine)
        across, along = out - (a - b**2 / a) * (cosine / size) ** 3, up + (a**2 / b - b) * (sine / size) ** 3
        cosine, sine = a * across, b * along
    height = (out * across + up * along - jnp.hypot(cosine, sine)) / jnp.hypot(across, along)
    return jnp.arctan2(along, across), angle_of(position[1], position[0]), height


def level_axes(planet: Planet, position: Array, geodetic: Array) -> Array:
    """The quaternion from north-east-down, geodetic or planetocentric, to the frame of `position`."""
    latitude, longitude = latitude_longitude(position)
    return local_axes(jnp.where(geodetic, to_geodetic(planet, position)[0], latitude), longitude)


def range_to_sphere(position: Array, directions: Array, radius: Array) -> tuple[Array, Array]:
    """The distance along each unit direction to a sphere, and the cosine of its incidence, which is zero for a miss."""
    along = -directions @ position
    reach = along**2 - (norm(position) - radius) * (norm(position) + radius)
    hits = (along > 0) & (reach > 0)
    half_chord = jnp.sqrt(jnp.where(hits, reach, 1.0))
    return along - half_chord, jnp.where(hits, half_chord / radius, 0.0)
