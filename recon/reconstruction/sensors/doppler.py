"""Speed over the ground along beams that are fixed in the body."""

from typing import NamedTuple

import jax.numpy as jnp

from recon.io.case import Case
from recon.io.port_table import cones_and_clocks
from recon.physics import attitude
from recon.physics.flow import Flow
from recon.physics.vectors import from_cone_and_clock
from recon.reconstruction.model import FlightModel, Step
from recon.reconstruction.sensors import antenna
from recon.reconstruction.sensors.instrument import Instrument
from recon.reconstruction.state import ErrorTerm, FlightState
from recon.reconstruction.timeline import Timeline
from recon.runtime import Array


class Doppler(NamedTuple):
    beams: Array  # cone and clock angles
    sign: float
    noise: float
    arm: Array | None

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        to_body = attitude.inverse(model.body_to_inertial(state))
        velocity_body = attitude.rotate(to_body, antenna.ground_velocity(model, state, step, self.arm))
        closing = from_cone_and_clock(*self.beams) @ velocity_body
        return self.sign * closing + model.errors.value("doppler_bias", state), jnp.full(len(closing), self.noise)


def from_case(case: Case, timeline: Timeline) -> Instrument | None:
    if (section := case.settings.doppler) is None:
        return None
    sign = 1.0 if section.positive == "closing" else -1.0
    return Instrument(
        name="doppler",
        sensor=Doppler(cones_and_clocks(section.beams), sign, section.noise, antenna.arm_of(section.lever_arm)),
        channels=[beam.column for beam in section.beams],
        unit="m/s",
        readings=timeline.place(case.samples["doppler"]),
        error_terms=[ErrorTerm("doppler_bias", len(section.beams), section.bias)],
        senses_air=False,
        advice="its unit, clock and noise, doppler.positive, the beams' angles and the entry attitude",
    )
