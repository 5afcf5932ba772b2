"""A satellite receiver's position and velocity. Both are compared along the geodetic north, east and down."""

from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from pydantic import Field, model_validator

from recon.flight_model.inputs import Step
from recon.flight_model.model import FlightModel
from recon.flight_model.state import ErrorTerm, FlightState
from recon.flight_model.system import Measurement
from recon.formats.documents import KeyProblem, Section
from recon.formats.keys import Duration, Length, LengthSigma, Offset, Speed, SpeedNoise
from recon.formats.tables.rows import require
from recon.formats.tables.table import Table
from recon.formats.variables import Variable
from recon.physics import attitude, frames
from recon.physics.flow import Flow
from recon.physics.geodesy import from_geodetic, level_axes
from recon.runtime import Array, Floats
from recon.sensors.common import antenna
from recon.sensors.common.instrument import Instrument, Setup
from recon.sensors.common.sensor import Channel, SensorTable, Tunable
from recon.sensors.common.typical import Seen

Columns = Annotated[list[str], Field(min_length=2, max_length=3)]


class Position(NamedTuple):
    geodetic: bool
    noise: float
    shape: Array  # of every error: north, east and perhaps down
    arm: Array | None

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        to_fixed, to_local = _rotations(model, state, step)
        reading = step.readings["gnss_position"]
        reading = jnp.where(self.geodetic, from_geodetic(model.planet, *reading), reading)
        offset = attitude.rotate(
            to_local, attitude.rotate(to_fixed, antenna.position(model, state, step, self.arm)) - reading
        )
        error = sum(model.errors.value(f"gnss_position_{kind}", state) for kind in ("bias", "wander"))
        return offset[: len(self.shape)] + self.shape * error, self.shape * self.noise


class Velocity(NamedTuple):
    local: bool
    noise: float
    shape: Array
    arm: Array | None

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        to_fixed, to_local = _rotations(model, state, step)
        velocity = attitude.rotate(to_fixed, antenna.ground_velocity(model, state, step, self.arm))
        reading = step.readings["gnss_velocity"]
        offset = attitude.rotate(to_local, velocity) - jnp.where(
            self.local, reading, attitude.rotate(to_local, reading)
        )
        error = model.errors.value("gnss_velocity_wander", state)
        return offset[: len(self.shape)] + self.shape * error, self.shape * self.noise


class GnssPosition(Section):
    columns: Columns
    frame: Literal["geodetic", "planet_fixed"]
    unit: str | None = None
    angle_unit: str | None = None
    noise: Length
    bias: LengthSigma = 0.0
    wander: LengthSigma = 0.0


class GnssVelocity(Section):
    columns: Columns
    frame: Literal["ned", "enu", "planet_fixed"]
    unit: str | None = None
    noise: SpeedNoise
    wander: Speed = 0.0


