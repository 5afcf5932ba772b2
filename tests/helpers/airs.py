"""Profiles with known statistics, made without the product."""

import numpy as np
import xarray as xr

ALTITUDE = np.arange(0, 100.1e3, 1e3)
MEAN = 0.015 * np.exp(-ALTITUDE / 9e3)


def markov(members, length=8e3, seed=0, altitude=ALTITUDE):
    """Unit variance, by the recursion."""
    draws = np.random.default_rng(seed).standard_normal((members, len(altitude)))
    for level, kept in enumerate(np.exp(-np.diff(altitude) / length), 1):
        draws[:, level] = kept * draws[:, level - 1] + np.sqrt(1 - kept**2) * draws[:, level]
    return draws


def ensemble(density, altitude=ALTITUDE, **attributes):
    variables = {"density": (("member", "altitude"), np.atleast_2d(density), {"units": "kg m-3"})}
    coordinates = {"altitude": ("altitude", altitude, {"units": "m"})}
    return xr.Dataset(variables, coordinates, {"planet": "mars", "datum": "MOLA areoid"} | attributes)


def reconstruction(density, covariance, latitude=0.0, altitude=ALTITUDE):
    """As much of one as a fit reads."""
    time, levels = np.arange(len(altitude), dtype=float), ["profile_altitude", "profile_altitude_2"]
    variables = {"profile_time": (levels[0], time), "profile_density": (levels[0], density)}
    variables["log_density_covariance"] = (levels, covariance)
    along = {"latitude": latitude, "longitude": 0, "wind_north": 0, "wind_east": 40}
    along |= {"wind_north_determined": 0, "wind_east_determined": 1}
    variables |= {name: ("time", np.full(len(time), value)) for name, value in along.items()}
    attributes = {"kind": "reconstruction", "planet": "mars", "datum_radius": 3396200.0, "warnings": ""}
    return xr.Dataset(variables, {"time": time, levels[0]: altitude}, attributes)


def lag_correlation(values, lag):
    return np.diag(np.corrcoef(values.T), lag).mean()
