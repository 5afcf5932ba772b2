"""How the state moves, and what the sensors should read."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax.scipy.linalg import block_diag

from recon.physics import attitude, frames
from recon.physics.aerodynamics import Aerodynamics, Curve
from recon.physics.atmosphere import Atmosphere, hydrostatic_change
from recon.physics.flow import Flow, flow_direction, free_stream
from recon.physics.planet import Planet
from recon.physics.vectors import angle_of, cross, norm, unit
from recon.reconstruction import navigation
from recon.reconstruction.state import ErrorStates, FlightState
from recon.reconstruction.strapdown import Motion
from recon.reconstruction.wandering import Clock, wandering
from recon.runtime import Array, select

# The distances over which a model error loses all but 1/e of its correlation.
LOG_MACH_SCALE = 0.5
RAREFIED_SCALE = 0.1  # in the log of the rarefied multiplier
INCIDENCE_SCALE = 0.25  # s
RIPPLE_SCALE = 2.0  # scale heights along the track
ROUGHNESS_SCALE = 20.0  # vertical correlation lengths: the fine structure that is laid over smooth profiles
_MATERN_LENGTHS = 2.146  # where (1 + d) exp(-d) is 1/e
_POLAR_CAP = 0.2  # rad
# Interpolating a table errs by about this fraction of the force, which is more than a good accelerometer's noise.
TABLE_NOISE = 2e-4


class Step(NamedTuple):
    """The known inputs of one step."""

    time: Array
    mass: Array
    motion: Motion
    force_sigma: Array
    modelled: Array | None  # whether the database drives this step; absent if the IMU drives them all
    rate: Array  # of the body, at this time
    readings: dict[str, Array]  # of the instruments that are differenced, by name


class Sensor(Protocol):
    """A tree of arrays."""

    def observe(self, model: "FlightModel", state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        """Each channel's expected value and noise sigma."""


class Variability(NamedTuple):
    """How the real atmosphere departs from the prior."""

    temperature_sigma: Curve  # of its logarithm, against height
    horizontal_pressure_sigma: float
    vertical_length: float
    horizontal_length: float


