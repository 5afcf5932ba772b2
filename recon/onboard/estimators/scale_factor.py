"""The mean profile times the ratio of measured to mean density."""

from typing import Annotated, NamedTuple, Self

import jax.numpy as jnp
import numpy as np

from recon.onboard.estimators.common.interface import Forecast, Place, Sample, Stored, skipping_bad_samples
from recon.onboard.estimators.common.lesson import Kind, Learnt, Lesson
from recon.onboard.estimators.common.table import Table
from recon.runtime import Array


class Factor(NamedTuple):
    """Measured over modelled density, through a low-pass filter. Shipley (1991), Eq. 5, for any interval."""

    value: Array = np.ones(())
    time: Array = np.array(-np.inf)

    def filtered(self, ratio: Array, time: Array, memory: Array) -> Self:
        kept = jnp.where(memory > 0, jnp.exp(-jnp.maximum(time - self.time, 0) / memory), 0.0)
        return type(self)(kept * self.value + (1 - kept) * ratio, jnp.asarray(time, float))


Fading = Annotated[Array, Stored("", "s", "time constant of the filter on the scale factor")]


class ScaleFactor(NamedTuple):
    """With no memory, it is Wagner's (2014) Table, Eq. 3.17."""

    table: Table
    memory: Fading

    def start(self) -> Factor:
        return Factor()

    @skipping_bad_samples
    def observe(self, factor: Factor, sample: Sample) -> Factor:
        return factor.filtered(sample.density / jnp.exp(self.table(sample.place.altitude)), sample.time, self.memory)

    def predict(self, factor: Factor, place: Place) -> Forecast:
        return Forecast(factor.value * jnp.exp(self.table(place.altitude)))


def _learn(lesson: Lesson, memory: float) -> Learnt:
    return Learnt(ScaleFactor(Table.of(lesson.model), np.array(memory)))


UNFILTERED = Kind(ScaleFactor, lambda lesson: _learn(lesson, 0.0))
FILTERED = Kind(ScaleFactor, lambda lesson: _learn(lesson, lesson.options.memory), ("memory",))
