"""The classical method: dead reckoning, density from drag, pressure from hydrostatics. Dutta (2013), Appendix A.

It uses the IMU alone. Its sigmas are the scatter of members that each draw every error the filter models.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.ndimage import uniform_filter1d

from recon.case.case import Case
from recon.case.file import EstimatorSection
from recon.compilation import compiled
from recon.errors import InputError
from recon.flight_model.dynamics import dynamics, noise_names
from recon.flight_model.inputs import Step
from recon.flight_model.model import FlightModel
from recon.flight_model.navigation import corrected
from recon.flight_model.state import FlightState
from recon.physics.flow import flow_direction
from recon.physics.vectors import norm
from recon.quantities import FLIGHT, VEHICLE
from recon.reconstruction.estimation.density_profile import crossing_steps, level_spacing
from recon.reconstruction.estimation.outcome import Outcome
from recon.reconstruction.estimation.quantities import Track, describe
from recon.reconstruction.flight import Flight
from recon.runtime import CHUNK, Array, Progress, chunk_of, join, select, take
from recon.sensors.registry import SENSORS

MEMBERS = 400  # which gives each sigma to 3.5 %
_DETECTION = 3.0  # sigmas of drag at which the profile starts
_AVERAGING_TIME = 2.0  # s, for that decision and for the density at the top
# Eq. 43 gives the angle of attack once drag is this many times the noise. Before that, the gyroscopes do.
_RATIO_DETECTION = 1000.0
_REPEATS = 3  # of the loop from coefficient to density to Mach and Knudsen number


class _Drag(NamedTuple):
    force: Array
    sigma: Array
    mean: Array  # of the deceleration, over _AVERAGING_TIME
    usable: Array
    top: Array  # the first usable step


class _Member(NamedTuple):
    state: FlightState
    # At the step before, for the trapezoidal rule.
    pressure: Array
    density: Array
    potential: Array


def imu_alone(case: Case) -> Case:
    if case.aerodynamics is None:
        raise InputError(f"{case.path}: aerodynamics: required by the classical method")
    if case.settings.imu.kind != "axial" and case.settings.driving_attitude is None and case.settings.entry.yaw is None:
        raise InputError(f"{case.path}: entry.yaw: required by the classical method, with pitch and roll")
    kept = {"imu", "attitude"} if case.settings.driving_attitude else {"imu"}
    table = case.settings.aerodynamics
    if table is not None and case.settings.parachute:
        table = table.model_copy(update={"valid_until": case.settings.database_until})
    others = dict.fromkeys(SENSORS.keys() - kept)
    settings = case.settings.model_copy(update=others | {"estimator": EstimatorSection(), "sensor": {}})
    settings = settings.model_copy(update={"aerodynamics": table, "parachute": []})
    samples, loaded = ({key: part[key] for key in part if key in kept} for part in (case.samples, case.loaded))
    return replace(case, settings=settings, samples=samples, loaded=loaded)


def estimate(flight: Flight, seed: int, progress: Progress) -> Outcome:
    drag, length, random = _drag(flight), len(flight.timeline.time), np.random.default_rng(seed)

    def draw(*shape: int) -> Array:
        """Member 0 draws nothing, and is the estimate."""
        return np.insert(random.standard_normal((*shape[:-1], MEMBERS, shape[-1])), 0, 0.0, axis=-2)

    scale = np.sqrt(np.maximum(np.diag(flight.prior.covariance), 1e-300))
    variances, axes = np.linalg.eigh(flight.prior.covariance / np.outer(scale, scale))
    states = _disperse(flight.prior.mean, draw(len(scale)) * np.sqrt(np.maximum(variances, 0.0)) @ axes.T * scale)
    members = _Member(states, *np.ones((3, MEMBERS + 1)))
    noises = len(noise_names(flight.model, flight.prior.mean))
    chunks, inputs = [], flight.inputs
    for start in range(0, length, CHUNK):
        progress("Monte Carlo", start / length)
        rows = (*chunk_of((inputs, drag), start, length), draw(CHUNK, noises), draw(CHUNK, drag.force.shape[1]))
        members, chunk = _fly_chunk(flight.model, members, rows)
        chunks.append(take(chunk, slice(length - start)))
    track, log_density, covered = join(chunks)
    crossings = crossing_steps(track.value["altitude"], level_spacing(flight.scale_height))
    deviations = log_density[crossings, 1:] - log_density[crossings, :1]
    return Outcome(flight, track, covered, crossings, deviations @ deviations.T / MEMBERS)


def _drag(flight: Flight) -> _Drag:
    force, settings = flight.instruments[0].observed, flight.case.settings.imu.accelerometer
    sigma, present = flight.steps.force_sigma[:, : force.shape[1]].copy(), ~np.isnan(force[:, 0])
    count = int(_AVERAGING_TIME / np.diff(flight.timeline.time).mean()) | 1
    mean = np.zeros(len(force))
    thrust = 0 * mean if flight.steps.thrust is None else flight.steps.thrust[:, 0] / flight.steps.mass
    mean[present] = uniform_filter1d((thrust - force[:, 0])[present], count)
    usable = mean > _DETECTION * np.hypot(sigma[:, 0], settings.bias)
    if np.count_nonzero(usable) <= count or mean.max() < -mean.min():
        raise InputError(
            f"{flight.case.path}: imu.accelerometer: there is no drag above the noise while the aerodynamics are "
            "valid; drag must be negative x"
        )
    top = np.arange(len(force)) == usable.argmax()
    force = np.nan_to_num(force)
    force[top, 0], sigma[top] = (thrust - mean)[top], sigma[top] / np.sqrt(count)
    return _Drag(force, sigma, mean, usable, top)


@compiled
def _disperse(state: FlightState, deltas: Array) -> FlightState:
    return jax.vmap(state.plus)(deltas)


@compiled
def _fly_chunk(model: FlightModel, members: _Member, rows: Any) -> tuple[_Member, tuple[Track, Array, Array]]:
    def advance(members: _Member, row: Any) -> tuple[_Member, tuple[Track, Array, Array]]:
        members, known, covered = jax.vmap(_advance, (None, 0, None, None, 0, 0))(model, members, *row)
        value = {name: values[0] for name, values in known.items()}
        sigma = {name: _scatter(name, values) for name, values in known.items()}
        return members, (Track(value, sigma), known["log_density_at_altitude"], covered[0])

    return jax.lax.scan(advance, members, rows)


def _scatter(name: str, values: Array) -> Array:
    """The RMS difference of the members from the estimate."""
    differences = values[1:] - values[0]
    if name in ("density", "pressure", "dynamic_pressure", "heating"):
        differences = values[0] * jnp.log(values[1:] / values[0])
    elif name in FLIGHT | VEHICLE and (FLIGHT | VEHICLE)[name].unit == "deg":
        differences = (differences + jnp.pi) % (2 * jnp.pi) - jnp.pi
    return jnp.sqrt(jnp.mean(differences**2, axis=0))


def _advance(
    model: FlightModel, member: _Member, step: Step, drag: _Drag, process_noise: Array, force_noise: Array
) -> tuple[_Member, dict[str, Array], Array]:
    """Where drag cannot be used, the member's atmosphere wanders about the prior as the filter's would."""
    model = model.near(member.state.position)
    assert model.aerodynamics is not None
    inverted = _invert(model, member, step, drag, force_noise)
    covered = drag.usable & model.aerodynamics.covers(model.flow(inverted))
    state = select(covered, inverted, member.state)
    flow = model.flow(state)
    transition, noise_root = dynamics(model, state, step)
    noise_root = jnp.pad(noise_root, ((0, state.first_error + len(state.errors) - len(noise_root)), (0, 0)))
    moved = transition(state).plus(noise_root @ process_noise)
    # Drag cannot see the pressure drift along the track, so each member's must be carried into its hydrostatic sum.
    drift = noise_names(model, state).index("pressure")
    pressure = jnp.exp(state.plus(noise_root[:, drift] * process_noise[drift]).log_pressure)
    following = _Member(
        moved, pressure, _unrippled(model, state, flow.density), model.planet.geopotential(state.position)
    )
    return following, describe(model, state, step.time), covered


def _unrippled(model: FlightModel, state: FlightState, density: Array) -> Array:
    """The density whose weight is summed. It leaves out all of a wave, where the filters' dynamics keep half."""
    return density * model.temperature(state) / jnp.exp(state.log_temperature)


