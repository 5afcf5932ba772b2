"""Height above terrain of a known radius, or the range to it along beams that are fixed in the body."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from recon.io.case import Case
from recon.io.port_table import cones_and_clocks
from recon.physics import attitude
from recon.physics.flow import Flow
from recon.physics.geodesy import range_to_sphere
from recon.physics.vectors import from_cone_and_clock, norm
from recon.reconstruction.model import FlightModel, Step
from recon.reconstruction.sensors import antenna
from recon.reconstruction.sensors.instrument import Instrument
from recon.reconstruction.state import ErrorTerm, FlightState
from recon.reconstruction.timeline import Timeline
from recon.runtime import Array

_MOST_INCIDENCE = 75  # deg from the vertical; beyond it, the lie of the land decides the range


class Altimeter(NamedTuple):
    terrain_radius: float
    noise: float
    arm: Array | None
    beams: Array | None  # cone and clock angles

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        position = antenna.position(model, state, self.arm)
        ground = self.terrain_radius - model.errors.value("altimeter_bias", state)
        if self.beams is None:
            return norm(position) - ground, jnp.full(1, self.noise)
        beams = jax.vmap(attitude.rotate, (None, 0))(model.body_to_inertial(state), from_cone_and_clock(*self.beams))
        ranges, cosine = range_to_sphere(position, beams, ground)
        return ranges, jnp.where(cosine > np.cos(np.radians(_MOST_INCIDENCE)), self.noise, jnp.inf)


def from_case(case: Case, timeline: Timeline) -> Instrument | None:
    if (section := case.settings.altimeter) is None:
        return None
    beams = None if section.beams is None else cones_and_clocks(section.beams)
    return Instrument(
        name="altimeter",
        sensor=Altimeter(section.terrain_radius, section.noise, antenna.arm_of(section.lever_arm), beams),
        channels=[channel.column for channel in section.channels()],
        unit="m",
        readings=timeline.place(case.samples["altimeter"]),
        error_terms=[ErrorTerm("altimeter_bias", 1, section.bias)],
        senses_air=False,
        advice="its unit, clock and noise, altimeter.terrain_radius, the entry state and the IMU's axes",
        reach=f"the beam was over {_MOST_INCIDENCE} deg from the vertical",
    )
