"""Flush air data: pressures at ports on the heat shield."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from recon.io.case import Case
from recon.io.vehicle import sigma_curve
from recon.physics.flow import Flow
from recon.physics.ports import Ports
from recon.reconstruction.faults import stuck_ports
from recon.reconstruction.model import FlightModel, Step
from recon.reconstruction.sensors.instrument import Instrument
from recon.reconstruction.state import ErrorTerm, FlightState
from recon.reconstruction.timeline import Timeline
from recon.runtime import Array


class PressurePorts(NamedTuple):
    ports: Ports
    noise: float
    relative_noise: float

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        pressure = self.ports.pressures(flow, model.planet.specific_heat_ratio)
        pressure *= jnp.exp(
            sum(model.errors.value(name, state, flow.mach) for name in ("port_scale", "port_error", "port_tilt"))
        )
        covered = self.ports.covers(flow.mach, flow.angle_of_attack, flow.sideslip)
        return pressure, jnp.where(covered, jnp.hypot(self.noise, self.relative_noise * pressure), jnp.inf)


def from_case(case: Case, timeline: Timeline) -> Instrument | None:
    if (section := case.settings.fads) is None or case.ports is None:
        return None
    samples = case.samples["fads"]
    terms = [
        ErrorTerm("port_scale", len(section.ports), section.scale),
        ErrorTerm("port_error", len(section.ports), sigma_curve(section.model_relative_sigma), "mach"),
    ]
    if case.settings.imu.kind == "axial":
        terms.append(ErrorTerm("incidence", 2, case.settings.imu.angle_of_attack_sigma, "time"))
        if np.linalg.matrix_rank(case.ports.normals) < 3:
            # Incidence that the ports cannot see still lowers their pressures, by about its square.
            terms.append(ErrorTerm("port_tilt", 1, 2 * case.settings.imu.angle_of_attack_sigma**2, "mach"))
    return Instrument(
        name="fads",
        sensor=PressurePorts(case.ports, section.noise, section.relative_noise),
        channels=[port.column for port in section.ports],
        unit="Pa",
        readings=timeline.place(samples),
        stuck=timeline.place(samples._replace(values=1.0 * stuck_ports(samples.values))) == 1,
        error_terms=terms,
        senses_air=True,
        advice="its unit and clock, the ports' angles, and the stated errors, which `recon tune` can fit",
        reach="the flow was outside fads.table",
    )
