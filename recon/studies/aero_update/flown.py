"""What one reconstruction says of each coefficient's error."""

import json
from typing import Any

import numpy as np
import xarray as xr

from recon.quantities import MOMENTS
from recon.runtime import Array, Floats
from recon.studies.aero_update.combination import Flown
from recon.vehicle.database import Grid, incidence, tabulated

_LEAST_ANGLE = np.radians(3)  # below which a moment is more an asymmetry than an error of the table
_NUDGE = np.radians(0.5)
_DRAG_SHARE = 0.9  # of the variance of a dynamic pressure from drag: the database's, which all flights share


def case_of(result: xr.Dataset) -> Any:
    return json.loads(result.attrs["settings"])["case"]


def as_curve(sigma: Any) -> dict[str, list[float]]:
    return sigma if isinstance(sigma, dict) else {"mach": [1.0], "value": [sigma]}


def forces(result: xr.Dataset, grid: Grid) -> dict[str, Flown]:
    """For each force coefficient that it determined, while a port or a density sensor was reading."""
    if not (reading := _reading(result)).any():
        return {}
    mach, angle, shared = result["mach"].to_numpy(), _incidence(result)[0], _shared(result)
    table = {"axial": result["database_axial_coefficient"].to_numpy(), "normal": tabulated(grid, mach, angle)[:, 1]}
    found = {}
    for axis in (axis for axis in table if f"{axis}_coefficient_determined" in result):
        used = case_of(result)["aerodynamics"][f"{axis}_relative_sigma"]
        name, prior = f"{axis}_coefficient", np.interp(mach, used["mach"], used["value"])
        with np.errstate(all="ignore"):
            error = result[name].to_numpy() / table[axis] - 1
            sigma = result[f"{name}_sigma"].to_numpy() / np.abs(table[axis])
        if (known := reading & (result[f"{name}_determined"] == 1).to_numpy() & (sigma < 0.8 * prior)).any():
            found[axis] = Flown(*(part[known] for part in (mach, angle, error, sigma, prior, shared)))
    return found


def moment(result: xr.Dataset, grid: Grid, unit: float) -> Flown | None:
    """What is to be added to Cm in the plane of the flow, in this `unit`."""
    if MOMENTS[1] not in result or not grid[2][..., 2].any():
        return None
    mach, (angle, shares) = result["mach"].to_numpy(), _incidence(result)
    value, sigma = (np.array([result[name + end].to_numpy() for name in MOMENTS[1:]]) for end in ("", "_sigma"))
    below, table, above = (tabulated(grid, mach, angle + step)[:, 2] for step in (-_NUDGE, 0, _NUDGE))
    swing = (
        (above - below) / (2 * _NUDGE) * np.radians(np.hypot(result["angle_of_attack_sigma"], result["sideslip_sigma"]))
    )
    error, variance = (
        np.sum(value * shares, axis=0) - table,
        np.sum((sigma * shares) ** 2, axis=0) + np.asarray(swing) ** 2,
    )
    stated = as_curve(case_of(result)["aerodynamics"]["moment_sigma"])
    prior = np.interp(mach, stated["mach"], stated["value"])
    of_pressure = ((error + table) * (result["dynamic_pressure_sigma"] / result["dynamic_pressure"]).to_numpy()) ** 2
    shared = np.minimum(of_pressure / variance, 1.0) * np.where(_reading(result), _shared(result), _DRAG_SHARE)
    # The filter does not weigh a moment against its prior, as it does a force.
    gain = prior**2 / (prior**2 + variance)
    parts = mach, angle, gain * error / unit, np.sqrt(gain * variance) / unit, prior / unit, shared
    known = (gain > 0.36) & (angle > _LEAST_ANGLE) & (angle <= grid[1][-1])
    return Flown(*(part[known] for part in parts)) if known.any() else None


def _incidence(result: xr.Dataset) -> tuple[Floats, Floats]:
    level = xr.zeros_like(result["mach"])
    return incidence(*(np.radians(result.get(key, level).to_numpy()) for key in ("angle_of_attack", "sideslip")))


def _reading(result: xr.Dataset) -> Array:
    time = result["time"].to_numpy()
    reading = np.zeros(len(time), bool)
    for sensor in (name for name in ("fads", "density_sensor") if f"{name}_rejected" in result):
        used = result[f"{sensor}_innovation"].notnull() & (result[f"{sensor}_rejected"] == 0)
        moments = result[f"{sensor}_time"].to_numpy()[used.any(f"{sensor}_channel")]
        reading |= np.searchsorted(moments, time + 0.5) > np.searchsorted(moments, time - 0.5)
    return reading


def _shared(result: xr.Dataset) -> Floats:
    """The ports' model error is the shape's, so every flight shares it. Their calibration is each flight's own."""
    mach = result["mach"].to_numpy()
    if (fads := case_of(result)["fads"]) is None:
        return np.zeros(len(mach))
    curves = [fads[key] for key in ("model_relative_sigma", "common_relative_sigma") if key in fads]
    model = np.linalg.norm([np.interp(mach, each["mach"], each["value"]) for each in curves], axis=0)
    return np.asarray(model**2 / np.maximum(model**2 + fads["scale"] ** 2, 1e-30))
