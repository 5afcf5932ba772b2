"""The ground under an altimeter's beams, as a plane at each footprint, with an error that wanders as that moves.

Terrain is far from linear until the position is known. So each plane is fitted to the map over the region where the
footprint may lie, and what it leaves out counts as error. As passes pin the path down, the region shrinks.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from recon.planets.terrain import Terrain
from recon.runtime import Array, Floats

LEAST_COSINE = np.cos(np.radians(75))  # of a beam's incidence; beyond it, the lie of the land decides the range
_CORRELATION = 0.7  # cells, of the relief between a map's nodes
_WIDEST_RELIEF = 10e3  # m, beyond which the ground gains no more height with distance
_UNMAPPED_REACH = 1 / 3  # correlation lengths. Without a map, a whole one would take in the landing place itself.
_MARKS = 15  # along a track, in each correlation length
_RADII = -np.log((np.arange(8) + 0.5) / 8)  # of discs, of which a share exp(-d) hold a point at the distance d
_UNSURVEYED_TIME = 10.0  # s for which the error lasts, before the path is known


class Path(NamedTuple):
    """An estimate of the flight, at every step."""

    time: Floats
    position: Floats
    body_to_inertial: Floats | None
    position_sigma: Floats  # about all axes together
    attitude_sigma: Floats


class Ground(NamedTuple):
    """For each step and beam. Vectors are in the planet's frame."""

    radius: Array  # at the footprint
    footprint: Array
    slope: Array
    sigma: Array  # of the ground about that plane; infinite off the map
    travel: Array  # correlation lengths since the start

    def outdates(self, old: Self, sampled: Array) -> bool:
        """Whether a pass over the `old` planes would be worth making again over these."""
        both = sampled & np.isfinite(self.sigma) & np.isfinite(old.sigma)
        if both.sum() < 0.98 * (sampled & (np.isfinite(self.sigma) | np.isfinite(old.sigma))).sum():
            return True
        miss = old.radius + np.sum(old.slope * (self.footprint - old.footprint), axis=-1) - self.radius
        new, before = (each.sigma[both] + 0.1 for each in (self, old))  # a tenth of a metre never matters
        if not len(new):
            return False
        return bool(np.mean((miss[both] / before) ** 2) > 0.5 or np.mean(np.abs(np.log(new / before))) > 0.2)


@dataclass(frozen=True)
class Surveyor:
    """Reads the ground along a path: off a map or, without one, from a sphere whose relief grows with distance."""

    terrain: Terrain | None
    radius: float  # of that sphere, or the map's mean
    sigma: float  # the map's relief between its nodes, or the sphere's slope
    arm: Array | None
    beams: Array | None  # unit vectors in body axes; None for a height
    rotation_rate: float

    def unsurveyed(self, time: Floats, sigma: Floats) -> Ground:
        """Level ground with this sigma, for the first pass."""
        nowhere, travel = np.zeros((*sigma.shape, 3)), np.outer(time, np.ones(sigma.shape[1])) / _UNSURVEYED_TIME
        return Ground(np.full(sigma.shape, self.radius), nowhere, nowhere, sigma, travel)

    def survey(self, path: Path, sampled: Array) -> Ground:
        """`sampled` marks the steps at which a beam has a sample. The others take the last such step's ground."""
        rows = np.flatnonzero(sampled) if sampled.any() else np.zeros(1, int)
        origins, directions = self._rays(path, rows)
        terrain = self.terrain
        ranges = cast_rays(origins, directions, lambda points: terrain.radius(points)[0] if terrain else self.radius)
        footprints = origins + ranges[..., None] * directions
        if self.terrain is None:
            lowest = origins[np.linalg.norm(origins[:, 0], axis=1).argmin(), 0]
            apart = np.linalg.norm(footprints - lowest * self.radius / np.linalg.norm(lowest), axis=-1)
            length = np.clip(apart, 1.0, _WIDEST_RELIEF)
            radius, slope, sigma = np.full(ranges.shape, self.radius), 0 * footprints, self.sigma * length
        else:
            cell = self.terrain.cell(footprints[-1, 0])
            spread = np.hypot(path.position_sigma[rows, None], ranges * path.attitude_sigma[rows, None]) + cell / 100
            radius, slope, scatter = _planes(self.terrain, footprints, spread)
            sigma, length = np.hypot(self.sigma, scatter), np.hypot(_CORRELATION * cell, spread)
        # Beams that close in on one spot share its error, though each has a term of its own.
        between = np.linalg.norm(footprints[:, :, None] - footprints[:, None], axis=-1)
        moves = np.linalg.norm(np.diff(footprints, axis=0, prepend=footprints[:1]), axis=-1) / length
        beams = zip(footprints.swapaxes(0, 1), moves.T, length.T, strict=True)
        visits = np.column_stack([_visits(*each, reach=1.0 if terrain else _UNMAPPED_REACH) for each in beams])
        sigma = sigma * np.sqrt(visits * np.exp(-between / length[..., None]).sum(axis=-1))
        latest = np.maximum(np.searchsorted(rows, np.arange(len(sampled)), side="right") - 1, 0)
        return Ground(*(part[latest] for part in (radius, footprints, slope, sigma, np.cumsum(moves, axis=0))))

    def _rays(self, path: Path, rows: Array) -> tuple[Floats, Floats]:
        to_fixed = Rotation.from_rotvec(np.outer(path.time[rows], [0, 0, -self.rotation_rate]))
        origins = to_fixed.apply(path.position[rows])
        directions = -(origins / np.linalg.norm(origins, axis=1, keepdims=True))[:, None]
        if path.body_to_inertial is not None:
            body = to_fixed * Rotation.from_quat(path.body_to_inertial[rows], scalar_first=True)
            origins = origins if self.arm is None else origins + body.apply(np.array(self.arm))
            if self.beams is not None:
                directions = np.stack([body.apply(beam) for beam in np.array(self.beams)], axis=1)
        return origins[:, None], directions


