"""How position, velocity and attitude move over one step: by the IMU, or by the aerodynamic database."""

import jax
import jax.numpy as jnp

from recon.flight_model.inputs import Motion
from recon.flight_model.model import FlightModel
from recon.flight_model.state import FlightState
from recon.physics import attitude
from recon.physics.geodesy import level_axes
from recon.physics.vectors import unit
from recon.runtime import Array

# Unseen lift keeps its direction for about this long before the vehicle's spin turns it.
LIFT_SCALE = 2.5  # s


def corrected(model: FlightModel, state: FlightState, triad: str, reading: Array, weight: Array) -> Array:
    """A reading, or its integral, without the triad's errors. `weight` is the same integral of one."""
    bias, scale = (model.errors.value(f"{triad}_{kind}", state) for kind in ("bias", "scale"))
    return model.imu.to_body((model.imu.to_sensor(reading) - bias * weight) / (1 + scale))


def accelerometer_reading(model: FlightModel, state: FlightState, force: Array) -> Array:
    bias, scale = (model.errors.value(f"accelerometer_{kind}", state) for kind in ("bias", "scale"))
    return model.imu.to_body(model.imu.to_sensor(force) * (1 + scale) + bias)


def by_imu(model: FlightModel, state: FlightState, motion: Motion) -> FlightState:
    duration = motion.duration
    push = corrected(model, state, "accelerometer", motion.velocity_change, duration)
    shift = corrected(model, state, "accelerometer", motion.position_change, duration**2 / 2)
    if state.body_to_inertial is None:
        midway = _pushed(model, state, duration / 2, push[0] / 2 * _drag_axis(model, state), 0.0)
        along = _drag_axis(model, midway)
        return _pushed(model, state, duration, push[0] * along, shift[0] * along)
    half_turn = attitude.from_rotation_vector(corrected(model, state, "gyroscope", motion.rotation, duration) / 2)

    def turned(start: Array, origin: Array, destination: Array) -> Array:
        if (frame := model.imu.local_frame) is not None:
            here, there = (level_axes(model.planet, each, frame == "geodetic_ned") for each in (origin, destination))
            start = attitude.compose(there, attitude.compose(attitude.inverse(here), start))
        return attitude.compose(start, half_turn)

    midway = state.position + state.velocity * duration / 2
    middle = turned(state.body_to_inertial, state.position, midway)
    moved = _pushed(model, state, duration, attitude.rotate(middle, push), attitude.rotate(middle, shift))
    return moved._replace(body_to_inertial=unit(turned(middle, midway, moved.position)))


def by_database(model: FlightModel, state: FlightState, duration: Array, start: Array, end: Array) -> FlightState:
    """Under an aerodynamic acceleration that runs linearly from `start` to `end`. The attitude is left as it is."""
    return _pushed(model, state, duration, (start + end) / 2 * duration, (start / 3 + end / 6) * duration**2)


def aerodynamic_acceleration(model: FlightModel, state: FlightState, mass: Array) -> Array:
    """In inertial axes."""
    force = model.force(state, model.flow(state)) / mass
    if state.body_to_inertial is None:
        return force[0] * _drag_axis(model, state)
    return attitude.rotate(model.body_to_inertial(state), force)


def imu_noise(model: FlightModel, state: FlightState, motion: Motion) -> tuple[Array, list[Array]]:
    """The roots of the noise in velocity and, if there is one, in attitude."""
    if state.body_to_inertial is None:
        along = jnp.outer(*2 * [unit(model.air_velocity(state))])
        lift = model.lift_to_drag_sigma * jnp.abs(motion.velocity_change[0])
        across = lift * jnp.sqrt(2 * LIFT_SCALE / jnp.maximum(motion.duration, 1e-12))
        return motion.velocity_sigma[0] * along + across * (jnp.eye(3) - along), []
    axes = jax.vmap(attitude.rotate, (None, 0), 1)(state.body_to_inertial, jnp.eye(3))
    return axes * motion.velocity_sigma, [axes * motion.rotation_sigma]


def _drag_axis(model: FlightModel, state: FlightState) -> Array:
    """What an axial force is multiplied by, when there is no attitude."""
    return unit(model.air_velocity(state)) * (1 + model.errors.value("drag_ratio", state))


def _pushed(model: FlightModel, state: FlightState, duration: Array, push: Array, shift: Array) -> FlightState:
    """Free fall, plus the changes of velocity and position that other forces make."""
    midway = state.position + state.velocity * duration / 2
    fall = model.planet.gravitation(midway) * duration
    position = midway + (state.velocity + fall) * duration / 2 + shift
    return state._replace(position=position, velocity=state.velocity + fall + push)
