"""A parachute as an air sensor: the size of the sensed force gives the airspeed, and its direction that of the flow."""

import re
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np

from recon.flight_model.inputs import Step
from recon.flight_model.model import FlightModel
from recon.flight_model.navigation import corrected
from recon.flight_model.state import ErrorTerm, FlightState
from recon.formats.keys import Moment
from recon.formats.variables import Variable
from recon.physics import attitude, frames
from recon.physics.aerodynamics import Curve
from recon.physics.flow import Flow
from recon.physics.vectors import level_across, norm, unit
from recon.runtime import Array
from recon.sensors.common.instrument import Instrument, Setup
from recon.sensors.common.samples import SAME_TIME
from recon.sensors.common.sensor import Sensor
from recon.vehicle.mach_tables import sigma_curve
from recon.vehicle.parachute import Canopy

AREA_ERRORS = ("area_error", "mach_error", "oscillation")  # their sum is the log of the area over the stated one
_OSCILLATION_TIME, _SWING_TIME, _GLIDE_TIME = 0.3, 2.0, 30.0  # s
_NOISE = 1e-3  # of the airspeed
_LEAST_FORCE = 2.0  # sigmas


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Drag:
    """The velocity through the air over the speed that the force implies, less the direction of that force.

    This is linear in the wind. The force is not, and at a few metres a second a filter would lose its way. As a
    difference of velocities, it would favour denser air, in which smaller gusts explain the same unsteadiness.
    """

    area: Curve
    name: str = field(metadata={"static": True})

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        def error(kind: str) -> Array:
            return model.errors.value(f"{self.name}_{kind}", state, jax.lax.stop_gradient(flow.mach))

        reading, axial = step.readings[self.name], state.body_to_inertial is None
        force = corrected(model, state, "accelerometer", jnp.pad(reading, (0, 3 - len(reading))), 1.0)
        force -= model.thrust_acceleration(state, step)
        drag = jnp.abs(force[0]) * (1 + model.errors.value("drag_ratio", state)[0]) if axial else norm(force)
        area = self.area(flow.mach) * jnp.exp(error("area_error") + error("mach_error"))[0]
        noise = jnp.max(step.force_sigma)
        known, drag = drag > _LEAST_FORCE * noise, jnp.maximum(drag, noise)
        speed = jnp.sqrt(2 * model.mass(state, step) * drag / (flow.density * area))
        sigma = jnp.where(known, jnp.hypot(noise / drag, _NOISE), jnp.inf)
        breathing = jnp.exp(-error("oscillation") / 2)
        if axial:
            return norm(model.air_velocity(state)) / speed - breathing, sigma[None]
        to_local = attitude.inverse(frames.local_to_inertial(model.about))
        along = -attitude.rotate(attitude.compose(to_local, model.body_to_inertial(state)), unit(force))
        axes = jnp.vstack([along, level_across(along)])
        flow_axis = unit(jnp.append(1.0, jnp.broadcast_to(error("swing") + error("glide"), 2)))
        implied = breathing * jnp.sqrt(flow_axis[0]) * flow_axis  # only the force along the flow is drag
        return axes @ attitude.rotate(to_local, model.air_velocity(state)) / speed - implied, jnp.full(3, sigma)


class ParachuteSection(Canopy, Sensor):
    open_from: Moment
    until: Moment | None = None

    def is_open(self, clock: Array) -> Array:
        return (clock > self.open_from - SAME_TIME) & (clock < (np.inf if self.until is None else self.until))

    def variables(self, key: str) -> dict[str, Variable]:
        return {f"{name_of(key)}_area_error": Variable("1", "log of the drag area over the stated one, at low speed")}

    def instruments(self, setup: Setup) -> list[Instrument]:
        name, key, axes = name_of(setup.key), setup.key, setup.force.shape[1]
        readings = np.where(self.is_open(setup.start + setup.steps)[:, None], setup.force, np.nan)
        if np.isnan(readings).all():
            return []
        oscillation = sigma_curve(self.oscillation_sigma)
        terms = [
            ErrorTerm(f"{name}_area_error", 1, self.relative_sigma, key=f"{key}.relative_sigma"),
            ErrorTerm(f"{name}_mach_error", 1, sigma_curve(self.mach_sigma), "mach", key=f"{key}.mach_sigma"),
            ErrorTerm(f"{name}_oscillation", 1, oscillation, "time", _OSCILLATION_TIME, f"{key}.oscillation_sigma"),
            ErrorTerm(f"{name}_swing", 2, self.swing_sigma, "time", _SWING_TIME, f"{key}.swing_sigma"),
            ErrorTerm(f"{name}_glide", 2, self.glide_sigma, "time", _GLIDE_TIME, f"{key}.glide_sigma"),
        ]
        parachute = Instrument(
            name=name,
            measurement=Drag(self.area.with_room(), name),
            channels=["along", "north", "east"][:axes],
            unit="1",
            readings=readings,
            error_terms=terms if axes == 3 else terms[:3],
            senses_air=True,
            advice=f"{key}.open_from, until and drag_area, and the vehicle's mass at that time",
            noise_may_fall=False,
            from_imu=True,
            device=name,
            differenced=True,
            oscillates=True,
            reach="the drag was within the accelerometer's noise",
            ends=f"{key}.until",
        )
        return [parachute]


def name_of(key: str) -> str:
    """In results: `parachute`, and then `parachute_2`."""
    return re.sub(r"\[(\d+)\]", r"_\1", key).removesuffix("_1")
