"""Flush air data: pressures at ports on the heat shield."""

from functools import partial
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from pydantic import Field, model_validator

from recon.compilation import compiled
from recon.flight_model.inputs import Step
from recon.flight_model.model import FlightModel
from recon.flight_model.state import ErrorTerm, FlightState
from recon.formats.documents import KeyProblem, Section
from recon.formats.keys import NOT_NEGATIVE, POSITIVE, Fraction, unit
from recon.formats.tables.rows import require
from recon.formats.tables.sources import ReferenceTable
from recon.formats.variables import Variable
from recon.physics.flow import Flow
from recon.physics.ports import Ports
from recon.physics.waves import MachError
from recon.runtime import Array, Floats, over_chunks
from recon.sensors.common.faults import stuck_ports
from recon.sensors.common.instrument import Instrument, Setup
from recon.sensors.common.mounting import Directions, Pointing, cones_and_clocks
from recon.sensors.common.sensor import Channel, Loading, SensorTable, Tunable, check_noise
from recon.sensors.common.simulation import SimulatedSensor, TrueFlight
from recon.vehicle.mach_tables import MachSigma, SigmaAgainstMach, on_grid, sigma_curve

_ANGLES = ("angle_of_attack", "sideslip")


class FadsErrors(Section):
    model: Literal["newtonian"] = "newtonian"
    relative_noise: Fraction = 0.0
    noise: Annotated[float, unit("Pa"), NOT_NEGATIVE] = 0.0
    scale: Fraction = 0.0
    model_relative_sigma: MachSigma = SigmaAgainstMach(mach=[1.0], value=[0.0])

    @model_validator(mode="after")
    def _has_noise(self) -> Self:
        check_noise(self.noise, self.relative_noise)
        return self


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


class SimulatedFads(SimulatedSensor, FadsErrors):
    lowest_dynamic_pressure: Annotated[float, unit("Pa"), POSITIVE]
    ports: Annotated[list[Pointing], Field(min_length=1)]

    def layout(self) -> Ports:
        return Ports(*cones_and_clocks(self.ports))

    def record(self, flight: TrueFlight, random: np.random.Generator) -> Floats:
        time = self.sample_times(flight, random)
        flow = flight.truth(time).flow
        error = MachError.draw(random, len(self.ports), sigma_curve(self.model_relative_sigma))
        pressure = over_chunks(partial(_pressures, self.layout(), flight.planet.specific_heat_ratio, error), flow)
        pressure *= 1 + random.normal(0, self.scale, len(self.ports))
        pressure += random.normal(0, np.hypot(self.noise, self.relative_noise * pressure))
        calibrated = (flow.dynamic_pressure > self.lowest_dynamic_pressure) & (time < flight.parachute_time)
        return np.column_stack([time[calibrated], pressure[calibrated]])

    def case_keys(self, written: dict[str, Any], scenario: dict[str, Any]) -> dict[str, Any]:
        return written | {"ports": [{"column": f"p{n}"} | port for n, port in enumerate(written["ports"], 1)]}


class FadsSection(SensorTable, FadsErrors):
    reported: ClassVar = {
        "port_scale": Variable("1", "constant relative error of each port"),
        "port_error": Variable("1", "Mach-dependent relative error of each port"),
    }
    tunable = (
        Tunable("relative_noise", "", "fads"),
        Tunable("noise", "Pa", "fads"),
        Tunable("model_relative_sigma", unstated=1e-4),
    )
    simulated = SimulatedFads

    model: Literal["newtonian", "table"] = "newtonian"  # type: ignore[assignment]
    table: ReferenceTable | None = None
    ports: Directions
    unit: str | None = None

    @model_validator(mode="after")
    def _suits_its_model(self) -> Self:
        if (self.model == "table") != (self.table is not None):
            raise KeyProblem("table", f'{"required" if self.table is None else "only used"} with model = "table"')
        return self

    def channels(self) -> list[Channel]:
        return [Channel(port.column, "Pa", self.unit, "unit") for port in self.ports]

    def load(self, loading: Loading) -> Ports:
        ports = Ports(*cones_and_clocks(self.ports))
        if self.table is None:
            return ports
        names = [port.column for port in self.ports]
        required, optional = dict.fromkeys(["mach", *names], ""), dict.fromkeys(_ANGLES, "rad")
        table, columns = loading.sources.reference("fads.table", self.table, required, optional)
        require(table, columns["mach"] > 0, "mach must be greater than zero")
        axes = [columns.get(name, 0 * columns["mach"]) for name in ("mach", *_ANGLES)]
        coefficients = np.column_stack([columns[name] for name in names])
        require(
            table, np.abs(coefficients).max(axis=1) < 5, "a pressure coefficient, (p - p_inf) / q, cannot be this large"
        )
        (mach, attack, sideslip), grid = on_grid(table, axes, coefficients, self.table.repeats, "fads.table")
        return ports.with_coefficients(mach, attack, sideslip, grid, loading.planet.specific_heat_ratio)

    def input_warnings(self) -> list[str]:
        flat = 0 < max(abs(port.cone) for port in self.ports) < np.radians(1.6)
        return ["fads.ports: every cone is under 1.6 deg; were radians given as degrees?"] if flat else []

    def instruments(self, setup: Setup) -> list[Instrument]:
        ports, samples = setup.loaded, setup.samples
        terms = [
            ErrorTerm("port_scale", len(self.ports), self.scale),
            ErrorTerm("port_error", len(self.ports), sigma_curve(self.model_relative_sigma), "mach"),
        ]
        if setup.incidence_sigma is not None:
            terms.append(ErrorTerm("incidence", 2, setup.incidence_sigma, "time"))
            if np.linalg.matrix_rank(ports.normals) < 3:
                # Incidence that the ports cannot see still lowers their pressures, by about its square.
                terms.append(ErrorTerm("port_tilt", 1, 2 * setup.incidence_sigma**2, "mach"))
        fads = Instrument(
            name="fads",
            measurement=PressurePorts(ports, self.noise, self.relative_noise),
            channels=[port.column for port in self.ports],
            unit="Pa",
            readings=setup.readings,
            stuck=samples._replace(values=1.0 * stuck_ports(samples.values)).at_steps(setup.steps) == 1,
            error_terms=terms,
            senses_air=True,
            advice="its unit and clock, the ports' angles, and the stated errors, which `recon tune` can fit",
            reach="the flow was outside fads.table",
        )
        return [fads]


@compiled
def _pressures(ports: Ports, gamma: float, error: MachError, flows: Flow) -> Array:
    return jax.vmap(lambda flow: ports.pressures(flow, gamma) * (1 + error(flow.mach)))(flows)