def cast_rays(origins: Floats, directions: Floats, ground: Callable[[Floats], Array], steps: int = 8) -> Floats:
    """The range to the ground, whose radius below any points is given. A beam that points too high gets a short one."""
    ranges, height = np.zeros(directions.shape[:-1]), np.linalg.norm(origins, axis=-1)
    for _ in range(steps):
        points = origins + ranges[..., None] * directions
        radii, below = np.linalg.norm(points, axis=-1), ground(points)
        ranges += (radii - below) / np.maximum(-np.sum(points * directions, axis=-1) / radii, LEAST_COSINE)
        ranges = np.minimum(ranges, 2 * np.abs(height - below) / LEAST_COSINE)
    return ranges


def _visits(track: Floats, moves: Floats, length: Floats, reach: float = 1.0) -> Floats:
    """How many times a beam passes each footprint. `moves` and `reach` are in correlation lengths.

    A swinging beam meets the same error again, where the filter expects a new one. Its variance is multiplied by
    this count, so that all the passes together weigh as one. Each part of the track counts by its correlation with
    the footprint. The count must be smooth: the ground does not jump with its sigma, and from that the filter would
    conclude that the error is small.
    """
    travel = np.cumsum(np.minimum(moves, 1.0))
    rows = np.searchsorted(travel, np.arange(0, max(travel[-1], 1e-9), 1 / _MARKS))
    marks, rows = KDTree(track[rows]), np.unique(rows)
    near = sum(marks.query_ball_point(track[rows], reach * each * length[rows], return_length=True) for each in _RADII)
    straight = 2 * reach * _RADII.sum() * _MARKS
    return np.asarray(np.interp(travel, travel[rows], np.maximum(near / straight, 1.0)))


def _planes(terrain: Terrain, footprints: Floats, spread: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean radius, the slope and the scatter of the map, over a normal spread about each footprint."""
    turn, count = np.pi * (3 - np.sqrt(5)), 16  # a sunflower's spiral, and its mirror image
    spiral = np.sqrt(-np.log((np.arange(count) + 0.5) / count)) * np.exp(1j * turn * np.arange(count))
    pattern = np.vstack([np.column_stack([sign * spiral.real, sign * spiral.imag]) for sign in (1, -1)])
    pattern = pattern @ np.linalg.inv(np.linalg.cholesky(pattern.T @ pattern / len(pattern))).T
    level = np.linalg.svd(footprints[..., None, :])[2][..., 1:, :]
    radii, _ = terrain.radius(footprints[..., None, :] + spread[..., None, None] * (pattern @ level))
    mean = radii.mean(axis=-1)
    rise = (radii - mean[..., None]) @ pattern / len(pattern)
    scatter = np.sqrt(np.maximum(radii.var(axis=-1) - np.sum(rise**2, axis=-1), 0.0))
    slope = (rise[..., None, :] @ level)[..., 0, :] / spread[..., None]
    return mean, slope, np.where(terrain.radius(footprints)[1], scatter, np.inf)
