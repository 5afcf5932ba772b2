"""What a state means: the air, the flow and the aerodynamic force that go with it."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp

from recon.flight_model.state import ErrorStates, FlightState
from recon.physics import attitude, frames
from recon.physics.aerodynamics import Aerodynamics, Curve
from recon.physics.atmosphere import Atmosphere
from recon.physics.flow import Flow, flow_direction, free_stream
from recon.physics.planet import Planet
from recon.physics.vectors import norm
from recon.runtime import Array

# Interpolating a table errs by about this fraction of the force, which is more than a good accelerometer's noise.
TABLE_NOISE = 2e-4
POLAR_CAP = 0.2  # rad


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ImuAxes:
    """The record is in body axes, but each bias and scale error belongs to one of the IMU's own."""

    sensor_to_body: Array | None
    local_frame: str | None = field(
        metadata={"static": True}
    )  # that of an attitude history, if it moves with the vehicle

    def to_sensor(self, vector_body: Array) -> Array:
        return vector_body if self.sensor_to_body is None else vector_body @ self.sensor_to_body

    def to_body(self, vector_sensor: Array) -> Array:
        return vector_sensor if self.sensor_to_body is None else self.sensor_to_body @ vector_sensor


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
    imu: ImuAxes
    # In rad. It is None on a flight that cannot reach one, whose compiled code and round-off are then free of the rule.
    polar_cap: float | None = None
    about: Array = None  # on one that can, the position that it is linearised about

    def near(self, position: Array) -> Self:
        """For states near this position. In a polar cap, they all take the wind's axes from there.

        North turns fast with position near a pole, and the real wind does not. Read at the state itself, the wind's
        axes would make the pole a landmark.
        """
        return self if self.polar_cap is None else self._replace(about=position)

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

    def north_at(self, state: FlightState) -> Array:
        """The position whose local axes this state takes."""
        if self.about is None:
            return state.position
        return jnp.where(norm(self.about[:2]) < self.polar_cap * norm(self.about), self.about, state.position)

    def air_velocity(self, state: FlightState) -> Array:
        wind = self.wind_ned(state)
        return frames.air_velocity(self.planet, state.position, state.velocity, wind, self.north_at(state))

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
