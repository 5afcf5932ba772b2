"""The motion of a point that is fixed in the body, in inertial axes."""

import numpy as np

from recon.flight_model.inputs import Step
from recon.flight_model.model import FlightModel
from recon.flight_model.state import FlightState
from recon.physics import attitude
from recon.physics.vectors import cross
from recon.runtime import Array


def arm_of(lever_arm: list[float] | None) -> Array | None:
    return None if lever_arm is None else np.array(lever_arm)


def from_centre(arm: Array | None, centre: Array | None) -> Array | None:
    """A lever arm from the centre of mass. Without one, a sensor is at the point that lever arms start at."""
    if centre is None:
        return arm
    return -centre if arm is None else arm - centre


def position(model: FlightModel, state: FlightState, step: Step, arm: Array | None) -> Array:
    if (arm := from_centre(arm, step.centre)) is None:
        return state.position
    return state.position + attitude.rotate(model.body_to_inertial(state), arm)


def ground_velocity(model: FlightModel, state: FlightState, step: Step, arm: Array | None) -> Array:
    """Planet-relative."""
    velocity = state.velocity - model.planet.ground_velocity(position(model, state, step, arm))
    if (arm := from_centre(arm, step.centre)) is None:
        return velocity
    return velocity + attitude.rotate(model.body_to_inertial(state), cross(step.rate, arm))
