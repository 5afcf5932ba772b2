"""A quaternion history as a measurement, beside a gyroscope."""

from typing import NamedTuple

import jax.numpy as jnp

from recon.io.case import Case
from recon.physics import attitude
from recon.physics.flow import Flow
from recon.physics.geodesy import level_axes
from recon.reconstruction.model import FlightModel, Step
from recon.reconstruction.sensors.instrument import Instrument
from recon.reconstruction.state import ErrorTerm, FlightState
from recon.reconstruction.timeline import Timeline
from recon.runtime import Array


class AttitudeSensor(NamedTuple):
    local: bool
    geodetic: bool
    noise: float

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        """The rotation from the reading to the state, about the body's axes."""
        reading = step.readings["attitude"]
        to_inertial = level_axes(model.planet, state.position, self.geodetic)
        reading = jnp.where(self.local, attitude.compose(to_inertial, reading), reading)
        bias = attitude.from_rotation_vector(jnp.broadcast_to(model.errors.value("attitude_bias", state), 3))
        turn = attitude.compose(attitude.inverse(reading), attitude.compose(bias, model.body_to_inertial(state)))
        return attitude.to_rotation_vector(turn), jnp.full(3, self.noise)


def from_case(case: Case, timeline: Timeline) -> Instrument | None:
    if (section := case.settings.attitude) is None or case.attitude is None or case.settings.driving_attitude:
        return None
    return Instrument(
        name="attitude",
        sensor=AttitudeSensor(section.local, section.frame == "geodetic_ned", section.noise),
        channels=list("xyz"),
        unit="deg",
        readings=timeline.place(case.attitude),
        error_terms=[ErrorTerm("attitude_bias", 3, section.bias)],
        senses_air=False,
        advice="its order, direction, frame, mounting and clock, and the gyroscope's unit",
        device="attitude",
        differenced=True,
    )
