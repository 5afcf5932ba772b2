"""Shipley's (1991) Lyapunov laws, chapter 3: lift turns the motion of the state steeply down a quadratic."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from recon.guidance.laws.glide import CLIMB, Phase, Vertical
from recon.guidance.laws.law import Situation
from recon.guidance.mission import Mission, Orbit
from recon.physics import orbits
from recon.runtime import Array

_TRACKING_AXES = 40.0, 1.0
_LEAST_BANK, _PLANE_MET = np.radians(15), np.radians(0.03)  # some lift is kept sideways until the plane is met


def _weights(major: Array, minor: Array, angle: Array) -> Array:
    """Eq. 68 to 70."""
    steep, shallow = jnp.stack([jnp.sin(angle), jnp.cos(angle)]), jnp.stack([jnp.cos(angle), -jnp.sin(angle)])
    return major**2 * jnp.outer(steep, steep) + minor**2 * jnp.outer(shallow, shallow)


def _steepest(flight: Vertical, mission: Mission, gradient: Array) -> Array:
    """The bank. `gradient` is in scaled height, scaled speed and path angle (Eq. 54), or the last two."""
    cosine = jnp.sqrt(1 - (flight.climb / flight.speed) ** 2)
    slowing = flight.drag * flight.pressure + flight.mu / flight.radius**2 * flight.climb / flight.speed
    others = jnp.stack([flight.climb / mission.interface, -slowing / _circular(flight, mission)])[1 - len(gradient) :]
    falling, turning = flight.weight / (flight.speed * cosine), flight.lift * flight.pressure / flight.speed
    stationary = (gradient[-1] * (others @ others) / (gradient[:-1] @ others) + falling) / turning
    controls = jnp.stack([1.0, -1.0, jnp.clip(jnp.nan_to_num(stationary), -1, 1)])
    turns = turning * controls - falling
    return jnp.arccos(
        controls[jnp.argmin((gradient[:-1] @ others + gradient[-1] * turns) / jnp.sqrt(others @ others + turns**2))]
    )


def _circular(flight: Vertical, mission: Mission) -> Array:
    return jnp.sqrt(flight.mu / (flight.radius - flight.height + mission.interface))


class SteepestDescent(NamedTuple):
    """LSDC: towards a level exit at the right speed. Its ellipse must be tuned to each entry, so he rejects it."""

    ellipse: Array  # the two axes and the angle

    def start(self, mission: Mission) -> None:
        return None

    def command(self, memory: None, mission: Mission, now: Situation) -> tuple[None, Array]:
        assert isinstance(mission.goal, Orbit)
        flight = Vertical.of(mission, now)
        wanted = orbits.speed_to_reach(
            flight.mu, flight.radius - flight.height + mission.interface, mission.goal.apoapsis, 0.0
        )
        errors = jnp.stack([flight.height / mission.interface - 1, jnp.arcsin(flight.climb / flight.speed)])
        height, angle = _weights(self.ellipse[0], self.ellipse[1], self.ellipse[2]) @ errors
        return None, _steepest(
            flight, mission, jnp.stack([height, (flight.speed - wanted) / _circular(flight, mission), angle])
        )


class Tracking(NamedTuple):
    """LHTC and LTC: after the glide, towards the path of a steady climb."""

    def start(self, mission: Mission) -> Phase:
        return Phase()

    def command(self, phase: Phase, mission: Mission, now: Situation) -> tuple[Phase, Array]:
        goal = mission.goal
        assert isinstance(goal, Orbit)
        flight = Vertical.of(mission, now)
        column, circular = flight.column(mission, now, CLIMB), _circular(flight, mission)
        wanted, slope = flight.wanted_speed_and_slope(goal, column, CLIMB)
        errors = jnp.stack(
            [
                (flight.speed - wanted) / circular,
                jnp.arcsin(flight.climb / flight.speed) - jnp.arcsin(CLIMB / flight.speed),
            ]
        )
        angle = jnp.arctan2(1 / flight.speed, -slope / circular)  # Eq. 82
        bank = _steepest(flight, mission, _weights(*_TRACKING_AXES, angle) @ errors)
        least = jnp.where(
            orbits.wedge(now.state.position, now.state.velocity, goal.normal) < _PLANE_MET, 0.0, _LEAST_BANK
        )
        phase = phase._replace(leaving=phase.leaving | flight.should_leave(goal, column))
        return phase, jnp.where(phase.leaving, jnp.clip(bank, least, np.pi - least), flight.glide(mission))
