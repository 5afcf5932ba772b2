"""Profiles from a reconstruction or an ensemble file."""

import numpy as np
import xarray as xr

from recon.atmospheres.datums import UNSTATED
from recon.atmospheres.profiles import Profiles
from recon.errors import InputError
from recon.io import units
from recon.io.profile_tables import Found
from recon.runtime import Array, Floats

WINDS = ("wind_north", "wind_east")


def from_reconstruction(result: xr.Dataset, name: str) -> Found:
    """Winds count only where the data determined them."""
    if (levels := result.sizes.get("profile_altitude", 0)) < 2:
        raise InputError(f"{name}: its density is determined at {levels} altitudes, which is too few levels")

    def passing(values: Array) -> Floats:
        return np.asarray(np.interp(result["profile_time"], result["time"], values))

    wind = [passing(np.where(result[f"{key}_determined"] == 1, result[key], np.nan)) for key in WINDS]
    place = [passing(np.unwrap(np.radians(result[key].to_numpy()))) for key in ("latitude", "longitude")]
    parts = (result[key].to_numpy() for key in ("profile_altitude", "profile_density", "log_density_covariance"))
    altitude, density, covariance = parts
    profile = Profiles(name, UNSTATED, altitude, np.log(density)[None], covariance, np.array([wind]), np.array(place))
    return Found([profile], result.attrs["planet"], f"{result.attrs['datum_radius']:.15g} m")


def is_ensemble(dataset: xr.Dataset) -> bool:
    return "density" in dataset and "altitude" in dataset["density"].dims and "altitude" in dataset.variables


def in_si(dataset: xr.Dataset, key: str, target: str, name: str) -> Floats:
    if (unit := dataset[key].attrs.get("units")) is None:
        raise InputError(f"{name}: {key} has no attribute 'units'; give it one, such as {target!r}")
    try:
        return np.asarray(units.convert_column(dataset[key].to_numpy().astype(float), str(unit), target))
    except ValueError as error:
        raise InputError(f"{name}: {key}: {error}") from None


def ensemble_arrays(dataset: xr.Dataset, name: str) -> tuple[Floats, Floats | None, Floats, Floats | None]:
    """Altitude, downrange, and density and wind against member, column and level."""
    dimensions = dataset["density"].dims
    if len(others := [each for each in dimensions if each not in ("altitude", "downrange")]) > 1:
        raise InputError(f"{name}: density lies along {', '.join(map(str, dimensions))}; it needs member and altitude")
    order = [*others, *(each for each in ("downrange", "altitude") if each in dimensions)]
    keys = [
        "density",
        *(WINDS if all(key in dataset and set(dataset[key].dims) == set(order) for key in WINDS) else ()),
    ]
    dataset = dataset[keys].sortby(order[len(others) :]).transpose(*order)
    altitude = in_si(dataset, "altitude", "m", name)
    downrange = in_si(dataset, "downrange", "m", name) if "downrange" in dimensions else None
    if not all((np.diff(axis) > 0).all() for axis in (altitude, () if downrange is None else downrange)):
        raise InputError(f"{name}: an altitude or a downrange is repeated or missing")
    if len(altitude) < 2 or not dataset["density"].size:
        raise InputError(f"{name}: has too few levels, or no members")
    shape = (-1, 1 if downrange is None else len(downrange), len(altitude))
    density, *wind = (in_si(dataset, key, "kg/m^3" if key == "density" else "m/s", name).reshape(shape) for key in keys)
    return altitude, downrange, density, np.array(wind) if wind else None


def place_of(dataset: xr.Dataset) -> Floats | None:
    """From scalar variables or attributes, in degrees."""
    angles = [np.asarray(dataset.get(key, dataset.attrs.get(key))) for key in ("latitude", "longitude")]
    if not all(angle.ndim == 0 and angle.dtype.kind in "fiu" for angle in angles):
        return None
    return np.asarray(np.radians(np.array(angles, float)))
