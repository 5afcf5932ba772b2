"""The radius of the ground, from a map."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.ndimage import distance_transform_edt, map_coordinates

from recon.formats import units
from recon.formats.documents import Section
from recon.formats.keys import LengthSigma
from recon.formats.rasters import Graticule, Projection, read_raster
from recon.formats.tables.sources import Sources
from recon.physics.planet import Planet
from recon.planets.constants import check_radius
from recon.planets.datum_names import parse_datum
from recon.planets.datums import Datum
from recon.runtime import Array, Floats

_MARGIN = 8  # cells, beyond which a cubic spline does not feel an edge
_FILLS = (-9999.0, -32767.0, -32768.0, -99999.0)
_SAMPLED = 1000  # rows or columns that describe a whole map


class TerrainFile(Section):
    file: str
    variable: str | None = None
    unit: str | None = None
    fill_value: float | None = None
    datum: str | None = None
    latitude: Literal["planetocentric", "geodetic"] | None = None
    sigma: LengthSigma = 0.0


@dataclass(frozen=True)
class Terrain:
    grid: Graticule | Projection
    metres: Array
    datum: Datum | None  # which they are heights above; None if they are radii
    squash: float  # the tangent of planetocentric latitude over that of the map's

    def radius(self, points: Floats) -> tuple[Floats, Array]:
        """Below points in the planet's frame, by a cubic spline; and whether each is on the map."""
        (latitude, longitude), (row, column) = _angles(points), self._cells(points)
        (rows, columns), wraps = self.metres.shape, self.grid.wraps
        on_map = (np.abs(row - (rows - 1) / 2) <= rows / 2) & (
            wraps | (np.abs(column - (columns - 1) / 2) <= columns / 2)
        )
        if wraps:
            column = (column - column.flat[0] + columns / 2) % columns - columns / 2 + column.flat[0]
        row, column = np.clip(row, 0, rows - 1), column if wraps else np.clip(column, 0, columns - 1)
        first, last = (
            [int(end(each)) + way * _MARGIN for each in (row, column)] for end, way in ((np.min, -1), (np.max, 1))
        )
        window = self.metres.take(range(first[0], last[0]), 0, mode="clip")
        window = window.take(range(first[1], last[1]), 1, mode="wrap" if wraps else "clip")
        cells, holes = [row - first[0], column - first[1]], np.isnan(window)
        if holes.all():
            window = np.full(window.shape, np.nanmean(self._sample()))
        elif holes.any():
            window = window[tuple(distance_transform_edt(holes, return_distances=False, return_indices=True))]
        ground = map_coordinates(window, cells, mode="nearest") + self._level(latitude, longitude)
        return ground, on_map & (map_coordinates(holes.astype(float), cells, order=1, mode="nearest") == 0)

    def cell(self, point: Floats) -> float:
        """The length of the longer side of a cell, near a point."""
        level = np.linalg.svd(point[None])[2][1:]  # two directions across the vertical
        cells = np.array(self._cells(np.vstack([point, point + level])))
        return float(1 / np.linalg.svd(cells[:, 1:] - cells[:, :1])[1].min().clip(1e-6))

    def roughness(self) -> float:
        """Of the relief between the nodes: half of the error of a cubic through every other node.

        Over most ground, relief is nearly in proportion to distance.
        """
        stride = [max(count // _SAMPLED, 1) for count in self.metres.shape]
        misses = []
        for lines in (self.metres[:: stride[0]], self.metres.T[:: stride[1]]):
            if lines.shape[1] > 6:
                cubic = (9 * (lines[:, 2:-4] + lines[:, 4:-2]) - lines[:, :-6] - lines[:, 6:]) / 16
                misses.append((lines[:, 3:-3] - cubic).ravel())
            else:
                misses.append(np.diff(lines, 2).ravel() / 2)
        squares = np.concatenate(misses) ** 2
        return float(np.sqrt(np.nansum(squares) / max(np.isfinite(squares).sum(), 1)) / 2)

    def overview(self, latitude: float, longitude: float) -> tuple[float, float]:
        """The mean radius and the sigma of the whole map, with its datum as at one place."""
        sample = self._sample()
        return float(np.nanmean(sample) + self._level(latitude, longitude)), float(np.nanstd(sample))

    def _sample(self) -> Array:
        known = self.metres[np.isfinite(self.metres)]
        return known[:: max(len(known) // _SAMPLED**2, 1)]

    def _level(self, latitude: Array, longitude: Array) -> Array:
        return 0.0 if self.datum is None else self.datum.radius(latitude, longitude)

    def _cells(self, points: Floats) -> tuple[Floats, Floats]:
        return self.grid.place(*np.degrees(_angles(points / [1, 1, self.squash])))


def load_terrain(sources: Sources, key: str, section: TerrainFile, name: str, planet: Planet) -> Terrain:
    raster = read_raster(
        sources.path_of(key, section.file), [section.variable] if section.variable else ["radius", "height"]
    )
    for path in raster.files:
        sources.record(path)
    unit = section.unit or ("m" if units.is_blank(raster.unit) else str(raster.unit))
    try:
        metres = units.convert_column(np.where(raster.values == section.fill_value, np.nan, raster.values), unit, "m")
    except ValueError as error:
        raise sources.error(f"{key}.unit", str(error)) from None
    if np.isnan(metres).all():
        raise sources.error(f"{key}.fill_value", "leaves no value in the map")
    low, middle, high = np.nanquantile(metres, [0, 0.5, 1])
    if high - low > 0.009 * planet.equatorial_radius + planet.equatorial_radius - planet.polar_radius or low in _FILLS:
        problem = f"its values run from {low:.7g} to {high:.7g} m; if one of those means missing, set {key}.fill_value"
        raise sources.error(f"{key}.file", problem)
    datum = None
    if raster.name == "radius" or middle > planet.polar_radius / 2:
        check_radius(sources, f"{key}.file", middle, name, planet)
        if section.datum is not None:
            raise sources.error(f"{key}.datum", "not used, because the map gives radii")
    else:
        try:
            datum = parse_datum(section.datum or "ellipsoid", lambda: (name, planet))
        except ValueError as error:
            raise sources.error(f"{key}.datum", str(error)) from None
        if datum.kind == "unstated":
            raise sources.error(f"{key}.datum", "must be a surface")
        if section.datum is None and name == "mars":
            sources.doubts.append(
                f"{key}: its heights were taken as above the ellipsoid, but most maps of Mars use the areoid; "
                f"set {key}.datum"
            )
    geodetic = raster.geodetic
    if geodetic is None:
        geodetic = datum is not None and datum.kind == "ellipsoid" and not datum.is_sphere
    geodetic = geodetic if section.latitude is None else section.latitude == "geodetic"
    return Terrain(
        raster.grid, metres, datum, (planet.polar_radius / planet.equatorial_radius) ** 2 if geodetic else 1.0
    )


def _angles(points: Floats) -> tuple[Floats, Floats]:
    x, y, z = np.moveaxis(points, -1, 0)
    return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
