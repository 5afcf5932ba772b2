"""Direct measurements of static pressure, density and airspeed: Dutta (2013), section 6.1.3."""

from dataclasses import dataclass, field
from functools import partial

import jax
import jax.numpy as jnp

from recon.io.case import Case
from recon.physics.flow import Flow
from recon.physics.vectors import norm
from recon.reconstruction.model import FlightModel, Step
from recon.reconstruction.sensors.instrument import Instrument
from recon.reconstruction.state import ErrorTerm, FlightState
from recon.reconstruction.timeline import Timeline
from recon.runtime import Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class AirSensor:
    noise: float
    relative_noise: float
    pressure_coefficient: float
    name: str = field(metadata={"static": True})

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        coefficient = self.pressure_coefficient + model.errors.value("static_pressure_coefficient", state)
        ideal = {
            "static_pressure": flow.pressure + coefficient * flow.dynamic_pressure,
            "density_sensor": flow.density,
            "airspeed_sensor": norm(model.air_velocity(state)),
        }[self.name]
        bias, scale = (model.errors.value(f"{self.name}_{kind}", state) for kind in ("bias", "scale"))
        scaled = ideal * jnp.exp(scale)
        return scaled + bias, jnp.hypot(self.noise, self.relative_noise * scaled)


def _from_case(name: str, case: Case, timeline: Timeline) -> Instrument | None:
    if (section := getattr(case.settings, name)) is None:
        return None
    terms = [ErrorTerm(f"{name}_bias", 1, section.bias), ErrorTerm(f"{name}_scale", 1, section.scale)]
    if name == "static_pressure":
        terms.append(ErrorTerm("static_pressure_coefficient", 1, section.pressure_coefficient_sigma, "mach"))
    return Instrument(
        name=name,
        sensor=AirSensor(section.noise, section.relative_noise, getattr(section, "pressure_coefficient", 0.0), name),
        channels=[section.column],
        unit=section.si_unit,
        readings=timeline.place(case.samples[name]),
        error_terms=terms,
        senses_air=True,
        advice="its unit, clock and stated errors, and the prior atmosphere's sigmas",
    )


static_pressure_from_case = partial(_from_case, "static_pressure")
density_from_case = partial(_from_case, "density_sensor")
airspeed_from_case = partial(_from_case, "airspeed_sensor")
