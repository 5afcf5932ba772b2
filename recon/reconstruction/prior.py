"""The state at entry, and its covariance."""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

from recon.case.case import Case
from recon.compilation import rowwise
from recon.compilation.sparse import unpacked
from recon.filters.ekf import tangent
from recon.filters.model import Gaussian
from recon.flight_model.model import FlightModel
from recon.flight_model.state import ATTITUDE, FlightState
from recon.physics import attitude, frames
from recon.physics.atmosphere import Atmosphere
from recon.physics.frames import NEAR_POLE
from recon.physics.geodesy import from_geodetic, level_axes
from recon.physics.planet import Planet
from recon.physics.vectors import norm
from recon.planets.datums import Datum
from recon.reconstruction.imu.attitude import entry_attitude
from recon.runtime import Array, take

# Where an attitude history is a measurement, its first sample only starts the filter off, with this sigma.
_LOOSE_ATTITUDE = 0.1  # rad


class _Form(NamedTuple):
    """How the case gives its entry state."""

    cartesian: bool
    geodetic: bool
    relative: bool
    local: bool = True  # whether the attitude is relative to a local frame
    tilted: bool = False  # whether that frame is the geodetic one
    history: Array = np.eye(4)[0]  # the attitude, if the Euler angles are absent and so zero


def entry_prior(case: Case, model: FlightModel, scale_height: float, rate: Array) -> Gaussian:
    """`rate` is the body's, at entry."""
    entry, vector, history = case.settings.entry, case.entry_vector, case.settings.attitude
    elements, sigma = np.array(entry.elements("value")), np.array(entry.elements("sigma"))
    form = _Form(vector is not None, entry.height is not None, entry.velocity_frame == "relative")
    turn_sigma = 0.0
    if history is not None and entry.yaw is None:
        form = form._replace(local=history.local, tilted=history.frame == "geodetic_ned", history=entry_attitude(case))
        turn_sigma = history.bias if case.settings.driving_attitude else _LOOSE_ATTITUDE + 3 * history.bias
    path, path_root = vector or (elements[:6], np.diag(sigma[:6]))
    radius = float(np.linalg.norm(path[:3]) if vector else path[0] + form.geodetic * case.planet.equatorial_radius)
    others: list[Array] = [
        sigma[6:],
        _sideways_sigmas(elements, sigma, radius),
        np.full(3, turn_sigma),
        _air_sigmas(case, model, radius, scale_height),
    ]
    root = block_diag(path_root, np.diag(np.concatenate(others)))
    value = np.pad(np.append(path, elements[6:]), (0, len(root) - 9))
    mean, slopes = take(unpacked(_entry_state((model.planet, model.atmosphere, form), value[None])), 0)
    covariance = (slopes @ root) @ (slopes @ root).T
    mean = mean._replace(errors=np.zeros(len(model.errors.clocks)))
    if case.settings.imu.kind == "axial":
        mean = mean._replace(body_to_inertial=None)
    covariance = block_diag(covariance[: mean.first_error, : mean.first_error], np.eye(len(mean.errors)))
    if mean.body_to_inertial is None or case.settings.driving_attitude is None:
        return Gaussian(mean, covariance)
    # The history is the IMU's own attitude, by the history's own clock.
    change = np.eye(len(covariance))
    axes = Rotation.from_quat(np.array(mean.body_to_inertial), scalar_first=True).as_matrix()
    for name, turn in (("imu_alignment", axes), ("attitude_clock_offset", axes @ rate[:, None])):
        if name in model.errors.sigmas:
            change[ATTITUDE, mean.first_error + model.errors.elements(name)[0]] = (
                -turn * model.errors.sigmas[name].values[0]
            )
    return Gaussian(mean, change @ covariance @ change.T)


