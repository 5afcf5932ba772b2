"""Speed over the ground along beams that are fixed in the body."""

from typing import ClassVar, Literal, NamedTuple

import jax.numpy as jnp

from recon.flight_model.inputs import Step
from recon.flight_model.model import FlightModel
from recon.flight_model.state import ErrorTerm, FlightState
from recon.formats.keys import Offset, Speed, SpeedNoise
from recon.formats.variables import Variable
from recon.physics import attitude
from recon.physics.flow import Flow
from recon.physics.vectors import from_cone_and_clock
from recon.runtime import Array
from recon.sensors.common import antenna
from recon.sensors.common.instrument import Instrument, Setup
from recon.sensors.common.mounting import Directions, cones_and_clocks
from recon.sensors.common.sensor import Channel, SensorTable, Tunable
from recon.sensors.common.typical import Seen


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


class DopplerSection(SensorTable):
    reported: ClassVar = {"doppler_bias": Variable("m/s", "bias of each Doppler beam")}
    tunable = (Tunable("noise", "m/s", "doppler"),)

    beams: Directions
    positive: Literal["closing", "opening"]
    lever_arm: Offset | None = None
    unit: str | None = None
    noise: SpeedNoise
    bias: Speed = 0.0

    def channels(self) -> list[Channel]:
        return [Channel(beam.column, "m/s", self.unit, "unit") for beam in self.beams]

    def typical(self, seen: Seen) -> dict[str, float]:
        return super().typical(seen) | {"bias": self.noise / 2}

    def instruments(self, setup: Setup) -> list[Instrument]:
        sign = 1.0 if self.positive == "closing" else -1.0
        doppler = Instrument(
            name="doppler",
            measurement=Doppler(cones_and_clocks(self.beams), sign, self.noise, antenna.arm_of(self.lever_arm)),
            channels=[beam.column for beam in self.beams],
            unit="m/s",
            readings=setup.readings,
            error_terms=[ErrorTerm("doppler_bias", len(self.beams), self.bias, key="doppler.bias")],
            senses_air=False,
            advice="its unit, clock and noise, doppler.positive, the beams' angles and the entry attitude",
        )
        return [doppler]
