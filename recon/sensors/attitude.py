"""A history of quaternions. It stands in for a gyroscope, and beside one it is a measurement."""

from typing import Annotated, ClassVar, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from pydantic import Field
from scipy.spatial.transform import Rotation

from recon.flight_model.inputs import Step
from recon.flight_model.model import FlightModel
from recon.flight_model.state import ErrorTerm, FlightState
from recon.formats.keys import POSITIVE, AngleSigma, RateSigma, unit
from recon.formats.variables import Variable
from recon.physics import attitude
from recon.physics.flow import Flow
from recon.physics.geodesy import level_axes
from recon.runtime import Array
from recon.sensors.common.instrument import Instrument, Setup
from recon.sensors.common.mounting import Mounting
from recon.sensors.common.samples import Samples
from recon.sensors.common.sensor import Channel, Loading, SensorTable
from recon.sensors.common.typical import Seen

_LENGTH_TOLERANCE = 0.01
_FEWEST = 8

AngleNoise = Annotated[float, unit("rad"), POSITIVE]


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


class AttitudeSection(SensorTable):
    reported: ClassVar = {"attitude_bias": Variable("deg", "constant turn of the attitude history's frame")}
    whole_rows = True

    columns: Annotated[list[str], Field(min_length=4, max_length=4)]
    order: Literal["scalar_first", "scalar_last"]
    frame: Literal["j2000", "inertial", "planet_fixed", "ned", "geodetic_ned"]
    direction: Literal["body_to_frame", "frame_to_body"]
    mounting: Mounting | None = None
    unit: str | None = None
    noise: AngleNoise
    bias: AngleSigma = 0.0
    drift: RateSigma = 0.0

    @property
    def local(self) -> bool:
        return self.frame.endswith("ned")

    def channels(self) -> list[Channel]:
        return [Channel(column, "", self.unit, "unit") for column in self.columns]

    def typical(self, seen: Seen) -> dict[str, float]:
        return super().typical(seen) | {"bias": np.radians(0.1)}

    def needing_attitude(self) -> list[str]:
        return ["columns"]

    def load(self, loading: Loading) -> Samples:
        """`body_to_inertial`, or `body_to_local` in a local frame, scalar first and with no change of sign."""
        sources, samples, planet, j2000_to_inertial, *_ = loading
        lengths = np.linalg.norm(samples.values, axis=1)
        good = np.abs(lengths - 1) < _LENGTH_TOLERANCE
        if np.count_nonzero(good) < max(_FEWEST, np.count_nonzero(lengths) / 2):
            raise sources.error(
                "attitude.columns", f"only {good.sum()} of {len(good)} rows are quaternions of unit length"
            )
        if not good.all():
            sources.doubts.append(f"attitude: {(~good).sum()} rows are not of unit length, and were taken as missing")
        time = samples.time[good]
        turn = Rotation.from_quat(samples.values[good], scalar_first=self.order == "scalar_first")
        if self.direction == "frame_to_body":
            turn = turn.inv()
        if self.mounting is not None:
            turn = turn * Rotation.from_matrix(self.mounting).inv()
        if self.frame == "planet_fixed":
            turn = Rotation.from_rotvec(np.outer(time, [0, 0, planet.rotation_rate])) * turn
        elif self.frame == "j2000":
            turn = j2000_to_inertial * turn
        quaternions = turn.as_quat(scalar_first=True)
        flips = np.cumsum(np.sum(quaternions[1:] * quaternions[:-1], axis=1) < 0)
        quaternions[1:] *= (-1.0) ** flips[:, None]
        return Samples(time, quaternions)

    def process_errors(self, setup: Setup) -> list[ErrorTerm]:
        if setup.has_gyroscope:
            return []
        return [
            ErrorTerm("gyroscope_bias", 3, self.drift, key="attitude.drift"),
            ErrorTerm("attitude_noise", 3, self.noise, "time", key="attitude.noise"),
        ]

    def instruments(self, setup: Setup) -> list[Instrument]:
        if not setup.has_gyroscope:
            return []
        history = Instrument(
            name="attitude",
            measurement=AttitudeSensor(self.local, self.frame == "geodetic_ned", self.noise),
            channels=list("xyz"),
            unit="deg",
            readings=setup.loaded.at_steps(setup.steps),
            error_terms=[ErrorTerm("attitude_bias", 3, self.bias, key="attitude.bias")],
            senses_air=False,
            advice="its order, direction, frame, mounting and clock, and the gyroscope's unit",
            device="attitude",
            differenced=True,
        )
        return [history]
