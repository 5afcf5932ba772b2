"""The columns of the truth that no sensor needs: bank, side force, moments, stability, drag area and heating."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.integrate import cumulative_trapezoid

from recon.compilation import compiled
from recon.physics.aerodynamics import heating
from recon.physics.flow import Flow, bank_angle, flow_direction
from recon.physics.vectors import cross, norm, unit
from recon.quantities import MOMENTS, STABILITY
from recon.runtime import Array, Floats, over_chunks
from recon.sensors.common.simulation import Truth
from recon.simulation.rigid_body import RigidBody
from recon.simulation.trajectory import Trajectory
from recon.simulation.world import World

_NUDGE = np.radians(0.5)  # on either side, for a slope
_NEWTON_STEPS = 3


def true_aerodynamics(trajectory: Trajectory, time: Floats, truth: Truth) -> dict[str, Floats]:
    settings, flow, vehicle, events = trajectory.settings, truth.flow, trajectory.vehicle, trajectory.events
    down = trajectory.rotation(time).inv().apply(-trajectory.position(time))
    rows = flow, down, trajectory.rate(time), trajectory.centre(time)
    size = vehicle.area_factor, settings.vehicle.reference_length or 1.0
    found = over_chunks(lambda chunk: _rows(trajectory.world, vehicle.rigid, *size, chunk), rows)
    found = {name: np.where((time <= events.parachute) | (name == "bank_angle"), found[name], np.nan) for name in found}
    opened = (time > events.parachute + vehicle.inflation_time) & (time < min(events.ignition, events.touchdown))
    if vehicle.canopy is not None and opened.any():
        drag = truth.mass * vehicle.mass_factor * -np.vecdot(truth.imu[:, :3], flow.direction)
        found["drag_area"] = np.where(opened, drag / flow.dynamic_pressure, np.nan)
    if (radius := settings.vehicle.nose_radius) is not None:
        airspeed = np.sqrt(2 * flow.dynamic_pressure / flow.density)
        found["heat_flux"] = settings.planet.heating_factor(radius) * heating(flow.density, airspeed)
        found["heat_load"] = cumulative_trapezoid(found["heat_flux"], time, initial=0)
    return found


@compiled
def _rows(world: World, rigid: RigidBody | None, area_factor: float, length: float, rows: Array) -> dict[str, Array]:
    def one(flow: Flow, down: Array, rate: Array, centre: Array) -> dict[str, Array]:
        scale = flow.dynamic_pressure * world.aerodynamics.reference_area
        force = world.force(flow) / scale
        found = {"bank_angle": bank_angle(flow, unit(down)), "side_coefficient": force[1]}
        if rigid is None:
            return found

        def pitching(angle: Array) -> Array:
            turned = flow._replace(direction=flow_direction(angle, 0.0))
            return cross(rigid.centre_of_pressure - centre, world.force(turned))[1] / (scale * length)

        def towards_trim(_: int, guess: tuple[Array, Array]) -> tuple[Array, Array]:
            below, here, above = jax.vmap(pitching)(guess[0] + _NUDGE * jnp.arange(-1, 2))
            slope = (above - below) / (2 * _NUDGE)
            return guess[0] - here / slope, slope

        damping = rigid.damping_moment(rate, flow) / (scale * area_factor)
        moments = (cross(rigid.centre_of_pressure, force) + damping) / length
        reduced = length * flow.density / (2 * jnp.sqrt(2 * flow.dynamic_pressure * flow.density))
        per_rate = rigid.damping_moment(jnp.ones(3), flow)[1] / (scale * area_factor * length * reduced)
        trim = jax.lax.fori_loop(0, _NEWTON_STEPS, towards_trim, (flow.angle_of_attack, norm(force)))
        return found | dict(zip(MOMENTS, moments, strict=True)) | dict(zip(STABILITY, (*trim, per_rate), strict=True))

    return jax.vmap(one)(*rows)
