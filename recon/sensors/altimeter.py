"""An altimeter: height above terrain of a known radius, or the range to it along beams that are fixed in the body."""

from typing import Any, ClassVar, Literal, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from pydantic import model_validator

from recon.flight_model.inputs import Step
from recon.flight_model.model import FlightModel
from recon.flight_model.state import ErrorTerm, FlightState
from recon.formats.documents import KeyProblem, Section
from recon.formats.keys import Length, LengthSigma, Offset
from recon.formats.variables import Variable
from recon.physics import attitude
from recon.physics.flow import Flow
from recon.physics.geodesy import range_to_sphere
from recon.physics.planet import Planet
from recon.physics.vectors import from_cone_and_clock, norm
from recon.runtime import Array, Floats
from recon.sensors.common import antenna
from recon.sensors.common.instrument import Instrument, Setup
from recon.sensors.common.mounting import Directions, cones_and_clocks
from recon.sensors.common.sensor import Channel, SensorTable, Tunable
from recon.sensors.common.simulation import SimulatedSensor, TrueFlight

_MOST_INCIDENCE = 75  # deg from the vertical; beyond it, the lie of the land decides the range


class AltimeterErrors(Section):
    kind: Literal["height"] = "height"
    noise: Length
    bias: LengthSigma = 0.0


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


class SimulatedAltimeter(SimulatedSensor, AltimeterErrors):
    highest: Length

    def record(self, flight: TrueFlight, random: np.random.Generator) -> Floats:
        time = self.sample_times(flight, random)
        height = np.linalg.norm(flight.position(time), axis=1) - flight.terrain_radius
        measured = height + random.normal(0, self.bias) + random.normal(0, self.noise, len(time))
        locked = (time > flight.heat_shield_time) & (height < self.highest)
        return np.column_stack([time[locked], measured[locked]])

    def case_keys(self, written: dict[str, Any], scenario: dict[str, Any]) -> dict[str, Any]:
        return written | {"column": "height", "terrain_radius": scenario["flight"]["terrain_radius"]}


class AltimeterSection(SensorTable, AltimeterErrors):
    reported: ClassVar = {"altimeter_bias": Variable("m", "altimeter bias")}
    tunable = (Tunable("noise", "m", "altimeter"),)
    simulated = SimulatedAltimeter

    kind: Literal["height", "slant_range"] = "height"  # type: ignore[assignment]
    terrain_radius: Length
    column: str = "height"
    beams: Directions | None = None
    lever_arm: Offset | None = None
    unit: str | None = None

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        if (self.kind == "slant_range") != (self.beams is not None):
            raise KeyProblem("beams", f'{"required" if self.beams is None else "only used"} with kind = "slant_range"')
        if self.beams is not None and "column" in self.model_fields_set:
            raise KeyProblem("column", 'not used with kind = "slant_range", where each beam names its own')
        return self

    def channels(self) -> list[Channel]:
        columns = [self.column] if self.beams is None else [beam.column for beam in self.beams]
        return [Channel(column, "m", self.unit, "unit") for column in columns]

    def radii(self, planet: Planet) -> dict[str, float]:
        return {"terrain_radius": self.terrain_radius}

    def instruments(self, setup: Setup) -> list[Instrument]:
        beams = None if self.beams is None else cones_and_clocks(self.beams)
        altimeter = Instrument(
            name="altimeter",
            measurement=Altimeter(self.terrain_radius, self.noise, antenna.arm_of(self.lever_arm), beams),
            channels=[channel.column for channel in self.channels()],
            unit="m",
            readings=setup.readings,
            error_terms=[ErrorTerm("altimeter_bias", 1, self.bias)],
            senses_air=False,
            advice="its unit, clock and noise, altimeter.terrain_radius, the entry state and the IMU's axes",
            reach=f"the beam was over {_MOST_INCIDENCE} deg from the vertical",
        )
        return [altimeter]
