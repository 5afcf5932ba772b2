"""The accelerometer as a measurement of aerodynamic force, while the database is valid."""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np

from recon.io.case import Case
from recon.io.vehicle import sigma_curve
from recon.physics.flow import Flow
from recon.reconstruction.model import TABLE_NOISE, FlightModel, Step
from recon.reconstruction.navigation import accelerometer_reading
from recon.reconstruction.sensors.instrument import Instrument
from recon.reconstruction.state import ErrorTerm, FlightState
from recon.reconstruction.timeline import SAME_TIME, Timeline
from recon.runtime import Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class AerodynamicForce:
    axes: int = field(metadata={"static": True})

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        aerodynamics = model.aerodynamics
        assert aerodynamics is not None
        force = model.force(state, flow) / step.mass
        sigma = jnp.hypot(step.force_sigma[: self.axes], TABLE_NOISE * force[: self.axes])
        return accelerometer_reading(model, state, force)[: self.axes], jnp.where(
            aerodynamics.covers(flow), sigma, jnp.inf
        )


def from_case(case: Case, timeline: Timeline) -> Instrument | None:
    section, columns = case.settings.aerodynamics, case.settings.imu.accelerometer.columns
    if section is None or case.aerodynamics is None:
        return None
    axes = len(columns) if case.aerodynamics.table[..., 1].any() else 1
    observed = timeline.force[:, :axes].copy()
    observed[~database_is_valid(case, timeline.time)] = np.nan
    terms = [ErrorTerm("axial_error", 1, sigma_curve(section.axial_relative_sigma), "mach")]
    if axes == 3:
        terms += [
            ErrorTerm("normal_error", 1, sigma_curve(section.normal_relative_sigma), "mach"),
            ErrorTerm("normal_offset", 2, section.normal_offset_sigma, "mach"),
        ]
    advice = "its sign (drag is negative x) and unit, the vehicle's mass and area, and aerodynamics.valid_until"
    return Instrument(
        name="accelerometer",
        sensor=AerodynamicForce(axes),
        channels=(["body_x", "body_y", "body_z"] if case.settings.imu.mounting else columns)[:axes],
        unit="m/s^2",
        readings=observed,
        error_terms=terms,
        senses_air=True,
        advice=advice,
        gate=np.inf,  # the atmosphere has no other witness, and a shock already widens its own sigma
        noise_may_fall=False,  # its innovations are mostly the allowance for rough air and rough model errors
        from_imu=True,
        reach="the flow was outside the table of Mach number and angle of attack",
    )


def database_is_valid(case: Case, time: Array) -> Array:
    """At times since entry."""
    until = case.settings.aerodynamics.valid_until if case.settings.aerodynamics else -np.inf
    return time <= (np.inf if until is None else until - case.settings.entry.time + SAME_TIME)
