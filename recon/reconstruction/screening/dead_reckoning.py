"""A rough path from the entry state and the IMU alone, with generous sigmas. It needs no compiled code."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from recon.flight_model.state import ATTITUDE
from recon.reconstruction.flight import Flight
from recon.reconstruction.imu.strapdown import combined
from recon.runtime import Array, Floats

_INTERVAL = 0.5  # s
_WITHOUT_ATTITUDE = 0.2  # rad, by which the force of an axial accelerometer may leave the path


class Reckoning(NamedTuple):
    rows: Array  # the flight's steps that it is given at
    position: Floats
    velocity: Floats
    body_to_inertial: Floats | None
    speed: Floats  # over the ground
    gained: Floats  # the integral of the force's size
    position_sigma: Floats  # on each axis, of what the flight adds to the entry's error
    velocity_sigma: Floats
    attitude_sigma: Floats  # likewise


def reckon(flight: Flight, also: Array = ()) -> Reckoning:
    """Twice a second, and `also` at these steps."""
    time, state, planet = flight.timeline.time, flight.prior.mean, flight.case.planet
    rows = np.unique(np.concatenate([np.searchsorted(time, np.arange(0, time[-1], _INTERVAL)), also, [len(time) - 1]]))
    motion, launch = combined(flight.steps.motion, rows := rows.astype(int)), flight.steps.launch
    pushes, attitude = motion.velocity_change, None
    if state.body_to_inertial is not None:
        axes = [Rotation.from_quat(np.array(state.body_to_inertial), scalar_first=True).as_matrix()]
        for turn in Rotation.from_rotvec(motion.rotation[:-1]).as_matrix():
            axes.append(axes[-1] @ turn)
        attitude = Rotation.from_matrix(np.array(axes))
        pushes = (attitude * Rotation.from_rotvec(motion.rotation / 2)).apply(pushes)
    spin = np.cross(np.eye(3), [0, 0, planet.rotation_rate])
    path, (position, velocity) = [], np.array([state.position, state.velocity])
    for row, push, duration in zip(rows, pushes, motion.duration, strict=True):
        path.append((position, velocity))
        if attitude is None:
            axis = velocity - spin @ position
            axis = (
                axis if launch is None else launch.pointing[row] * launch.direction[row] + (1 - launch.held[row]) * axis
            )
            push = push[0] * axis / (np.linalg.norm(axis) + 1e-9)
        midway = position + velocity * duration / 2
        change = push - planet.gravitational_parameter * midway / (midway @ midway) ** 1.5 * duration
        position, velocity = midway + (velocity + change) * duration / 2, velocity + change
    position, velocity = np.swapaxes(path, 0, 1)
    quaternions = None if attitude is None else attitude.as_quat(scalar_first=True)
    speed, sizes = np.linalg.norm(velocity - position @ spin.T, axis=1), np.linalg.norm(pushes, axis=1)
    sigmas = _sigmas(flight, motion.duration, sizes, motion.rotation_sigma.max(axis=1))
    return Reckoning(rows, position, velocity, quaternions, speed, _before(sizes), *sigmas)


def _sigmas(flight: Flight, durations: Floats, sizes: Floats, turn_noise: Floats) -> tuple[Floats, Floats, Floats]:
    """A bias that the case does not state is taken to be a fraction of the noise."""
    imu, planet = flight.case.settings.imu, flight.case.planet
    turn = np.sqrt(_before(turn_noise**2))
    if imu.gyroscope is not None:
        turn += max(imu.gyroscope.bias, imu.gyroscope.noise / 3) * _before(durations)
    tilt = _WITHOUT_ATTITUDE if imu.kind == "axial" else np.sqrt(np.trace(flight.prior.covariance[ATTITUDE, ATTITUDE]))
    oblate = 2 * planet.j2 * planet.gravitational_parameter / planet.equatorial_radius**2  # which is left out above
    bias = max(imu.accelerometer.bias, imu.accelerometer.noise / 3) + abs(oblate)
    velocity = _before(sizes * (np.minimum(tilt + turn, 1.0) + imu.accelerometer.scale + 0.002) + bias * durations)
    return _before(velocity * durations), velocity, turn


def _before(steps: Floats) -> Floats:
    return np.cumsum(steps) - steps
