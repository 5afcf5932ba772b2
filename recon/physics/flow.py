"""The flow that a vehicle meets."""

from typing import NamedTuple

import jax.numpy as jnp

from recon.physics.atmosphere import gas_density
from recon.physics.planet import Planet
from recon.physics.vectors import angle_of, cross, norm
from recon.runtime import Array


class Flow(NamedTuple):
    pressure: Array
    temperature: Array
    density: Array
    dynamic_pressure: Array
    mach: Array
    direction: Array  # the unit air-relative velocity, in body axes

    @property
    def angle_of_attack(self) -> Array:
        return angle_of(self.direction[2], self.direction[0])

    @property
    def sideslip(self) -> Array:
        return jnp.arctan2(self.direction[1], norm(self.direction[::2]))

    @property
    def total_angle_of_attack(self) -> Array:
        return jnp.arctan2(norm(self.direction[1:]), self.direction[0])

    def quantities(self) -> dict[str, Array]:
        """By the names that results use."""
        names = ("density", "pressure", "temperature", "dynamic_pressure", "mach", "angle_of_attack", "sideslip")
        return {name: getattr(self, name) for name in names}


def free_stream(
    planet: Planet, pressure: Array, temperature: Array, air_velocity_body: Array, molar_mass_ratio: Array = 1.0
) -> Flow:
    """From the molecular-scale temperature. The flow has the kinetic one."""
    density, airspeed = gas_density(planet, pressure, temperature), norm(air_velocity_body)
    mach, kinetic = airspeed / planet.sound_speed(temperature), temperature * molar_mass_ratio
    return Flow(pressure, kinetic, density, density * airspeed**2 / 2, mach, air_velocity_body / airspeed)


def bank_angle(flow: Flow, down_body: Array) -> Array:
    """The roll of the wind axes, whose z lies in the body's plane of symmetry. Zero if that plane is vertical."""
    below = cross(flow.direction, jnp.array([0.0, 1.0, 0.0]))
    return angle_of(cross(below, flow.direction) @ down_body, below @ down_body)


def flow_direction(angle_of_attack: Array, sideslip: Array) -> Array:
    """The unit air-relative velocity in body axes."""
    along = jnp.cos(sideslip)
    return jnp.stack([along * jnp.cos(angle_of_attack), jnp.sin(sideslip), along * jnp.sin(angle_of_attack)])


def total_angle(angle_of_attack: Array, sideslip: Array) -> Array:
    return jnp.arccos(flow_direction(angle_of_attack, sideslip)[0])


def stagnation_coefficient(mach: Array, gamma: Array) -> Array:
    return (pitot_ratio(mach, gamma) - 1) / (gamma / 2 * mach**2)


def pitot_ratio(mach: Array, gamma: Array) -> Array:
    """Stagnation over free-stream pressure: 1 / R of Dutta (2013), Eq. 46, whose second exponent is 1 / (gamma - 1)."""
    squared = jnp.maximum(mach, 1.0) ** 2
    behind_shock = ((gamma + 1) * squared / 2) ** gamma * (gamma + 1) / (2 * gamma * squared - (gamma - 1))
    isentropic = (1 + (gamma - 1) / 2 * mach**2) ** gamma
    return jnp.where(mach > 1, behind_shock, isentropic) ** (1 / (gamma - 1))
