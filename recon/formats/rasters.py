"""Maps of one quantity: a netCDF variable on latitude and longitude, a PDS3 or PDS4 image, or a GeoTIFF."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from recon.errors import InputError, first_line, nearest
from recon.formats import limits, units
from recon.formats.netcdf import check_whole, is_netcdf
from recon.formats.tables.pds import product as pds
from recon.formats.text import head_of
from recon.runtime import Array, Floats

_FEWEST = 4  # rows and columns
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_AXES = {"latitude": ("latitude", "lat"), "longitude": ("longitude", "lon", "long")}
_BOUNDS = ("MAXIMUM_LATITUDE", "MINIMUM_LATITUDE", "WESTERNMOST_LONGITUDE", "EASTERNMOST_LONGITUDE")


@dataclass(frozen=True)
class Graticule:
    """The latitude of each row and the longitude of each column, in degrees."""

    latitude: Floats
    longitude: Floats

    @property
    def wraps(self) -> bool:
        return bool(abs(np.ptp(self.longitude) * len(self.longitude) / (len(self.longitude) - 1) - 360) < 1e-3)

    def place(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        middle = (self.longitude[0] + self.longitude[-1]) / 2
        return _index(self.latitude, latitude), _index(self.longitude, (longitude - middle + 180) % 360 - 180 + middle)


@dataclass(frozen=True)
class Projection:
    system: str  # as well-known text
    to_pixels: Floats  # (2, 3): column and row, from x, y and one
    wraps = False

    def place(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        from rasterio import crs, warp

        system = crs.CRS.from_wkt(self.system)
        shape = {
            key: value for key, value in system.to_dict().items() if key in ("R", "a", "b", "rf", "ellps", "datum")
        }
        angles = crs.CRS.from_dict(shape | {"proj": "longlat"})
        x, y = warp.transform(angles, system, ((longitude + 180) % 360 - 180).ravel(), latitude.ravel())
        column, row = (self.to_pixels @ [x, y, np.ones(len(x))] - 0.5).reshape(2, *latitude.shape)
        return row, column


@dataclass(frozen=True)
class Raster:
    values: Array  # NaN where missing
    unit: str | None
    grid: Graticule | Projection  # its `place` gives the row and the column of points, from their degrees
    files: list[Path]
    name: str = ""  # of a netCDF variable
    geodetic: bool | None = None  # whether its latitudes are, if the file says


def read_raster(path: Path, names: list[str]) -> Raster:
    """From netCDF, the first of the variables `names` that it has."""
    head = head_of(path, 100)
    try:
        with warnings.catch_warnings(action="ignore"):
            raster = _from_netcdf(path, names) if is_netcdf(head) else _from_image(path, head)
    except InputError:
        raise
    except Exception as error:  # the C libraries' errors come in many classes
        raise InputError(f"{path}: this cannot be read as a map ({first_line(error.__cause__ or error)})") from None
    if min(raster.values.shape) < _FEWEST:
        raise InputError(f"{path}: a map needs at least {_FEWEST} rows and {_FEWEST} columns")
    if np.isnan(raster.values).all():
        raise InputError(f"{path}: every value is missing")
    return raster


def _from_netcdf(path: Path, names: list[str]) -> Raster:
    import xarray as xr

    check_whole(path)
    with xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False) as dataset:
        known = {str(name).lower(): name for name in dataset.variables}
        if (name := next((name.lower() for name in names if name.lower() in known), None)) is None:
            raise InputError(f"{path}: there is no variable {' or '.join(names)}; {nearest(names[0], known)}")
        variable, axes = dataset[known[name]].squeeze(), {}
        for axis, spellings in _AXES.items():
            found = [dataset[known[each]] for each in spellings if each in known]
            if not found or found[0].ndim != 1 or found[0].dims[0] not in variable.dims or variable.ndim != 2:
                raise InputError(f"{path}: {name} must lie along latitude and longitude, each a variable of its own")
            axes[found[0].dims[0]] = _degrees(path, axis, found[0].to_numpy(), found[0].attrs.get("units", "deg"))
        limits.check_bytes(path, 8 * variable.size)
        values = variable.transpose(*axes).to_numpy().astype(float)
        return Raster(values, variable.attrs.get("units"), Graticule(*axes.values()), [path], name)


def _degrees(path: Path, axis: str, values: Array, unit: str) -> Floats:
    degrees = np.degrees(units.convert(values.astype(float), unit, "rad"))
    degrees = np.unwrap(degrees, period=360) if axis == "longitude" else degrees
    if not ((np.diff(degrees) > 0).all() or (np.diff(degrees) < 0).all()):
        raise InputError(f"{path}: {axis} must rise or fall steadily")
    if axis == "latitude" and np.abs(degrees).max() > 90 + 1e-6:
        raise InputError(f"{path}: latitude reaches {np.abs(degrees).max():g} deg; check its unit")
    return np.asarray(degrees)


def _from_image(path: Path, head: bytes) -> Raster:
    if not head.startswith(_TIFF) and not pds.is_label(path, head):
        if not (labels := pds.labels_beside(path)):
            raise InputError(f"{path}: a map must be netCDF, GeoTIFF, or a PDS3 or PDS4 image with its label")
        path = labels[0]
    try:
        import rasterio
    except ImportError:
        raise InputError(f'{path}: reading it needs rasterio; run pip install "edl-recon[terrain]"') from None
    text = head_of(path, 100_000).decode("latin-1")
    # Naming the driver keeps GDAL from taking the file for one of its formats that point to others.
    driver = "GTiff" if head.startswith(_TIFF) else "PDS4" if text.lstrip().startswith("<") else "PDS"
    with rasterio.open(path.absolute(), driver=driver) as image:
        limits.check_bytes(path, 8 * image.width * image.height)
        values = image.read(1, masked=True).astype(float).filled(np.nan) * image.scales[0] + image.offsets[0]
        grid = _labelled_bounds(text, values.shape) if driver == "PDS" else None
        stated = re.search(r'^\s*UNIT\s*=\s*"?([A-Za-z]+)', text, re.MULTILINE) if driver == "PDS" else None
        shape = image.crs.to_dict() if image.crs else {}
        flattened = bool(shape.keys() & {"rf", "ellps", "datum"}) or shape.get("a") != shape.get("b")
        unit, files = stated[1] if stated else image.units[0], [Path(each) for each in image.files]
        return Raster(values, unit, grid or _georeference(path, image), files, "", flattened and driver != "PDS")


def _labelled_bounds(label: str, shape: tuple[int, ...]) -> Graticule | None:
    """Of a cylindrical PDS3 map. Archives count its projection offsets from 0, 0.5 or 1, so the bounds are safer."""

    def number(key: str) -> float:
        found = re.search(rf"^\s*{key}\s*=\s*([-+.\dEe]+)", label, re.MULTILINE)
        return float(found[1]) if found else np.nan

    (north, south, west, east), resolution = map(number, _BOUNDS), number("MAP_RESOLUTION")
    cylindrical = re.search(r"MAP_PROJECTION_TYPE\s*=\s*.?(SIMPLE.CYL|EQUIRECT)", label)
    westward = re.search(r"POSITIVE_LONGITUDE_DIRECTION\s*=\s*.?WEST", label)
    if not cylindrical or np.isnan(north + south + west + east):
        return None
    west, east = (-west, -east) if westward else (west, east)
    east += 360 * (east <= west)
    # The bounds are the outer edges of the pixels, unless the resolution shows them to be centres.
    inset = 0.0 if abs((north - south) * resolution - (shape[0] - 1)) < 0.25 else 0.5
    rows, columns = ((np.arange(count) + inset) / (count - 1 + 2 * inset) for count in shape)
    return Graticule(north + rows * (south - north), west + columns * (east - west))


def _georeference(path: Path, image: Any) -> Graticule | Projection:
    place = image.transform
    if place.is_identity:
        raise InputError(f"{path}: it does not say where on the planet it lies")
    if image.crs is not None and image.crs.is_projected:
        return Projection(image.crs.to_wkt(), np.reshape((~place)[:6], (2, 3)))
    rows, columns = (np.arange(count) + 0.5 for count in image.shape)
    if place.b or place.d or np.abs(place.f + place.e * rows).max() > 90 + 1e-6:
        raise InputError(f"{path}: its axes are not latitude and longitude, and it names no projection")
    return Graticule(place.f + place.e * rows, place.c + place.a * columns)


def _index(axis: Floats, values: Floats) -> Floats:
    from scipy.interpolate import make_interp_spline

    order = np.argsort(axis)
    return np.asarray(make_interp_spline(axis[order], order, k=1)(values))
