"""A straight line through log density: Wagner (2014), Eq. 3.15 and 3.16, and Table 3.1."""

from typing import Annotated, NamedTuple

import jax.numpy as jnp
import numpy as np

from recon.onboard.estimators.common.interface import Forecast, Place, Sample, Stored, skipping_bad_samples
from recon.onboard.estimators.common.lesson import Kind, Learnt
from recon.onboard.estimators.common.table import Table
from recon.runtime import Array

_WINDOW, _START_UP = 30, 50  # samples


class Line(NamedTuple):
    altitude: Array
    log_density: Array
    slope: Array

    def __call__(self, altitude: Array) -> Array:
        return self.log_density + self.slope * (altitude - self.altitude)


def terms(altitude: Array, log_density: Array) -> Array:
    """What is summed, over samples, to fit a line."""
    return jnp.stack([jnp.ones_like(altitude), altitude, log_density, altitude * log_density, altitude**2], axis=-1)


def least_squares(table: Table, sums: Array) -> Line:
    _, altitude, log_density, product, square = sums / jnp.maximum(sums[0], 1e-300)
    return Line(altitude, log_density, table.slope(altitude, product - altitude * log_density, square - altitude**2))


class Memory(NamedTuple):
    sums: Array
    recent: Array  # the terms of the last samples, newest first
    line: Line


class Exponential(NamedTuple):
    table: Table  # serves until the first sample
    short: Annotated[Array, Stored("", "1", "1 to fit only the last 30 samples, once there are 50")]
    corrected: Annotated[Array, Stored("", "1", "1 to move the line through the last sample")]

    def start(self) -> Memory:
        return Memory(np.zeros(5), np.zeros((_WINDOW, 5)), Line(*np.zeros(3)))

    @skipping_bad_samples
    def observe(self, memory: Memory, sample: Sample) -> Memory:
        new = terms(jnp.asarray(sample.place.altitude, float), jnp.log(sample.density))
        sums, recent = memory.sums + new, jnp.vstack([new, memory.recent[:-1]])
        line = least_squares(self.table, jnp.where((self.short > 0) & (sums[0] >= _START_UP), recent.sum(axis=0), sums))
        return Memory(
            sums, recent, line._replace(log_density=line.log_density + self.corrected * (new[2] - line(new[1])))
        )

    def predict(self, memory: Memory, place: Place) -> Forecast:
        altitude = place.altitude
        return self.table.bounded(altitude, jnp.where(memory.sums[0] > 0, memory.line(altitude), self.table(altitude)))


def _kind(short: bool, corrected: bool) -> Kind:
    flags = np.array(float(short)), np.array(float(corrected))
    return Kind(Exponential, lambda lesson: Learnt(Exponential(Table.of(lesson.model), *flags)))


PLAIN, CORRECTED = _kind(False, False), _kind(False, True)
SHORT, SHORT_CORRECTED = _kind(True, False), _kind(True, True)