class FlightModel(NamedTuple):
    planet: Planet
    atmosphere: Atmosphere
    variability: Variability
    aerodynamics: Aerodynamics | None
    lift_to_drag_sigma: float
    errors: ErrorStates
    sensors: tuple[Sensor, ...]
    imu: navigation.ImuAxes
    receiver_time: float  # over which a satellite receiver's errors wander

    def body_to_inertial(self, state: FlightState) -> Array:
        """A state that follows a quaternion history also follows its noise, which this takes out."""
        if "attitude_noise" not in self.errors.sigmas:
            return state.body_to_inertial
        noise = attitude.from_rotation_vector(self.errors.value("attitude_noise", state))
        return attitude.compose(state.body_to_inertial, noise)

    def wind_ned(self, state: FlightState) -> Array:
        horizontal = jnp.broadcast_to(self.errors.value("wind", state), 2)
        return jnp.concatenate([horizontal, self.errors.value("vertical_wind", state)])

    def temperature_sigma(self, state: FlightState) -> Array:
        return self.variability.temperature_sigma(self.atmosphere.height_of(state.position))

    def air_velocity(self, state: FlightState) -> Array:
        return frames.air_velocity(self.planet, state.position, state.velocity, self.wind_ned(state))

    def flow(self, state: FlightState) -> Flow:
        if state.body_to_inertial is None:
            incidence = jnp.broadcast_to(self.errors.value("incidence", state), 2)
            air_velocity_body = norm(self.air_velocity(state)) * flow_direction(*incidence)
        else:
            air_velocity_body = attitude.rotate(
                attitude.inverse(self.body_to_inertial(state)), self.air_velocity(state)
            )
        return free_stream(self.planet, jnp.exp(state.log_pressure), self.temperature(state), air_velocity_body)

    def temperature(self, state: FlightState) -> Array:
        """The state holds the profile. A ripple along the track warms the air and thins it, at one pressure."""
        return jnp.exp(state.log_temperature + self.errors.value("ripple", state)[0])

    def coefficients(self, state: FlightState, flow: Flow) -> Array:
        """CA and CN: the database's, times the exponential of their errors.

        That keeps log force linear in log density and the error, so linearising cannot invent a way to tell them apart.
        """
        assert self.aerodynamics is not None
        errors = [self.errors.value(name, state, flow.mach) for name in ("axial_error", "normal_error")]
        return self.aerodynamics.coefficients(self.planet, flow) * jnp.exp(jnp.concatenate(errors))

    def force(self, state: FlightState, flow: Flow) -> Array:
        """Aerodynamic, in body axes."""
        assert self.aerodynamics is not None
        return self.aerodynamics.force(flow, self.coefficients(state, flow), self.errors.value("normal_offset", state))

    def observe(self, state: FlightState, step: Step) -> tuple[Array, Array]:
        flow = self.flow(state)
        expected, sigma = zip(*(sensor.observe(self, state, flow, step) for sensor in self.sensors), strict=True)
        return jnp.concatenate(expected), jnp.concatenate(sigma)

    def dynamics(self, about: FlightState, step: Step) -> tuple[Callable[[FlightState], FlightState], Array]:
        """The prior atmosphere and the clocks are read at `about`, because they are no evidence about the state.

        Read at the state itself, each bend in the prior's table would act as an altimeter.
        """
        ahead = navigation.by_imu(self, about, step.motion)
        prior, prior_ahead = (self.atmosphere.log_temperature_at(each.position) for each in (about, ahead))
        sigma, sigma_ahead = self.temperature_sigma(about), self.temperature_sigma(ahead)
        distances, climb, sweep = self._distances(about, ahead, step.motion, prior_ahead - prior)
        wander = wandering(["height", *self.errors.clocks], distances, climb)

        def with_air(state: FlightState, moved: FlightState) -> FlightState:
            errors = wander(jnp.append((state.log_temperature - prior) / sigma, state.errors))
            log_temperature = prior_ahead + sigma_ahead * errors[0]
            rise = self.planet.geopotential(moved.position) - self.planet.geopotential(state.position)
            mean_temperature = jnp.exp((state.log_temperature + log_temperature) / 2)
            log_pressure = state.log_pressure + hydrostatic_change(self.planet, rise, mean_temperature)
            return moved._replace(log_pressure=log_pressure, log_temperature=log_temperature, errors=errors[1:])

        def transition(state: FlightState) -> FlightState:
            return with_air(state, navigation.by_imu(self, state, step.motion))

        push, turn = navigation.imu_noise(self, about, step.motion)
        weather = self.variability.horizontal_pressure_sigma * jnp.sqrt(sweep / self.variability.horizontal_length)
        warming = sigma_ahead * wander.noise_root[0]
        thinning = about.log_pressure - with_air(about, ahead).log_pressure
        air = jnp.vstack([thinning * warming / 2, warming, wander.noise_root[1:]])
        air = jnp.column_stack([jnp.zeros(len(air)).at[0].set(weather), air])
        root = block_diag(jnp.vstack([push * step.motion.duration / 2, push]), air, *turn)
        if step.modelled is None:
            return transition, root
        return self._database_dynamics(about, step, transition, with_air, root)

    def _database_dynamics(
        self,
        about: FlightState,
        step: Step,
        by_imu: Callable[[FlightState], FlightState],
        with_air: Callable[[FlightState, FlightState], FlightState],
        root: Array,
    ) -> tuple[Callable[[FlightState], FlightState], Array]:
        """Dutta's formulation, section 2.1.2, by Heun's method. Where the database does not reach, the IMU drives."""
        assert self.aerodynamics is not None
        duration, modelled = step.motion.duration, step.modelled & self.aerodynamics.covers(self.flow(about))

        def acceleration(state: FlightState) -> Array:
            return navigation.aerodynamic_acceleration(self, state, step.mass)

        def transition(state: FlightState) -> FlightState:
            measured, start = by_imu(state), acceleration(state)

            def flown(end: Array) -> FlightState:
                moved = navigation.by_database(self, state, duration, start, end)
                return with_air(state, moved._replace(body_to_inertial=measured.body_to_inertial))

            return select(modelled, flown(acceleration(flown(start))), measured)

        # Whatever changes the air or a model error during the step has changed the force for half of it.
        gradient = jax.jacfwd(lambda delta: acceleration(about.plus(delta)))(jnp.zeros(len(root)))
        push = gradient @ root * duration / 2
        push = push.at[:, :3].add(TABLE_NOISE * norm(acceleration(about)) * duration * jnp.eye(3))
        return transition, root.at[:6].add(modelled * jnp.vstack([push * duration / 3, push]))

    def noise_names(self, state: FlightState) -> list[str]:
        """One for each column of the noise root."""
        wandering = [
            name if size == 1 else f"{name}_{number + 1}"
            for name, _, size, clock in self.errors.places
            for number in range(size if clock else 0)
        ]
        turns = [] if state.body_to_inertial is None else [f"attitude_{axis}" for axis in "xyz"]
        return [*(f"velocity_{axis}" for axis in "xyz"), "pressure", "temperature", *wandering, *turns]

    def _distances(
        self, state: FlightState, moved: FlightState, motion: Motion, warming: Array
    ) -> tuple[dict[Clock, Array], Array, Array]:
        """How far each clock runs in a step, the climb in Matern lengths, and the horizontal distance in metres.

        Mach number changes by the prior's `warming`, because the jitter of the estimate's would lengthen its path.
        """
        variability, climb = self.variability, norm(moved.position) - norm(state.position)
        over_ground = state.velocity - self.planet.ground_velocity(state.position)
        sweep = norm(cross(unit(state.position), over_ground)) * motion.duration
        slowing = jnp.log(norm(self.air_velocity(moved)) / norm(self.air_velocity(state)))
        mach = jnp.abs(slowing - warming / 2) / LOG_MACH_SCALE
        scale_height = self.planet.scale_height(jnp.exp(state.log_temperature), norm(state.position))
        if self.aerodynamics is not None:
            density = self.flow(state).density * jnp.exp(jnp.stack([0.0, -climb / scale_height]))
            before, after = (self.aerodynamics.rarefied_multiplier(self.planet, each) for each in density)
            mach += jnp.abs(jnp.log(after / before)) / RAREFIED_SCALE
        path = jnp.hypot(climb / (ROUGHNESS_SCALE * variability.vertical_length), sweep / variability.horizontal_length)
        # Near a pole the local axes swing round, and the wind's components with them.
        here, there = (each.position[:2] / norm(each.position) for each in (state, moved))
        swing = jnp.abs(angle_of(here[0] * there[1] - here[1] * there[0], here @ there))
        path += swing * jnp.maximum(1 - norm(here) / _POLAR_CAP, 0.0)
        distances: dict[Clock, Array] = {
            "mach": mach,
            "time": motion.duration / INCIDENCE_SCALE,
            "track": sweep / (RIPPLE_SCALE * scale_height),
            "receiver": motion.duration / self.receiver_time,
            "height": path,
            "slope": path,
        }
        return distances, _MATERN_LENGTHS * climb / variability.vertical_length, sweep
