"""A capsule that turns under its aerodynamic moments and its thrusters."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from recon.physics.flow import Flow
from recon.physics.vectors import cross
from recon.runtime import Array
from recon.scenario.file import ScenarioFile

PULSE = 0.04  # s between the thrusters' commands
_GAIN, _FASTEST_TURN = 0.8, np.radians(15)  # 1/s; rad/s
_STIFF_AIR = 30.0  # Pa, above which the air holds the angle of attack, and the thrusters only the bank
_CANT = 0.3  # the forward force of a pitch or yaw thruster, over its sideways force


class RigidBody(NamedTuple):
    """In body axes, about the point that lever arms start at."""

    inertia: Array  # about the principal axes
    centre: Array  # of mass, before the ballast goes
    centre_of_pressure: Array
    damping: float  # times q S / V and the rate, it is a moment
    moments: Array  # of the thrusters of each axis
    arm: float
    deadband: Array  # of the rate about each axis
    strength: Array  # (2, 3): of the thrusters of each sense and axis, over the nominal

    def thrust(self, jets: Array, true: bool = False) -> tuple[Array, Array]:
        """The force and the moment. `jets` is -1, 0 or 1 about each axis. The roll thrusters are a couple."""
        moment = jets * self.moments * (jnp.where(jets > 0, *self.strength) if true else 1.0)
        pitch, yaw = moment[..., 1] / self.arm, moment[..., 2] / self.arm
        return jnp.stack([_CANT * (jnp.abs(pitch) + jnp.abs(yaw)), -yaw, pitch], axis=-1), moment

    def spin_up(self, rate: Array, centre: Array, force: Array, flow: Flow, jets: Array) -> Array:
        """Euler's equations, under the aerodynamic `force`."""
        push, moment = self.thrust(jets, true=True)
        moment += cross(self.centre_of_pressure - centre, force) - cross(centre, push) + self.damping_moment(rate, flow)
        return (moment - cross(rate, self.inertia * rate)) / self.inertia

    def damping_moment(self, rate: Array, flow: Flow) -> Array:
        return self.damping * jnp.sqrt(flow.density * flow.dynamic_pressure / 2) * rate * np.array([0.0, 1.0, 1.0])

    def command(self, error: Array, rate: Array, flow: Flow) -> Array:
        """The jets to fire, from the turn that would bring the body to the attitude that is wanted."""
        error = jnp.where(flow.dynamic_pressure > _STIFF_AIR, flow.direction * (flow.direction @ error), error)
        wanted = _GAIN * error / jnp.maximum(1.0, _GAIN * jnp.linalg.norm(error) / _FASTEST_TURN)
        return jnp.sign(wanted - rate) * (jnp.abs(wanted - rate) > self.deadband)


def build_rigid_body(settings: ScenarioFile, random: np.random.Generator) -> RigidBody | None:
    if (body := settings.rigid_body) is None:
        return None
    thrusters, size = body.thrusters, settings.vehicle
    shared, own = (thrusters.relative_sigma / np.sqrt(2) * random.standard_normal(shape) for shape in (1, (2, 3)))
    return RigidBody(
        inertia=np.array(body.inertia),
        centre=np.array(body.centre_of_mass),
        centre_of_pressure=np.array(body.centre_of_pressure),
        damping=body.pitch_damping * size.reference_area * (size.reference_length or 1.0) ** 2 / 2,
        moments=np.array(thrusters.moments),
        arm=thrusters.arm,
        deadband=np.array(thrusters.deadbands),
        strength=1 + shared + own,
    )
