"""The profile of the way in, replayed on the way out: Shipley (1991), Eq. 3 to 5."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from recon.onboard.estimators.common.interface import Forecast, Place, Sample, skipping_bad_samples
from recon.onboard.estimators.common.lesson import Kind, Learnt
from recon.onboard.estimators.common.table import Table
from recon.onboard.estimators.scale_factor import Factor, Fading
from recon.physics.interpolation import linear
from recon.runtime import Array

_BAND, _BANDS = 304.8, 1024  # m, which is 1000 ft, and widened if a taller table needs it
_UNFILLED = 1e15  # m of depth


class Memory(NamedTuple):
    depth: Array  # minus the altitude, so that it increases
    log_density: Array
    stored: Array
    factor: Factor


class Hybrid(NamedTuple):
    """Beyond the altitudes that were flown, the table's shape continues the profile."""

    table: Table
    memory: Fading

    def start(self) -> Memory:
        return Memory(_UNFILLED * np.arange(1.0, _BANDS + 1), np.zeros(_BANDS), np.zeros((), int), Factor())

    @skipping_bad_samples
    def observe(self, memory: Memory, sample: Sample) -> Memory:
        altitude, count = sample.place.altitude, memory.stored
        band = jnp.maximum(_BAND, 1.5 * jnp.ptp(self.table.altitude) / _BANDS)
        lower = ((count == 0) | (-altitude >= jnp.asarray(memory.depth)[count - 1] + band)) & (count < _BANDS)
        slot = lower & (jnp.arange(_BANDS) == count)
        depth, logs = (
            jnp.where(slot, -altitude, memory.depth),
            jnp.where(slot, jnp.log(sample.density), memory.log_density),
        )
        memory = Memory(depth, logs, count + lower, memory.factor)
        ratio = sample.density / jnp.exp(self._profile(memory, altitude))
        return memory._replace(factor=memory.factor.filtered(ratio, sample.time, self.memory))

    def predict(self, memory: Memory, place: Place) -> Forecast:
        return Forecast(memory.factor.value * jnp.exp(self._profile(memory, place.altitude)))

    def _profile(self, memory: Memory, altitude: Array) -> Array:
        depth = jnp.clip(-altitude, memory.depth[0], jnp.asarray(memory.depth)[memory.stored - 1])
        departure = linear(memory.depth, memory.log_density, depth) - self.table(-depth)
        return self.table(altitude) + jnp.where(memory.stored > 0, departure, 0.0)


KIND = Kind(Hybrid, lambda lesson: Learnt(Hybrid(Table.of(lesson.model), np.array(lesson.options.memory))), ("memory",))