class GnssSection(SensorTable):
    reported: ClassVar = {
        "gnss_position_bias": Variable("m", "constant error of the receiver's position, before vertical_factor"),
        "gnss_position_wander": Variable("m", "wandering error of its position, before vertical_factor"),
        "gnss_velocity_wander": Variable("m/s", "wandering error of its velocity, before vertical_factor"),
    }
    typical_clock = 0.5
    tunable = (Tunable("position.noise", "m", "gnss_position"), Tunable("velocity.noise", "m/s", "gnss_velocity"))

    position: GnssPosition | None = None
    velocity: GnssVelocity | None = None
    vertical_factor: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    wander_time: Duration = 30.0
    lever_arm: Offset | None = None

    @model_validator(mode="after")
    def _measures_something(self) -> Self:
        if self.position is None and self.velocity is None:
            raise KeyProblem("position", "this or velocity is required")
        for key, part in (("position", self.position), ("velocity", self.velocity)):
            if part is not None and part.frame == "planet_fixed" and len(part.columns) < 3:
                raise KeyProblem(f"{key}.columns", 'needs three columns with frame = "planet_fixed"')
        return self

    def typical(self, seen: Seen) -> dict[str, float]:
        """Receivers filter their output, so a data sheet's noise lasts."""
        parts = {"position": self.position, "velocity": self.velocity}
        return super().typical(seen) | {f"{key}.wander": part.noise for key, part in parts.items() if part is not None}

    def channels(self) -> list[Channel]:
        channels = []
        if (position := self.position) is not None:
            angles = position.columns[:2] if position.frame == "geodetic" else []
            channels += [Channel(column, "rad", position.angle_unit, "position.angle_unit") for column in angles]
            channels += [Channel(c, "m", position.unit, "position.unit") for c in position.columns[len(angles) :]]
        if (velocity := self.velocity) is not None:
            channels += [Channel(column, "m/s", velocity.unit, "velocity.unit") for column in velocity.columns]
        return channels

    def check_rows(self, table: Table, values: Floats) -> None:
        if self.position is not None and self.position.frame == "geodetic":
            for column, angle, limit in zip(self.position.columns, values.T, (90, 360), strict=False):
                problem = f"column {column!r} is over {limit} deg; check the order of latitude and longitude"
                require(table, ~(np.abs(angle) > np.radians(limit) + 1e-9), f"{problem}, and gnss.position.angle_unit")

    def is_geodetic(self) -> bool:
        return True

    def instruments(self, setup: Setup) -> list[Instrument]:
        arm, found = antenna.arm_of(self.lever_arm), []
        if (position := self.position) is not None:
            readings, present = _padded(setup.readings[:, : len(position.columns)], position.frame)
            size = present.shape[1]
            terms = [
                ErrorTerm("gnss_position_bias", size, position.bias, key="gnss.position.bias"),
                ErrorTerm(
                    "gnss_position_wander", size, position.wander, "time", self.wander_time, "gnss.position.wander"
                ),
            ]
            place = Position(position.frame == "geodetic", position.noise, self._shape(size), arm)
            found.append(_instrument("gnss_position", place, "m", readings, present, terms))
        if (velocity := self.velocity) is not None:
            readings, present = _padded(setup.readings[:, -len(velocity.columns) :], velocity.frame)
            if velocity.frame == "enu":
                readings = readings[:, [1, 0, 2]] * [1, 1, -1]
            size = present.shape[1]
            terms = [
                ErrorTerm(
                    "gnss_velocity_wander", size, velocity.wander, "time", self.wander_time, "gnss.velocity.wander"
                )
            ]
            motion = Velocity(velocity.frame != "planet_fixed", velocity.noise, self._shape(size), arm)
            found.append(_instrument("gnss_velocity", motion, "m/s", readings, present, terms))
        return found

    def _shape(self, size: int) -> Floats:
        return np.array([1.0, 1.0, self.vertical_factor])[:size]


def _padded(readings: Floats, frame: str) -> tuple[Floats, Array]:
    """Three columns, and which of north, east and down each row gives. The horizontal ones need no vertical."""
    readings = np.pad(readings, ((0, 0), (0, 3 - readings.shape[1])), constant_values=np.nan)
    given = ~np.isnan(readings)
    level: Array = given[:, : 3 if frame == "planet_fixed" else 2].all(axis=1)
    present = np.column_stack([level, level, level & given[:, 2]])[:, : 3 if given[:, 2].any() else 2]
    return np.where(level[:, None], np.nan_to_num(readings), np.nan), present


def _instrument(
    name: str, measurement: Measurement, unit: str, readings: Array, present: Array, terms: list[ErrorTerm]
) -> Instrument:
    return Instrument(
        name=name,
        measurement=measurement,
        channels=["north", "east", "down"][: present.shape[1]],
        unit=unit,
        readings=readings,
        error_terms=terms,
        senses_air=False,
        advice="its units, frame, clock and stated errors, that heights are above the ellipsoid, and the IMU's errors",
        device="gnss",
        differenced=True,
        present=present,
    )


def _rotations(model: FlightModel, state: FlightState, step: Step) -> tuple[Array, Array]:
    """From inertial axes to the planet's, and from those to the geodetic local ones."""
    to_fixed = frames.inertial_to_fixed(model.planet, step.time)
    return to_fixed, attitude.inverse(level_axes(model.planet, attitude.rotate(to_fixed, state.position), True))
