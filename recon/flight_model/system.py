"""The dynamics and the sensors together, which is what a filter is given."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import jax.numpy as jnp

from recon.flight_model.dynamics import dynamics
from recon.flight_model.inputs import Step
from recon.flight_model.model import FlightModel
from recon.flight_model.state import FlightState
from recon.physics.flow import Flow
from recon.runtime import Array


class Measurement(Protocol):
    """A sensor's measurement model. It is a tree of arrays."""

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        """Each channel's expected value and noise sigma. An infinite sigma means that the model does not hold."""


class System(NamedTuple):
    model: FlightModel
    measurements: tuple[Measurement, ...]

    def dynamics(self, about: FlightState, step: Step) -> tuple[Callable[[FlightState], FlightState], Array]:
        return dynamics(self.model.near(about.position), about, step)

    def observe(self, about: FlightState, state: FlightState, step: Step) -> tuple[Array, Array]:
        model = self.model.near(about.position)
        flow = model.flow(state)
        expected, sigma = zip(*(each.observe(model, state, flow, step) for each in self.measurements), strict=True)
        return jnp.concatenate(expected), jnp.concatenate(sigma)
