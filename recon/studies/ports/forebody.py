"""A sphere-cone heat shield. A place on it is a distance from the axis, and a clock angle."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from recon.physics.interpolation import Grid
from recon.runtime import Array, Floats


class Forebody(NamedTuple):
    radius: float
    nose_radius: float
    half_angle: float

    def cone(self, distance: Array) -> Array:
        """Of the normal."""
        return np.minimum(np.arcsin(np.minimum(distance / self.nose_radius, 1.0)), np.pi / 2 - self.half_angle)

    def points(self, distance: Floats, clock: Floats) -> Floats:
        """In body axes from the nose, on the last axis."""
        cone = self.cone(distance)
        depth = self.nose_radius * (1 - np.cos(cone)) + (distance - self.nose_radius * np.sin(cone)) * np.tan(cone)
        return np.stack([-depth, distance * np.sin(clock), distance * np.cos(clock)], axis=-1)

    def crowding(self, distance: Floats, clock: Floats, spacing: float) -> Floats:
        """For each layout, the sum of what its pairs of ports lack of the spacing. Dutta's Eq. 36 has it reversed."""
        points, (first, second) = self.points(distance, clock), np.triu_indices(distance.shape[-1], 1)
        apart = np.linalg.norm(points[..., first, :] - points[..., second, :], axis=-1)
        return np.asarray(np.maximum(spacing - apart, 0).sum(axis=-1))


class SurfaceTable(NamedTuple):
    """Pressure coefficients over an axisymmetric forebody, less the Newtonian ones."""

    grid: Grid  # against log Mach, total angle of attack, distance, and the cosine of the angle from the windward ray
    mach: Array  # the table's own

    def departure(self, mach: Array, direction: tuple[Array, Array, Array], distance: Array, *clock: Array) -> Array:
        """`clock` is that angle's sine and cosine."""
        forward, right, down = direction
        across = jnp.sqrt(right**2 + down**2 + 1e-12)
        windward = (right * clock[0] + down * clock[1]) / across
        return self.grid(jnp.log(mach), jnp.arctan2(across, forward), distance, windward)
