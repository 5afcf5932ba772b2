"""The force on an axisymmetric vehicle, from a table of coefficients."""

from typing import NamedTuple, Self

import jax.numpy as jnp

from recon.physics.atmosphere import gas_density, mean_free_path
from recon.physics.flow import Flow, stagnation_coefficient
from recon.physics.interpolation import linear, multilinear, with_room
from recon.physics.planet import Planet
from recon.physics.vectors import unit
from recon.runtime import Array


class Curve(NamedTuple):
    """Linear between its knots, and constant beyond them."""

    knots: Array
    values: Array

    def __call__(self, x: Array) -> Array:
        return linear(self.knots, self.values, x)

    def with_room(self) -> Self:
        return type(self)(with_room(self.knots), with_room(self.values))


class Aerodynamics(NamedTuple):
    mach: Array
    total_angle_of_attack: Array
    table: Array  # (mach, angle, 2): CA and CN in continuum flow
    rarefied: Curve  # the multiplier of CA against the log of Knudsen number
    reference_area: float
    reference_length: float

    def with_room(self) -> Self:
        mach, angles = map(with_room, self[:2])
        return self._replace(
            mach=mach, total_angle_of_attack=angles, table=with_room(self.table, 2), rarefied=self.rarefied.with_room()
        )

    def covers(self, flow: Flow) -> Array:
        """Whether the table reaches this flow, within a margin. Above its top Mach number, coefficients stay put."""
        fast_enough = (len(self.mach) == 1) | (flow.mach > 0.9 * self.mach[0])
        angles = self.total_angle_of_attack
        return fast_enough & ((len(angles) == 1) | (flow.total_angle_of_attack < 1.1 * angles[-1]))

    def rarefied_multiplier(self, planet: Planet, density: Array) -> Array:
        return self.rarefied(jnp.log(mean_free_path(planet, density) / self.reference_length))

    def coefficients(self, planet: Planet, flow: Flow) -> Array:
        """CA and CN."""
        axial, normal = self.continuum(flow.mach, flow.total_angle_of_attack)
        as_if_mixed = gas_density(planet, flow.pressure, flow.temperature)  # it has as many molecules
        return jnp.stack([axial * self.rarefied_multiplier(planet, as_if_mixed), normal])

    def continuum(self, mach: Array, total_angle_of_attack: Array) -> Array:
        return multilinear(self[:2], self.table, (mach, total_angle_of_attack))

    def force(self, flow: Flow, coefficients: Array, normal_offset: Array = 0.0) -> Array:
        """In body axes."""
        direction = jnp.append(coefficients[0], lateral_coefficients(flow, coefficients[1], normal_offset))
        return -flow.dynamic_pressure * self.reference_area * direction


def lateral_coefficients(flow: Flow, normal: Array, offset: Array) -> Array:
    """Along body y and z. `offset` adds to them, as an asymmetry would."""
    return normal * unit(flow.direction[1:]) + offset


def heating(density: Array, airspeed: Array) -> Array:
    """Times a constant of the gas, over the root of the nose radius, it is Sutton and Graves's (1971) heat flux."""
    return density**0.5 * airspeed**3


def newtonian_cone(half_angle: float, mach: Array, total_angle_of_attack: Array, gamma: float) -> Array:
    """CA and CN, on the last axis, of a sharp cone in modified Newtonian flow at angles below its half angle.

    The base pressure coefficient, half a vacuum and at most 0.25 in size, is this project's rough choice.
    """
    vacuum = 2 / (gamma * mach**2)
    stagnation = stagnation_coefficient(mach, gamma)
    sine, cosine = jnp.sin(total_angle_of_attack), jnp.cos(total_angle_of_attack)
    axial = stagnation * ((jnp.sin(half_angle) * cosine) ** 2 + (jnp.cos(half_angle) * sine) ** 2 / 2)
    normal = stagnation * jnp.cos(half_angle) ** 2 * sine * cosine
    return jnp.stack([axial + jnp.minimum(vacuum / 2, 0.25), normal], axis=-1)
