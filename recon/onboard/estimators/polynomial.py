"""Two exponentials times a polynomial of degree six: Shipley (1991), Eq. 11 to 25.

His first fit is made at pull-out. Here one is made at every sample on the way in too, so that there is always a
forecast. After pull-out the normal equations grow, which is his sequential filter in information form. They use
Chebyshev's polynomials, because powers of altitude are ill-conditioned.
"""

from typing import Annotated, NamedTuple

import jax.numpy as jnp
import numpy as np

from recon.onboard.estimators.common.interface import Forecast, Place, Sample, Stored, skipping_bad_samples
from recon.onboard.estimators.common.lesson import Kind, Learnt, Lesson
from recon.onboard.estimators.common.table import Table
from recon.onboard.estimators.scale_factor import Factor, Fading
from recon.runtime import Array, select

KNEE = 76200.0  # m at Mars, which is 250,000 ft
_DEGREE, _CAPACITY = 6, 768
_INTERVAL, _DOUBLING = 1.0, 1000.0  # s between samples, and for their weight to double
_RIDGE = 1e-9  # draws the polynomial to one where there are too few samples
_LEAST = 0.05  # of the polynomial, which nothing else keeps above zero


class Memory(NamedTuple):
    factor: Factor
    times: Array  # of the first sample, and of the last that was taken
    anchors: Array  # altitude and log density at the top, the knee and the bottom
    history: Array  # altitude, log density and weight, of each sample on the way in
    taken: Array
    inbound: Array
    span: Array  # the lowest and the highest altitude
    normal: Array  # the normal equations, with their right side as the last column
    coefficients: Array


class Polynomial(NamedTuple):
    """Beyond the altitudes that were flown, the table's shape continues the fit."""

    table: Table
    memory: Fading
    knee: Annotated[Array, Stored("", "m", "altitude at which the two exponentials meet")]

    def start(self) -> Memory:
        size, none = _DEGREE + 1, np.array([np.inf, -np.inf])
        fit = none, np.zeros((size, size + 1)), np.zeros(size)
        return Memory(
            Factor(), none, np.zeros((3, 2)), np.zeros((_CAPACITY, 3)), np.zeros((), int), np.array(True), *fit
        )

    @skipping_bad_samples
    def observe(self, memory: Memory, sample: Sample) -> Memory:
        altitude, log_density, first = sample.place.altitude, jnp.log(sample.density), memory.taken == 0
        factor = memory.factor.filtered(jnp.exp(log_density - self.table(altitude)), sample.time, self.memory)
        inbound = memory.inbound & (altitude <= memory.span[0]) & (memory.taken < _CAPACITY)
        moved = inbound & jnp.stack([first, first | (altitude >= self.knee), True])
        here = jnp.stack([altitude, self.table(altitude) + jnp.log(factor.value)])
        times = jnp.stack([jnp.minimum(memory.times[0], sample.time), sample.time])
        row = jnp.stack([altitude, log_density, 2 ** ((times[1] - times[0]) / _DOUBLING)])
        history = jnp.where((jnp.arange(_CAPACITY) == memory.taken)[:, None] & inbound, row, memory.history)
        span = jnp.stack([jnp.minimum(memory.span[0], altitude), jnp.maximum(memory.span[1], altitude)])
        new = Memory(
            factor,
            times,
            jnp.where(moved[:, None], here, memory.anchors),
            history,
            memory.taken + 1,
            inbound,
            span,
            None,
            None,
        )
        normal = jnp.where(inbound, self._normal(new, history), memory.normal + self._normal(new, row[None]))
        coefficients = jnp.linalg.solve(normal[:, :-1] + _RIDGE * jnp.eye(_DEGREE + 1), normal[:, -1])
        due = sample.time >= memory.times[1] + 0.999 * _INTERVAL
        return select(due, new._replace(normal=normal, coefficients=coefficients), memory._replace(factor=factor))

    def predict(self, memory: Memory, place: Place) -> Forecast:
        edge = jnp.where(memory.taken > 0, jnp.clip(place.altitude, *memory.span), 0.0)
        fitted = self._exponentials(memory, edge) + jnp.log(
            jnp.maximum(1 + _basis(memory, edge) @ memory.coefficients, _LEAST)
        )
        departure = jnp.where(memory.taken > 0, fitted - self.table(edge), 0.0)
        return self.table.bounded(place.altitude, self.table(place.altitude) + departure)

    def _exponentials(self, memory: Memory, altitude: Array) -> Array:
        top, knee, bottom = memory.anchors
        upper, lower = (self.table.slope(knee[0], jnp.prod(end - knee), (end - knee)[0] ** 2) for end in (top, bottom))
        return knee[1] + (altitude - knee[0]) * jnp.where(altitude > knee[0], upper, lower)

    def _normal(self, memory: Memory, rows: Array) -> Array:
        altitude, log_density, weight = jnp.where(rows[:, 2:] > 0, rows, jnp.append(memory.anchors[0], 0.0)).T
        basis, excess = _basis(memory, altitude), jnp.expm1(log_density - self._exponentials(memory, altitude))
        return (weight * basis.T) @ jnp.column_stack([basis, excess])


def _basis(memory: Memory, altitude: Array) -> Array:
    top, _, bottom = memory.anchors[:, 0]
    x = (2 * altitude - top - bottom) / jnp.maximum(top - bottom, 1e3)
    rows = [jnp.ones_like(x), x]
    for _ in range(_DEGREE - 1):
        rows.append(2 * x * rows[-1] - rows[-2])
    return jnp.stack(rows, axis=-1)


def _learn(lesson: Lesson) -> Learnt:
    body, knee = lesson.model.body, lesson.options.knee
    knee = (KNEE if body.name == "mars" else 9 * body.scale_height) if knee is None else knee
    return Learnt(Polynomial(Table.of(lesson.model), np.array(lesson.options.memory), knee=np.array(knee)))


KIND = Kind(Polynomial, _learn, ("memory", "knee"))
