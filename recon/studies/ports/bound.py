"""The Cramer-Rao bound of port layouts along trajectories: Dutta (2013), Eq. 32 and 35.

The unknowns are the air data solver's: both angles, and the total and the static pressure. Each port's noise,
calibration and model errors are its own. Every operation is on scalars, so that a population compiles to plain loops.
"""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from recon.compilation import compiled
from recon.physics.flow import flow_direction
from recon.physics.ports import dynamic_pressure, newtonian_pressure
from recon.runtime import Array
from recon.studies.ports.forebody import SurfaceTable

QUANTITIES = ("angle_of_attack", "sideslip", "dynamic_pressure")
UNOBSERVED = 0.2  # a sigma, in radians or as a fraction, beyond which a quantity is not determined


class Points(NamedTuple):
    """Along each flight: (flights, points)."""

    unknowns: Array  # (4, ...), with the pressures over the total one
    mach: Array
    noise: Array  # likewise
    relative_sigma: Array


class Layouts(NamedTuple):
    """Each (layouts, ports)."""

    cone: Array
    clock: Array
    distance: Array


class Sensing(NamedTuple):
    points: Points
    gamma: float
    table: SurfaceTable | None
    mach_sigma: float  # relative, from the other sensors; infinite for the ports alone
    # The flow's direction, and its total, static and dynamic pressure; and their slopes to each unknown.
    flow: Array
    slopes: Array

    @classmethod
    def of(cls, points: Points, gamma: float, table: SurfaceTable | None = None, mach_sigma: float = np.inf) -> Self:
        return cls(points, gamma, table, mach_sigma, *_flow(points.unknowns, gamma))


@compiled
def _flow(unknowns: Array, gamma: float) -> tuple[Array, Array]:
    def flow(x: Array) -> Array:
        return jnp.append(flow_direction(x[0], x[1]), jnp.stack([x[2], x[3], dynamic_pressure(x[2], x[3], gamma)]))

    rows, shape = unknowns.reshape(4, -1).T, unknowns.shape[1:]
    return jax.vmap(flow)(rows).T.reshape(6, *shape), jax.vmap(jax.jacfwd(flow))(rows).T.reshape(4, 6, *shape)


def bound(sensing: Sensing, layouts: Layouts, lose_one: bool = False) -> Array:
    """Each layout's mean sigmas along its worst flight, (layouts, 3). That of dynamic pressure is relative."""
    if not lose_one:
        return _worst(sensing, _ports(layouts))
    fewer = (Layouts(*(np.delete(each, port, axis=1) for each in layouts)) for port in range(layouts.cone.shape[1]))
    return np.max([bound(sensing, each) for each in fewer], axis=0)


def along(sensing: Sensing, layouts: Layouts) -> Array:
    """At every point: (3, flights, points, layouts)."""
    return np.array(compiled(_sigmas)(sensing, _ports(layouts)))


def _ports(layouts: Layouts) -> Array:
    """In NumPy, because XLA would compute each sine again at every point."""
    cone, clock, distance = (each.T for each in layouts)
    right, down, across = np.sin(clock), np.cos(clock), np.sin(cone)
    return np.array([np.sqrt(1 - across**2), across * right, across * down, distance, right, down])


@compiled
def _worst(sensing: Sensing, ports: Array) -> Array:
    share = np.full(sensing.flow.shape[-1], 1 / sensing.flow.shape[-1])
    return jnp.stack([(share @ each).max(axis=0) for each in _sigmas(sensing, ports)], axis=-1)


def _sigmas(sensing: Sensing, ports: Array) -> tuple[Array, ...]:
    flow, slopes, points = jax.tree.map(lambda each: each[..., None], (sensing.flow, sensing.slopes, sensing.points))
    sensing, rows = sensing._replace(flow=flow, slopes=slopes), []

    def pressure(
        port: Array, forward: Array, right: Array, down: Array, total: Array, static: Array, dynamic: Array
    ) -> Array:
        found = newtonian_pressure(total, static, port[0] * forward + port[1] * right + port[2] * down)
        if sensing.table is None:
            return found
        return found + dynamic * sensing.table.departure(points.mach, (forward, right, down), *port[3:])

    for port in jnp.swapaxes(ports, 0, 1):
        value, row = pressure(port, *sensing.flow), []
        for axis, moved in enumerate([(0, 1, 2), (0, 1, 2), (3, 5), (4, 5)]):  # what each unknown changes

            def varied(*parts: Array, port: Array = port, moved: tuple[int, ...] = moved) -> Array:
                return pressure(port, *(dict(enumerate(sensing.flow)) | dict(zip(moved, parts, strict=True))).values())

            row.append(jax.jvp(varied, [sensing.flow[n] for n in moved], [sensing.slopes[axis, n] for n in moved])[1])
        rows.append((1 / (points.noise**2 + (points.relative_sigma * value) ** 2), row))
    return _solve(_information(rows, sensing), list(sensing.slopes[:, 5] / sensing.flow[5]))


def _information(rows: list[tuple[Array, list[Array]]], sensing: Sensing) -> list[list[Array]]:
    """Its lower triangle. The unit matrix is the solver's very weak prior, which keeps an unseen direction finite."""
    # Static over total pressure goes as the inverse square of Mach number.
    rows = [*rows, (0.25 / sensing.mach_sigma**2, [0.0, 0.0, -1.0, 1 / sensing.flow[4]])]
    return [
        [sum(weight * row[i] * row[j] for weight, row in rows) + float(i == j) for j in range(i + 1)] for i in range(4)
    ]


def _solve(information: list[list[Array]], gradient: list[Array]) -> tuple[Array, ...]:
    """By elimination, written out: a library's solver would be called for each small matrix in turn."""
    lower, sides = [list(line) for line in information], [list(np.eye(4)[0]), list(np.eye(4)[1]), list(gradient)]
    variances: list[Array] = [0.0] * 3
    for k in range(4):
        inverse = 1 / lower[k][k]
        variances = [total + side[k] ** 2 * inverse for total, side in zip(variances, sides, strict=True)]
        for i in range(k + 1, 4):
            factor = lower[i][k] * inverse
            for side in sides:
                side[i] = side[i] - factor * side[k]
            for j in range(k + 1, i + 1):
                lower[i][j] = lower[i][j] - factor * lower[j][k]
    return tuple(jnp.sqrt(each) for each in variances)
