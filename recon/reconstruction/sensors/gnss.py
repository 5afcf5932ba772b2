"""A satellite receiver's position and velocity. Both are compared along the geodetic north, east and down."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from recon.io.case import Case
from recon.physics import attitude, frames
from recon.physics.flow import Flow
from recon.physics.geodesy import from_geodetic, level_axes
from recon.reconstruction.model import FlightModel, Step
from recon.reconstruction.sensors import antenna
from recon.reconstruction.sensors.instrument import Instrument
from recon.reconstruction.state import ErrorTerm, FlightState
from recon.reconstruction.timeline import Timeline
from recon.runtime import Array

_ADVICE = "its units, frame, clock and stated errors, that heights are above the ellipsoid, and the IMU's errors"
_CHANNELS = ["north", "east", "down"]


class Position(NamedTuple):
    geodetic: bool
    noise: float
    shape: Array  # of every error
    arm: Array | None

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        to_fixed, to_local = _rotations(model, state, step)
        reading = step.readings["gnss_position"]
        reading = jnp.where(self.geodetic, from_geodetic(model.planet, *reading), reading)
        offset = attitude.rotate(
            to_local, attitude.rotate(to_fixed, antenna.position(model, state, self.arm)) - reading
        )
        error = sum(model.errors.value(f"gnss_position_{kind}", state) for kind in ("bias", "wander"))
        return offset + self.shape * error, self.shape * self.noise


class Velocity(NamedTuple):
    local: bool
    noise: float
    shape: Array
    arm: Array | None

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        to_fixed, to_local = _rotations(model, state, step)
        velocity = attitude.rotate(to_fixed, antenna.ground_velocity(model, state, step, self.arm))
        reading = step.readings["gnss_velocity"]
        offset = attitude.rotate(to_local, velocity) - jnp.where(
            self.local, reading, attitude.rotate(to_local, reading)
        )
        return offset + self.shape * model.errors.value("gnss_velocity_wander", state), self.shape * self.noise


def _rotations(model: FlightModel, state: FlightState, step: Step) -> tuple[Array, Array]:
    """From inertial axes to the planet's, and from those to the geodetic local ones."""
    to_fixed = frames.inertial_to_fixed(model.planet, step.time)
    return to_fixed, attitude.inverse(level_axes(model.planet, attitude.rotate(to_fixed, state.position), True))


def position_from_case(case: Case, timeline: Timeline) -> Instrument | None:
    if (section := case.settings.gnss) is None or (part := section.position) is None:
        return None
    shape, arm = np.array([1.0, 1.0, section.vertical_factor]), antenna.arm_of(section.lever_arm)
    terms = [
        ErrorTerm("gnss_position_bias", 3, part.bias),
        ErrorTerm("gnss_position_wander", 3, part.wander, "receiver"),
    ]
    sensor = Position(part.frame == "geodetic", part.noise, shape, arm)
    return _instrument("gnss_position", sensor, "m", timeline.place(case.samples["gnss"])[:, :3], terms)


def velocity_from_case(case: Case, timeline: Timeline) -> Instrument | None:
    if (section := case.settings.gnss) is None or (part := section.velocity) is None:
        return None
    shape, arm = np.array([1.0, 1.0, section.vertical_factor]), antenna.arm_of(section.lever_arm)
    readings = timeline.place(case.samples["gnss"])[:, -3:]
    if part.frame == "enu":
        readings = readings[:, [1, 0, 2]] * [1, 1, -1]
    sensor = Velocity(part.frame != "planet_fixed", part.noise, shape, arm)
    terms = [ErrorTerm("gnss_velocity_wander", 3, part.wander, "receiver")]
    return _instrument("gnss_velocity", sensor, "m/s", readings, terms)


def _instrument(
    name: str, sensor: Position | Velocity, unit: str, readings: Array, terms: list[ErrorTerm]
) -> Instrument:
    return Instrument(name, sensor, _CHANNELS, unit, readings, terms, False, _ADVICE, device="gnss", differenced=True)