def _sideways_sigmas(elements: Array, sigma: Array, radius: float) -> list[float]:
    """To the east, across the path in two directions, and about the axis that yaw and roll lose when pitch is vertical.

    At the pole of an angle, the angle around it moves nothing, and the case would claim to know one direction
    perfectly. There, that direction gets the sigma of the other.
    """

    def at_pole(index: int) -> float:
        return float(sigma[index] * (np.cos(elements[index]) < max(NEAR_POLE, min(3 * sigma[index], 0.5))))

    at_rest = sigma[3] * (elements[3] < 3 * sigma[3])
    return [radius * at_pole(1), max(elements[3] * at_pole(4), at_rest), at_rest, at_pole(7)]


def _air_sigmas(case: Case, model: FlightModel, radius: float, scale_height: float) -> list[Array]:
    """The stated density sigma holds at the ground. Aloft, the uncertain temperature of the air below adds to it."""
    variability = model.variability
    ground = case.planet.datum_radius
    if case.settings.planet.is_giant and not case.settings.entry.height:  # 1 bar can be thousands of kilometres lower
        ground = Datum("ellipsoid", case.planet.equatorial_radius, case.planet.polar_radius).radius(case.place[0], 0.0)
    column, spacing = np.linspace(0.0, radius - ground, 200, retstep=True)
    temperature_sigma = np.interp(column, *variability.temperature_sigma)
    # Twice the length, because a prior's errors have long tails that add up over the column.
    correlation = np.exp(-np.abs(np.subtract.outer(column, column)) / (2 * variability.vertical_length))
    thickness_sigma = spacing * np.sqrt(temperature_sigma @ correlation @ temperature_sigma)
    pressure_sigma = np.hypot(case.settings.atmosphere.density_relative_sigma or 0.0, thickness_sigma / scale_height)
    return [pressure_sigma, temperature_sigma[-1]]


@rowwise
def _entry_state(shared: tuple[Planet, Atmosphere, _Form], value: Array) -> tuple[FlightState, Array]:
    """With its Jacobian."""
    planet, atmosphere, form = shared

    def state_of(numbers: Array) -> FlightState:
        path, angles, sideways, turn, air, errors = jnp.split(numbers, [6, 9, 13, 16, 18])  # the errors are added later
        place = from_geodetic(planet, path[1], 0.0, path[0])
        spherical = jnp.where(form.geodetic, jnp.stack([norm(place), jnp.arctan2(place[2], place[0])]), path[:2])
        position, velocity, _ = frames.from_elements(
            planet, jnp.concatenate([spherical, path[2:], angles]), form.relative
        )
        to_inertial = frames.local_axes(spherical[1], path[2])
        path_to_inertial = attitude.compose(to_inertial, attitude.from_euler(path[5], path[4], 0.0))
        position += attitude.rotate(to_inertial, sideways[0] * jnp.array([0.0, 1.0, 0.0]))
        velocity += attitude.rotate(path_to_inertial, jnp.append(0.0, sideways[1:3]))
        position, velocity = jnp.split(jnp.where(form.cartesian, path, jnp.append(position, velocity)), 2)

        to_inertial = jnp.where(form.cartesian | form.tilted, level_axes(planet, position, form.tilted), to_inertial)
        rotations = [
            attitude.from_rotation_vector(turn),
            jnp.where(form.local, to_inertial, jnp.eye(4)[0]),
            attitude.from_euler(angles[0], angles[1], 0.0),
            attitude.from_euler(sideways[3], 0.0, angles[2]),
            form.history,
        ]
        log_pressure = atmosphere.log_pressure_at(position) + air[0]
        log_temperature = atmosphere.log_temperature_at(position) + air[1]
        return FlightState(
            position, velocity, log_pressure, log_temperature, errors, reduce(attitude.compose, rotations)
        )

    def change(delta: Array) -> tuple[Array, FlightState]:
        state = state_of(value + delta)
        return state.minus(jax.lax.stop_gradient(state)), state

    affine, mean = tangent(change, len(value))
    return mean, affine.matrix
