"""A trimmed vehicle that is steered by its bank alone."""

from typing import NamedTuple

import jax.numpy as jnp

from recon.physics.aerodynamics import Curve
from recon.physics.vectors import cross, norm, unit
from recon.runtime import Array


class Craft(NamedTuple):
    """Against airspeed."""

    speed: Array
    drag: Array  # CD S / m, the inverse of the ballistic coefficient
    lift: Array  # CL S / m

    def coefficients(self, airspeed: Array) -> tuple[Array, Array]:
        return Curve(self.speed, self.drag)(airspeed), Curve(self.speed, self.lift)(airspeed)

    def scaled(self, drag: Array, lift: Array) -> "Craft":
        return Craft(self.speed, drag * self.drag, lift * self.lift)

    def acceleration(self, density: Array, air_velocity: Array, up: Array, bank: Array) -> Array:
        """In the axes of the two vectors. Bank runs from lift up, to the right."""
        airspeed, forward = norm(air_velocity), unit(air_velocity)
        right = unit(cross(forward, up))
        drag, lift = (density * airspeed**2 / 2 * each for each in self.coefficients(airspeed))
        return lift * (jnp.cos(bank) * cross(right, forward) + jnp.sin(bank) * right) - drag * forward

    def density(self, acceleration: Array, velocity: Array) -> Array:
        """From the drag along a velocity that is taken to be through the air."""
        speed = norm(velocity)
        return -2 * acceleration @ velocity / speed**3 / self.coefficients(speed)[0]