def _invert(model: FlightModel, member: _Member, step: Step, drag: _Drag, noise: Array) -> FlightState:
    """The member's state with the atmosphere that its drag implies: Eq. 42, 43 and 44."""
    assert model.aerodynamics is not None
    state, axes, gas_constant = member.state, len(noise), model.planet.gas_constant
    force = corrected(model, state, "accelerometer", jnp.pad(drag.force + drag.sigma * noise, (0, 3 - axes)), 1.0)
    force -= model.thrust_acceleration(state, step)
    deceleration = jnp.maximum(-force[0], jnp.maximum(drag.mean, drag.sigma[0]) / 10)  # noise must not make it negative
    rise = model.planet.geopotential(state.position) - member.potential
    angle = model.flow(state).total_angle_of_attack
    for _ in range(_REPEATS):
        flow = model.flow(state)
        if axes == 3:
            axial, normal = model.coefficients(state, flow._replace(direction=flow_direction(angle, 0.0)))
            from_ratio = angle * norm(force[1:]) / deceleration * axial / normal
            trusted = (drag.mean > _RATIO_DETECTION * drag.sigma[1]) & (normal > 0)
            angle = jnp.where(trusted, jnp.minimum(from_ratio, model.aerodynamics.total_angle_of_attack[-1]), angle)
        axial = model.coefficients(state, flow._replace(direction=flow_direction(angle, 0.0)))[0]
        expected = flow.dynamic_pressure * model.aerodynamics.reference_area * axial * model.area_over_mass(state, step)
        density = flow.density * deceleration / expected
        weight = (member.density + _unrippled(model, state, density)) / 2 * rise
        below = jnp.maximum(member.pressure - weight, member.pressure / 2)
        pressure = jnp.where(drag.top, density * gas_constant * model.temperature(member.state), below)
        warming = jnp.log(pressure / density / gas_constant / model.temperature(state))
        state = state._replace(log_pressure=jnp.log(pressure), log_temperature=state.log_temperature + warming)
    return state
