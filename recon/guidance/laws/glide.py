"""Shipley's (1991) laws that glide in equilibrium, and then climb out at a steady rate. The gains are ours."""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from recon.guidance.laws.law import Situation
from recon.guidance.mission import Mission, Orbit
from recon.physics import orbits
from recon.physics.vectors import norm, unit
from recon.runtime import Array

CLIMB = 137.16  # m/s, which is 450 ft/s
_PRESSURE_RATIO, _TRANSITION = 4.5, 20.0  # Eq. 2; s, in Eq. 50
_FREQUENCY, _DAMPING = 0.06, 0.12  # rad/s and 1/s, of the motion in altitude
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_CLIMBS = np.geomspace(5.0, 1500.0, 64)  # m/s
_SWITCH = 4.5  # scale heights below the interface, where APC takes the climb to quicken


class Vertical(NamedTuple):
    """The flight in its own plane."""

    mu: Array
    radius: Array
    height: Array
    speed: Array
    airspeed: Array
    climb: Array
    pressure: Array  # dynamic
    drag: Array  # CD S / m
    lift: Array

    @classmethod
    def of(cls, mission: Mission, now: Situation) -> Self:
        planet, (_, position, velocity) = mission.planet, now.state
        airspeed = norm(velocity - planet.ground_velocity(position))
        motion = norm(position), mission.height(position), norm(velocity), airspeed, unit(position) @ velocity
        return cls(
            planet.gravitational_parameter,
            *motion,
            now.density * airspeed**2 / 2,
            *mission.craft.coefficients(airspeed),
        )

    @property
    def weight(self) -> Array:
        """Gravity less the centrifugal acceleration."""
        return self.mu / self.radius**2 - (self.speed**2 - self.climb**2) / self.radius

    def bank_for(self, acceleration: Array) -> Array:
        """Upward."""
        return jnp.arccos(jnp.clip((self.weight + acceleration) / (self.lift * self.pressure), -1, 1))

    def glide(self, mission: Mission) -> Array:
        """Eq. 144 and 145."""
        wanted = -_PRESSURE_RATIO * self.weight / self.lift
        too_low = mission.scale_height * (self.pressure - wanted) / jnp.maximum(self.pressure, wanted)
        return self.bank_for(_FREQUENCY**2 * too_low - _DAMPING * self.climb)

    def hold(self, climb: Array) -> Array:
        """Eq. 159."""
        return self.bank_for(_DAMPING * (climb - self.climb))

    def column(self, mission: Mission, now: Situation, climb: Array) -> Array:
        """The integral of density from here to the interface, along a steady climb."""
        depth, share = jnp.maximum(mission.interface - self.height, 0.0), (_NODES + 1) / 2
        rise = depth * share**2  # so that the nodes are close where the air is thick
        density = jax.vmap(now.ahead)(self.height + rise, rise * self.speed / climb)[0]
        return depth * (_WEIGHTS * share) @ density

    def loss(self, column: Array, climb: Array) -> Array:
        """Of speed to drag: Eq. 8 and 10."""
        return self.airspeed - 1 / (1 / self.airspeed + self.drag * column / (2 * climb))

    def wanted_speed(self, goal: Orbit, column: Array, climb: Array) -> Array:
        """Eq. 47 and 74."""
        level = orbits.speed_to_reach(self.mu, self.radius, goal.apoapsis, 0.0)
        return level - climb**2 / (2 * level * ((goal.apoapsis / self.radius) ** 2 - 1)) + self.loss(column, climb)

    def wanted_speed_and_slope(self, goal: Orbit, column: Array, climb: Array) -> tuple[Array, Array]:
        """The slope is against the rate of climb."""
        return jax.value_and_grad(self.wanted_speed, argnums=2)(goal, column, climb)

    def should_leave(self, goal: Orbit, column: Array) -> Array:
        """Eq. 50."""
        return self.speed < self.wanted_speed(goal, column, CLIMB) + _TRANSITION * self.drag * self.pressure


class Phase(NamedTuple):
    leaving: Array = np.array(False)
    climb: Array = np.array(CLIMB)


class Analytic(NamedTuple):
    """APC: Appendix B. It leaves at a fixed speed, and solves for the climb that gives the apoapsis."""

    exit_speed: Array

    def start(self, mission: Mission) -> Phase:
        return Phase()

    def command(self, phase: Phase, mission: Mission, now: Situation) -> tuple[Phase, Array]:
        assert isinstance(mission.goal, Orbit)
        flight = Vertical.of(mission, now)
        depth = jnp.maximum(mission.interface - flight.height, 0.0)
        radius, column = flight.radius + depth, flight.column(mission, now, phase.climb)
        speed = jnp.sqrt(flight.speed**2 + 2 * flight.mu * (1 / radius - 1 / flight.radius)) - flight.loss(
            column, _CLIMBS
        )
        quickening = (speed**2 / radius - flight.mu / radius**2) * jnp.minimum(depth, _SWITCH * mission.scale_height)
        angle = jnp.arcsin(jnp.minimum(jnp.sqrt(_CLIMBS**2 + 2 * jnp.maximum(quickening, 0)) / speed, 1.0))
        excess = speed - orbits.speed_to_reach(flight.mu, radius, mission.goal.apoapsis, angle)
        phase = Phase(phase.leaving | (flight.speed < self.exit_speed), jnp.interp(0.0, excess, _CLIMBS))
        return phase, jnp.where(phase.leaving, flight.hold(phase.climb), flight.glide(mission))


class Corrector(NamedTuple):
    """MHPC and MPC: it leaves when a steady climb would just do, and corrects that climb by Newton's method, Eq. 49."""

    def start(self, mission: Mission) -> Phase:
        return Phase()

    def command(self, phase: Phase, mission: Mission, now: Situation) -> tuple[Phase, Array]:
        goal = mission.goal
        assert isinstance(goal, Orbit)
        flight = Vertical.of(mission, now)
        column = flight.column(mission, now, phase.climb)
        wanted, slope = flight.wanted_speed_and_slope(goal, column, phase.climb)
        climb = jnp.clip(phase.climb + (flight.speed - wanted) / slope, phase.climb / 2, 2 * phase.climb)
        leaving = phase.leaving | flight.should_leave(goal, column)
        phase = Phase(leaving, jnp.where(leaving, jnp.clip(climb, _CLIMBS[0], _CLIMBS[-1]), CLIMB))
        return phase, jnp.where(leaving, flight.hold(phase.climb), flight.glide(mission))
