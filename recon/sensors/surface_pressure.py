"""The pressure that was measured on the ground."""

from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from recon.flight_model.inputs import Step
from recon.flight_model.model import FlightModel
from recon.flight_model.state import FlightState
from recon.formats.keys import POSITIVE, Length, unit
from recon.physics import vectors
from recon.physics.flow import Flow
from recon.physics.planet import Planet
from recon.runtime import Array, Floats
from recon.sensors.common.instrument import Instrument, Setup
from recon.sensors.common.sensor import Fix


class SurfacePressure(NamedTuple):
    radius: Array | None  # where it was measured, if not at the vehicle
    sigma: float

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        if self.radius is None:
            return flow.pressure[None], jnp.full(1, self.sigma)
        # Through the air between, by the prior. That is as uncertain as the prior's temperature.
        air, ground = model.atmosphere, self.radius * vectors.unit(state.position)
        rise = air.log_pressure_at(ground) - air.log_pressure_at(state.position)
        pressure = flow.pressure * jnp.exp(rise)
        spread = jax.lax.stop_gradient(pressure * rise * model.temperature_sigma(state))
        return pressure[None], jnp.hypot(self.sigma, spread)[None]


class SurfacePressureSection(Fix):
    value: Annotated[float, unit("Pa"), POSITIVE]
    sigma: Annotated[float, unit("Pa"), POSITIVE]
    radius: Length | None = None

    def values(self) -> Floats:
        return np.array([self.value])

    def radii(self, planet: Planet) -> dict[str, float]:
        return {} if self.radius is None else {"radius": self.radius}

    def instruments(self, setup: Setup) -> list[Instrument]:
        barometer = Instrument(
            name="surface_pressure",
            measurement=SurfacePressure(self.radius, self.sigma),
            channels=["pressure"],
            unit="Pa",
            readings=setup.readings,
            error_terms=[],
            senses_air=True,
            advice="its value, and that the flight ends on the ground or surface_pressure.radius is given",
            noise_may_fall=False,
        )
        return [barometer]
