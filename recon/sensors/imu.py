"""The IMU, which drives the dynamics. While the database is valid, it also measures the aerodynamic force."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, Self

import jax
import jax.numpy as jnp
import numpy as np
from pydantic import Field, model_validator
from scipy.spatial.transform import Rotation

from recon.flight_model.inputs import Step
from recon.flight_model.model import TABLE_NOISE, FlightModel
from recon.flight_model.navigation import accelerometer_reading
from recon.flight_model.state import ErrorTerm, FlightState
from recon.formats.documents import KeyProblem, Section
from recon.formats.keys import NOT_NEGATIVE, POSITIVE, AngleSigma, Fraction, Offset, Rate, unit
from recon.formats.variables import Variable
from recon.physics.flow import Flow
from recon.runtime import Array, Floats
from recon.sensors.common.instrument import Instrument, Setup
from recon.sensors.common.mounting import Mounting
from recon.sensors.common.sensor import Channel, SensorTable
from recon.sensors.common.simulation import SimulatedSensor, TrueFlight
from recon.sensors.common.typical import Clocked, Seen
from recon.vehicle.mach_tables import sigma_curve

_VIBRATION = 20.0, 50.0  # Hz
_Kind = Literal["rates", "increments", "axial"]
ForceRange = Annotated[float, unit("m/s^2"), POSITIVE]
RateRange = Annotated[float, unit("rad/s"), POSITIVE]


class AccelerometerErrors(Section):
    noise: Annotated[float, unit("m/s^2"), POSITIVE]
    bias: Annotated[float, unit("m/s^2"), NOT_NEGATIVE] = 0.0
    scale: Fraction = 0.0


class GyroscopeErrors(Section):
    noise: Annotated[float, unit("rad/s"), POSITIVE]
    bias: Annotated[float, unit("rad/s"), NOT_NEGATIVE] = 0.0
    scale: Fraction = 0.0


class Accelerometer(AccelerometerErrors):
    columns: list[str]
    unit: str | None = None
    range: ForceRange | None = None


class Gyroscope(GyroscopeErrors):
    columns: list[str]
    unit: str | None = None
    range: RateRange | None = None
    rectification: Fraction | None = None


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class AerodynamicForce:
    axes: int = field(metadata={"static": True})

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        aerodynamics = model.aerodynamics
        assert aerodynamics is not None
        force = model.specific_force(state, flow, step)
        sigma = jnp.hypot(step.force_sigma[: self.axes], TABLE_NOISE * force[: self.axes])
        if "thrust_error" in model.errors.sigmas:  # each pulse has an error of its own, beside the one that all share
            sigma = jnp.hypot(sigma, model.errors.sigmas["thrust_error"].values * step.thrust[: self.axes] / step.mass)
        return accelerometer_reading(model, state, force)[: self.axes], jnp.where(
            aerodynamics.covers(flow), sigma, jnp.inf
        )


class ImuErrors(Clocked):
    kind: _Kind
    accelerometer: AccelerometerErrors
    gyroscope: GyroscopeErrors | None = None
    lever_arm: Offset | None = None
    alignment_sigma: Annotated[AngleSigma, Field(le=0.2)] = 0.0

    @model_validator(mode="after")
    def _keeps_the_time(self) -> Self:
        if self.clock_sigma:
            raise KeyProblem("clock_sigma", "the other clocks are measured against the IMU's; give it for them")
        if self.kind == "axial" and self.alignment_sigma:
            raise KeyProblem("alignment_sigma", 'not used with kind = "axial"; see angle_of_attack_sigma')
        return self

    def typical(self, seen: Seen) -> dict[str, float]:
        """A noisy instrument is poor in other ways too. Its bias is about its noise over one second."""
        sizes = {} if self.kind == "axial" else {"alignment_sigma": math.radians(0.1)}
        for key, triad, span in (("accelerometer", self.accelerometer, 100.0), ("gyroscope", self.gyroscope, 2.0)):
            if triad is not None:
                sizes |= {
                    f"{key}.bias": triad.noise / math.sqrt(seen.rate),
                    f"{key}.scale": min(triad.noise / span, 0.05),
                }
        return sizes


class SimulatedImu(ImuErrors, SimulatedSensor):
    vibration: Annotated[float, unit("m/s^2"), NOT_NEGATIVE] = 0.0

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        if self.kind != "axial" and self.gyroscope is None:
            raise KeyProblem("gyroscope", f'required with kind = "{self.kind}"')
        if self.kind == "axial" and self.lever_arm is not None:
            raise KeyProblem("lever_arm", 'not used with kind = "axial"')
        return self

    def record(self, flight: TrueFlight, random: np.random.Generator) -> Floats:
        time = np.arange(np.floor(flight.duration * self.rate + 1e-6) + 1) / self.rate
        if self.kind == "increments":
            time, ideal, period = time[1:], np.diff(flight.imu_totals(time), axis=0) * self.rate, 1 / self.rate
        else:
            ideal, period = flight.truth(time).imu, 1.0
        ideal = self._as_mounted(flight, time, ideal, random.spawn(1)[0])
        triads = [self.accelerometer, self.gyroscope or self.accelerometer]
        noise, bias, scale = np.repeat([(triad.noise, triad.bias, triad.scale) for triad in triads], 3, axis=0).T
        measured = ideal * (1 + random.normal(0, scale)) + random.normal(0, bias) + random.normal(0, noise, ideal.shape)
        return np.column_stack([time, period * measured[:, : 1 if self.kind == "axial" else 6]])

    def _as_mounted(self, flight: TrueFlight, time: Floats, ideal: Floats, random: np.random.Generator) -> Floats:
        """At the end of its lever arm, shaken, and a little out of line."""
        force, rate = np.hsplit(np.array(ideal), 2)
        if (arm := np.array(self.lever_arm or 0.0) - flight.centre(time)).any():
            before, after = (time - 1 / self.rate, time) if self.kind == "increments" else (time - 1e-4, time + 1e-4)
            spin_up = (flight.rate(after) - flight.rate(before)) / (after - before)[:, None]
            force += np.cross(spin_up, arm) + np.cross(rate, np.cross(rate, arm))
        if self.vibration:
            frequencies, phases = random.uniform(*_VIBRATION, (3, 3)), random.uniform(0, 1, (3, 3))
            tones = np.sin(2 * np.pi * (time[:, None, None] * frequencies + phases)).sum(axis=2) * np.sqrt(2 / 3)
            load = np.linalg.norm(force, axis=1, keepdims=True)
            force += self.vibration * tones * load / load.max()
        turn = Rotation.from_rotvec(random.normal(0, self.alignment_sigma, 3))
        return np.hstack([turn.apply(force), turn.apply(rate)])

    def case_keys(self, written: dict[str, Any], scenario: dict[str, Any]) -> dict[str, Any]:
        force, turn = ("dv", "dtheta") if self.kind == "increments" else ("a", "w")
        axes, keys = "x" if self.kind == "axial" else "xyz", dict(written)
        for triad, prefix in (("accelerometer", force), ("gyroscope", turn)):
            keys[triad] = {"columns": [prefix + axis for axis in axes]} | keys.get(triad, {})
        if self.kind == "axial":
            del keys["gyroscope"]
        return keys


class ImuSection(ImuErrors, SensorTable):
    reported: ClassVar = {
        "accelerometer_bias": Variable("m/s^2", "accelerometer bias"),
        "accelerometer_scale": Variable("1", "accelerometer scale error"),
        "gyroscope_bias": Variable("deg/s", "gyroscope bias"),
        "gyroscope_scale": Variable("1", "gyroscope scale error"),
        "normal_offset": Variable("1", "added to the lateral force coefficients"),
        "imu_alignment": Variable("deg", "turn of the IMU about each body axis, beyond its mounting"),
    }
    simulated = SimulatedImu
    whole_rows = True

    rate: Rate | None = None
    accelerometer: Accelerometer
    gyroscope: Gyroscope | None = None
    mounting: Mounting | None = None
    angle_of_attack_sigma: Annotated[AngleSigma, Field(le=0.6)] = math.radians(3)
    lift_to_drag_sigma: Fraction = 0.002

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        axial = self.kind == "axial"
        if len(self.accelerometer.columns) != (1 if axial else 3):
            raise KeyProblem("accelerometer.columns", f'kind = "{self.kind}" needs {"one" if axial else "three"}')
        if axial and self.gyroscope is not None:
            raise KeyProblem("gyroscope", 'not used with kind = "axial"')
        if self.gyroscope is not None and len(self.gyroscope.columns) != 3:
            raise KeyProblem("gyroscope.columns", "needs three columns: x, y and z")
        if self.kind == "increments" and self.rate is None:
            raise KeyProblem("rate", 'required with kind = "increments"')
        for key in ("angle_of_attack_sigma", "lift_to_drag_sigma"):
            if key in self.model_fields_set and not axial:
                raise KeyProblem(key, 'only used with kind = "axial"')
        return self

    @property
    def period(self) -> float | None:
        """Of an increment."""
        return 1 / self.rate if self.kind == "increments" and self.rate else None

    def triads(self) -> dict[str, Accelerometer | Gyroscope]:
        return {key: triad for key, triad in self if isinstance(triad, Accelerometer | Gyroscope)}

    def channels(self) -> list[Channel]:
        si_units = ("m/s", "rad") if self.kind == "increments" else ("m/s^2", "rad/s")
        return [
            Channel(column, si_unit, triad.unit, f"{key}.unit")
            for (key, triad), si_unit in zip(self.triads().items(), si_units, strict=False)
            for column in triad.columns
        ]

    def process_errors(self, setup: Setup) -> list[ErrorTerm]:
        terms = []
        for name, triad in self.triads().items():
            size = len(triad.columns)
            terms += [
                ErrorTerm(f"{name}_{kind}", size, getattr(triad, kind), key=f"imu.{name}.{kind}")
                for kind in ("bias", "scale")
            ]
        terms.append(ErrorTerm("imu_alignment", 3, self.alignment_sigma, key="imu.alignment_sigma"))
        if self.kind == "axial":
            # Drag is the axial force times about the cosine of a total angle of attack that is not measured.
            terms.append(
                ErrorTerm("drag_ratio", 1, self.angle_of_attack_sigma**2, "mach", key="imu.angle_of_attack_sigma")
            )
        return terms

    def instruments(self, setup: Setup) -> list[Instrument]:
        if setup.database is None:
            return []
        (errors, table, valid), columns = setup.database, self.accelerometer.columns
        axes = len(columns) if table.table[..., 1].any() else 1
        terms = [
            ErrorTerm(
                "axial_error",
                1,
                sigma_curve(errors.axial_relative_sigma),
                "mach",
                key="aerodynamics.axial_relative_sigma",
            )
        ]
        if axes == 3:
            terms += [
                ErrorTerm(
                    "normal_error",
                    1,
                    sigma_curve(errors.normal_relative_sigma),
                    "mach",
                    key="aerodynamics.normal_relative_sigma",
                ),
                ErrorTerm(
                    "normal_offset",
                    2,
                    errors.normal_offset_sigma,
                    "mach",
                    key="aerodynamics.normal_offset_sigma",
                    along=("lateral_axis", "yz"),
                ),
            ]
        accelerometer = Instrument(
            name="accelerometer",
            measurement=AerodynamicForce(axes),
            channels=(["body_x", "body_y", "body_z"] if self.mounting else columns)[:axes],
            unit="m/s^2",
            readings=np.where(valid[:, None], setup.force[:, :axes], np.nan),
            error_terms=terms,
            senses_air=True,
            advice="its sign (drag is negative x) and unit, the vehicle's mass and area, and aerodynamics.valid_until",
            gate=np.inf,  # the atmosphere has no other witness, and a shock already widens its own sigma
            noise_may_fall=False,  # its innovations are mostly the allowance for rough air and rough model errors
            from_imu=True,
            ends="aerodynamics.valid_until",
            reach="the flow was outside the table of Mach number and angle of attack",
        )
        return [accelerometer]
