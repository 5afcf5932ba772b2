"""Recurrent networks from the flight so far to the whole profile of density, and of wind: Amato et al.'s poster.

The inputs are their state, acceleration and bank, in a form that is quicker to learn from: the acceleration becomes a
misalignment and a density, and that is also spread over bands of altitude.
"""

from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from recon.errors import InputError
from recon.onboard.estimators.common.interface import Forecast, Place, Sample, Stored, skipping_bad_samples
from recon.onboard.estimators.common.table import Table
from recon.physics.attitude import direction_angles
from recon.physics.interpolation import linear
from recon.physics.point_mass import Craft
from recon.physics.vectors import norm, unit
from recon.runtime import Array, select

BANDS = 32
LEAST_WIDTHS = np.array([0.1, 1, 1, 1, 1, 1, 0.01, 0.01, 0.01, 0.2, 0.2, 0.2, 0.2])  # of features that hardly vary
_FARTHEST = 12.0  # sigmas, of an input


class Network(NamedTuple):
    gates: Annotated[Array, Stored("input gate", "1", "weights from the inputs, to the gates i, f, g and o")]
    recurrent: Annotated[Array, Stored("unit gate", "1", "weights from the hidden state")]
    bias: Annotated[Array, Stored("gate", "1", "bias of the gates")]
    dense: Annotated[Array, Stored("unit {}_output", "1", "weights from the hidden state to the outputs, in sigmas")]

    def step(self, state: Array, driven: Array) -> Array:
        """`state` is the hidden and the cell state; `driven`, the inputs times `gates`."""
        entering, forgetting, new, leaving = jnp.split(driven + state[0] @ self.recurrent + self.bias, 4, axis=-1)
        cell = jax.nn.sigmoid(forgetting) * state[1] + jax.nn.sigmoid(entering) * jnp.tanh(new)
        return jnp.stack([jax.nn.sigmoid(leaving) * jnp.tanh(cell), cell])


class Scales(NamedTuple):
    """What the networks' inputs and outputs are measured by."""

    levels: Annotated[Array, Stored("level", "m", "altitudes of the outputs")]
    log_sigma: Annotated[Array, Stored("level", "1", "sigma of log density")]
    wind_mean: Annotated[Array, Stored("level wind", "m/s", "mean wind, north and east")]
    wind_sigma: Annotated[Array, Stored("level wind", "m/s", "its sigma")]
    speed: Annotated[Array, Stored("speed", "m/s", "airspeeds of the vehicle's coefficients")]
    drag: Annotated[Array, Stored("speed", "m^2/kg", "CD S / m")]
    lift: Annotated[Array, Stored("speed", "m^2/kg", "CL S / m")]
    interval: Annotated[Array, Stored("", "s", "least time between the samples that are used")]
    centre: Annotated[Array, Stored("feature", "1", "mean of each plain input")]
    width: Annotated[Array, Stored("feature", "1", "its sigma")]

    def features(self, table: Table, sample: Sample) -> Array:
        """Before they are standardised. The first is the density's departure, and the next three show the wind."""
        altitude, speed = sample.place.altitude, norm(sample.velocity)
        departure = (jnp.log(sample.density) - table(altitude)) / linear(self.levels, self.log_sigma, altitude)
        still = Craft(self.speed, self.drag, self.lift).acceleration(
            1.0, sample.velocity, np.array([0, 0, -1.0]), sample.bank
        )
        misalignment = speed * (unit(sample.acceleration) - unit(still))
        (azimuth, path_angle), bank = direction_angles(sample.velocity), sample.bank
        state = altitude, sample.place.downrange, jnp.log(speed), path_angle, jnp.log(norm(sample.acceleration))
        return jnp.stack(
            [departure, *misalignment, *state, jnp.sin(azimuth), jnp.cos(azimuth), jnp.sin(bank), jnp.cos(bank)]
        )

    def inputs(self, features: Array) -> Array:
        """In single precision."""
        plain = jnp.clip((features - self.centre) / self.width, -_FARTHEST, _FARTHEST)
        place = (BANDS - 1) * (features[..., 4:5] - self.levels[0]) / (self.levels[-1] - self.levels[0])
        bands = jnp.maximum(1 - jnp.abs(place - np.arange(BANDS)), 0)
        return jnp.concatenate([plain, plain[..., :1] * bands], axis=-1).astype(jnp.float32)


class Memory(NamedTuple):
    time: Array
    states: Array  # (networks, 2, units)
    outputs: Array  # (levels, 3): density, and the wind north and east


class Lstm(NamedTuple):
    table: Table
    scales: Scales
    density: Network
    wind: Network

    def start(self) -> Memory:
        states = np.zeros((2, 2, len(self.density.recurrent)), np.float32)
        return Memory(np.array(-np.inf), states, np.zeros((len(self.scales.levels), 3), np.float32))

    @skipping_bad_samples
    def observe(self, memory: Memory, sample: Sample) -> Memory:
        if sample.velocity is None or sample.acceleration is None:
            raise InputError("lstm: each sample needs its velocity and its acceleration")
        inputs, networks = self.scales.inputs(self.scales.features(self.table, sample)), (self.density, self.wind)
        states = jnp.stack(
            [net.step(state, inputs @ net.gates) for net, state in zip(networks, memory.states, strict=True)]
        )
        outputs = [
            (state[0] @ net.dense).reshape(len(memory.outputs), -1) for net, state in zip(networks, states, strict=True)
        ]
        due = sample.time >= memory.time + 0.999 * self.scales.interval
        return select(due, Memory(jnp.asarray(sample.time, float), states, jnp.hstack(outputs)), memory)

    def predict(self, memory: Memory, place: Place) -> Forecast:
        scales, altitude = self.scales, place.altitude
        beyond = jnp.abs(altitude - jnp.clip(altitude, scales.levels[0], scales.levels[-1]))
        departures = memory.outputs * jnp.column_stack([scales.log_sigma, scales.wind_sigma])
        found = linear(scales.levels, departures, altitude) * jnp.exp(beyond * self.table.slopes[0])
        return Forecast(
            jnp.exp(self.table(altitude) + found[0]),
            None,
            linear(scales.levels, scales.wind_mean, altitude) + found[1:],
        )
