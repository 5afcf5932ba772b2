"""How the whole state moves over one step, and the noise that it gains."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import block_diag

from recon.flight_model.gauss_markov import SLOPES, Clock, gauss_markov
from recon.flight_model.inputs import Motion, Step
from recon.flight_model.model import TABLE_NOISE, FlightModel
from recon.flight_model.navigation import by_database, by_imu, imu_noise, modelled_acceleration
from recon.flight_model.state import ATTITUDE, FlightState
from recon.physics.atmosphere import hydrostatic_change
from recon.physics.vectors import angle_of, cross, norm, unit
from recon.runtime import Array, select

# The distances over which a model error loses all but 1/e of its correlation.
LOG_MACH_SCALE = 0.5
RAREFIED_SCALE = 0.1  # in the log of the rarefied multiplier
RIPPLE_SCALE = 2.0  # scale heights along the track
WAVE_DEPTH, WAVE_LENGTH = 0.4, 4.0  # scale heights: of gravity waves, up and along the track
ROUGHNESS_SCALE = 20.0  # vertical correlation lengths: the fine structure that is laid over smooth profiles
# Of a wave's warming. A steep path through a long wave meets all of it in balance, and a level path none.
_HYDROSTATIC_SHARE = 0.5
_INSTANT = 1e-3  # s
POLAR_CAP = 0.2  # rad
MATERN_LENGTHS = 2.146  # where (1 + d) exp(-d) is 1/e


def dynamics(model: FlightModel, about: FlightState, step: Step) -> tuple[Callable[[FlightState], FlightState], Array]:
    """The prior atmosphere and the clocks are read at `about`, because they are no evidence about the state.

    Read at the state itself, each bend in the prior's table would act as an altimeter.
    """
    model = model.near(about.position)
    ahead = by_imu(model, about, step)
    prior, prior_ahead = (model.atmosphere.log_temperature_at(each.position) for each in (about, ahead))
    sigma, sigma_ahead = model.temperature_sigma(about), model.temperature_sigma(ahead)
    distances, climb, sweep = _distances(model, about, ahead, step, prior_ahead - prior)
    depth = (norm(ahead.position) - norm(about.position)) / WAVE_DEPTH
    phase = MATERN_LENGTHS * jnp.hypot(depth, sweep / WAVE_LENGTH) / _scale_height(model, about)
    clocks = [clock for clock in model.errors.clocks if clock]
    wander = gauss_markov(["height", *clocks], distances, climb, phase)
    over_ground = about.velocity - model.planet.ground_velocity(about.position)
    downhill = model.gravity_anomaly(step.time) @ over_ground * step.motion.duration

    def with_air(state: FlightState, moved: FlightState) -> FlightState:
        errors = wander(jnp.append((state.log_temperature - prior) / sigma, state.errors[: len(clocks)]))
        log_temperature = prior_ahead + sigma_ahead * errors[0]
        rise = model.planet.geopotential(moved.position) - model.planet.geopotential(state.position) - downhill
        wave = _HYDROSTATIC_SHARE * model.wave_warming(state)
        mean_temperature = jnp.exp((state.log_temperature + log_temperature) / 2 + wave)
        log_pressure = state.log_pressure + hydrostatic_change(model.planet, rise, mean_temperature)
        errors = jnp.append(errors[1:], state.errors[len(clocks) :])
        return moved._replace(log_pressure=log_pressure, log_temperature=log_temperature, errors=errors)

    def transition(state: FlightState) -> FlightState:
        return with_air(state, by_imu(model, state, step))

    push, turn = imu_noise(model, about, step)
    weather = model.variability.horizontal_pressure_sigma * jnp.sqrt(sweep / model.variability.horizontal_length)
    warming = sigma_ahead * wander.noise_root[0]
    thinning = about.log_pressure - with_air(about, ahead).log_pressure
    air = jnp.vstack([thinning * warming / 2, warming, wander.noise_root[1:]])
    air = jnp.column_stack([jnp.zeros(len(air)).at[0].set(weather), air])
    root = block_diag(jnp.vstack([push * step.motion.duration / 2, push]), air, *turn)
    if turn:  # the attitude's noises come last, but its elements come before the errors
        root = jnp.vstack([root[: ATTITUDE.start], root[-3:], root[ATTITUDE.start : -3]])
    if step.modelled is None:
        return transition, root
    return _database_dynamics(model, about, step, transition, with_air, root)


def _database_dynamics(
    model: FlightModel,
    about: FlightState,
    step: Step,
    by_imu: Callable[[FlightState], FlightState],
    with_air: Callable[[FlightState, FlightState], FlightState],
    root: Array,
) -> tuple[Callable[[FlightState], FlightState], Array]:
    """Dutta's formulation, section 2.1.2, by Heun's method. Where the database does not reach, the IMU drives."""
    assert model.aerodynamics is not None
    duration, modelled = step.motion.duration, step.modelled & model.aerodynamics.covers(model.flow(about))

    def acceleration(state: FlightState) -> Array:
        return modelled_acceleration(model, state, step)

    def transition(state: FlightState) -> FlightState:
        measured, start = by_imu(state), acceleration(state)

        def flown(end: Array) -> FlightState:
            moved = by_database(model, state, step, start, end)
            return with_air(state, moved._replace(body_to_inertial=measured.body_to_inertial))

        return select(modelled, flown(acceleration(flown(start))), measured)

    # Whatever changes the air or a model error during the step has changed the force for half of it.
    constants = jnp.zeros(about.first_error + len(about.errors) - len(root))
    gradient = jax.jacfwd(lambda delta: acceleration(about.plus(jnp.append(delta, constants))))(jnp.zeros(len(root)))
    push = gradient @ root * duration / 2
    push = push.at[:, :3].add(TABLE_NOISE * norm(acceleration(about)) * duration * jnp.eye(3))
    return transition, root.at[:6].add(modelled * jnp.vstack([push * duration / 3, push]))


def state_rate(model: FlightModel, state: FlightState, step: Step) -> Array:
    """The delta of the state in one second. Of its errors, only the smooth ones have a rate."""
    nothing, time = jnp.zeros(3), _INSTANT
    motion = Motion(time, step.rate * time, step.force * time, step.force * time**2 / 2, nothing, nothing)
    moved = dynamics(model, state, step._replace(motion=motion, modelled=None))[0](state)
    smooth = np.array([clock in SLOPES for clock in model.errors.clocks], bool)
    return moved._replace(errors=jnp.where(smooth, moved.errors, state.errors)).minus(state) / time


def noise_names(model: FlightModel, state: FlightState) -> list[str]:
    """One for each column of the noise root."""
    errors = [
        name if size == 1 else f"{name}_{number + 1}"
        for name, _, size, _ in model.errors.wandering
        for number in range(size)
    ]
    turns = [] if state.body_to_inertial is None else [f"attitude_{axis}" for axis in "xyz"]
    return [*(f"velocity_{axis}" for axis in "xyz"), "pressure", "temperature", *errors, *turns]


def noise_terms(model: FlightModel, state: FlightState) -> list[str]:
    """As `noise_names`, but the columns of one term share its name."""
    errors = [place.name for place in model.errors.wandering for _ in range(place.size)]
    return [
        *["velocity"] * 3,
        "pressure",
        "temperature",
        *errors,
        *["attitude"] * 3 * (state.body_to_inertial is not None),
    ]


def _scale_height(model: FlightModel, state: FlightState) -> Array:
    return model.planet.scale_height(jnp.exp(state.log_temperature), norm(state.position))


def _distances(
    model: FlightModel, state: FlightState, moved: FlightState, step: Step, warming: Array
) -> tuple[dict[Clock, Array], Array, Array]:
    """How far each clock runs in a step, the climb in Matern lengths, and the horizontal distance in metres.

    Mach number changes by the prior's `warming`, because the jitter of the estimate's would lengthen its path.
    """
    variability, motion, climb = model.variability, step.motion, norm(moved.position) - norm(state.position)
    over_ground = state.velocity - model.planet.ground_velocity(state.position)
    sweep = norm(cross(unit(state.position), over_ground)) * motion.duration
    slowing = jnp.log(norm(model.air_velocity(moved)) / norm(model.air_velocity(state)))
    mach = jnp.abs(slowing - warming / 2) / LOG_MACH_SCALE
    scale_height = _scale_height(model, state)
    if model.aerodynamics is not None:
        density = model.flow(state).density * jnp.exp(jnp.stack([0.0, -climb / scale_height]))
        before, after = (model.aerodynamics.rarefied_multiplier(model.planet, each) for each in density)
        mach += jnp.abs(jnp.log(after / before)) / RAREFIED_SCALE
    path = jnp.hypot(climb / (ROUGHNESS_SCALE * variability.vertical_length), sweep / variability.horizontal_length)
    # Near a pole the local axes swing round, and the wind's components with them.
    here, there = (each.position[:2] / norm(each.position) for each in (state, moved))
    swing = jnp.abs(angle_of(here[0] * there[1] - here[1] * there[0], here @ there))
    path += swing * jnp.maximum(1 - norm(here) / POLAR_CAP, 0.0)
    travel = [step.travel.get(place.name, jnp.zeros(place.size)) for place in model.errors.wandering]
    correlations = jnp.append(1.0, model.errors.correlations[: sum(map(len, travel))])  # after the temperature's
    distances: dict[Clock, Array] = {
        "mach": mach,
        "time": motion.duration / correlations,
        "ground": norm(over_ground) * motion.duration / correlations,
        "air": norm(model.air_velocity(state)) * motion.duration / correlations,
        "footprint": jnp.concatenate([jnp.zeros(1), *travel]),
        "track": sweep / (RIPPLE_SCALE * scale_height),
        "height": path,
        "slope": path,
    }
    return distances, MATERN_LENGTHS * climb / variability.vertical_length, sweep
