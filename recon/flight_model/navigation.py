"""How position, velocity and attitude move over one step: by the IMU, or by the aerodynamic database."""

import jax
import jax.numpy as jnp

from recon.flight_model.inputs import Step
from recon.flight_model.model import FlightModel
from recon.flight_model.state import FlightState
from recon.physics import attitude
from recon.physics.frames import local_to_inertial
from recon.physics.geodesy import level_axes
from recon.physics.vectors import unit
from recon.runtime import Array

# Unseen lift keeps its direction for about this long before the vehicle's spin turns it.
LIFT_SCALE = 2.5  # s


def corrected(model: FlightModel, state: FlightState, triad: str, reading: Array, weight: Array) -> Array:
    """A reading, or its integral, without the triad's errors. `weight` is the same integral of one."""
    bias, scale = (model.errors.value(f"{triad}_{kind}", state) for kind in ("bias", "scale"))
    return _aligned(model, state, model.imu.to_body((model.imu.to_sensor(reading) - bias * weight) / (1 + scale)), 1)


def accelerometer_reading(model: FlightModel, state: FlightState, force: Array) -> Array:
    bias, scale = (model.errors.value(f"accelerometer_{kind}", state) for kind in ("bias", "scale"))
    return model.imu.to_body(model.imu.to_sensor(_aligned(model, state, force, -1)) * (1 + scale) + bias)


def by_imu(model: FlightModel, state: FlightState, step: Step) -> FlightState:
    motion, duration = step.motion, step.motion.duration
    push = corrected(model, state, "accelerometer", motion.velocity_change, duration)
    shift = corrected(model, state, "accelerometer", motion.position_change, duration**2 / 2)
    if state.body_to_inertial is None:
        midway = _pushed(model, state, step, duration / 2, push[0] / 2 * _drag_axis(model, state, step), 0.0)
        along = _drag_axis(model, midway, step)
        return _pushed(model, state, step, duration, push[0] * along, shift[0] * along)
    rotation = corrected(model, state, "gyroscope", motion.rotation, duration)
    if motion.rate_change is not None:
        rotation -= model.errors.value("attitude_clock_offset", state) * motion.rate_change
    half_turn = attitude.from_rotation_vector(rotation / 2)

    def turned(start: Array, origin: Array, destination: Array) -> Array:
        if (frame := model.imu.local_frame) is not None:
            here, there = (level_axes(model.planet, each, frame == "geodetic_ned") for each in (origin, destination))
            start = attitude.compose(there, attitude.compose(attitude.inverse(here), start))
        return attitude.compose(start, half_turn)

    midway = state.position + state.velocity * duration / 2
    middle = turned(state.body_to_inertial, state.position, midway)
    moved = _pushed(model, state, step, duration, attitude.rotate(middle, push), attitude.rotate(middle, shift))
    return moved._replace(body_to_inertial=unit(turned(middle, midway, moved.position)))


def by_database(model: FlightModel, state: FlightState, step: Step, start: Array, end: Array) -> FlightState:
    """Under a modelled acceleration that runs linearly from `start` to `end`. The attitude is left as it is."""
    duration = step.motion.duration
    return _pushed(model, state, step, duration, (start + end) / 2 * duration, (start / 3 + end / 6) * duration**2)


def modelled_acceleration(model: FlightModel, state: FlightState, step: Step) -> Array:
    """Of the air and the thrusters, in inertial axes."""
    return _in_inertial_axes(model, state, step, model.specific_force(state, model.flow(state), step))


def imu_noise(model: FlightModel, state: FlightState, step: Step) -> tuple[Array, list[Array]]:
    """The roots of the noise in velocity and, if there is one, in attitude."""
    motion = step.motion
    if state.body_to_inertial is None:
        along = jnp.outer(*2 * [unit(_drag_axis(model, state, step))])
        lift = model.lift_to_drag_sigma * jnp.abs(motion.velocity_change[0])
        across = lift * jnp.sqrt(2 * LIFT_SCALE / jnp.maximum(motion.duration, 1e-12))
        return motion.velocity_sigma[0] * along + across * (jnp.eye(3) - along), []
    axes = jax.vmap(attitude.rotate, (None, 0), 1)(state.body_to_inertial, jnp.eye(3))
    return axes * motion.velocity_sigma, [axes * motion.rotation_sigma]


def _aligned(model: FlightModel, state: FlightState, vector: Array, sense: int) -> Array:
    """From the axes that the case gives the IMU to the vehicle's true ones, or back."""
    if "imu_alignment" not in model.errors.sigmas:
        return vector
    return attitude.rotate(attitude.from_rotation_vector(sense * model.errors.value("imu_alignment", state)), vector)


def _in_inertial_axes(model: FlightModel, state: FlightState, step: Step, force_body: Array) -> Array:
    if state.body_to_inertial is None:
        return force_body[0] * _drag_axis(model, state, step)
    return attitude.rotate(model.body_to_inertial(state), force_body)


def _drag_axis(model: FlightModel, state: FlightState, step: Step) -> Array:
    """What an axial force is multiplied by, when there is no attitude."""
    axis = model.air_velocity(state)
    if (launch := step.launch) is not None:
        pointing = launch.direction + model.errors.value("launch_direction", state) @ launch.across
        axis = launch.pointing * pointing + (1 - launch.held) * axis
    return unit(axis) * (1 + model.errors.value("drag_ratio", state))


def _gravitation(model: FlightModel, state: FlightState, step: Step, position: Array) -> Array:
    """Less whatever part of it a launch rail bears."""
    gravitation = model.planet.gravitation(position) + model.gravity_anomaly(step.time)
    if "gravity_error" in model.errors.sigmas:
        gravitation += attitude.rotate(local_to_inertial(model.about), model.errors.value("gravity_error", state))
    if (launch := step.launch) is None:
        return gravitation
    axis, spin = unit(_drag_axis(model, state, step)), model.planet.ground_velocity
    weight = gravitation - spin(spin(position))
    return gravitation - launch.held * (weight - (weight @ axis) * axis)


def _pushed(
    model: FlightModel, state: FlightState, step: Step, duration: Array, push: Array, shift: Array
) -> FlightState:
    """Free fall, plus the changes of velocity and position that other forces make."""
    midway = state.position + state.velocity * duration / 2
    fall = _gravitation(model, state, step, midway) * duration
    position = midway + (state.velocity + fall) * duration / 2 + shift
    return state._replace(position=position, velocity=state.velocity + fall + push)
