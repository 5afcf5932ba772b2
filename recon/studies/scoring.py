"""An estimate's errors against a truth. The windows and units are those of Dutta (2013), Tables 7 and 8."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from recon.errors import InputError
from recon.quantities import SERIES, STABILITY
from recon.runtime import Array, Floats

_WINDOW_PRESSURE = 850.0  # Pa; or a fifth of the peak, on a gentler flight
_THIN_AIR_PRESSURE = 1.0  # Pa
_EDGE = 1.0  # s left out at each end
_OPENING = 9.0  # s left out after the parachute is open


class Quantity(NamedTuple):
    variable: str
    unit: str  # of its error
    window: str = "dense"
    objective: float | None = None  # MSL's, for its air data: in degrees, or as a fraction of the true value


QUANTITIES = {
    "radius": Quantity("radius", "m", "whole"),
    "speed": Quantity("speed", "m/s", "whole"),
    "density": Quantity("density", "%"),
    "upper_density": Quantity("density", "%", "thin"),
    "temperature": Quantity("temperature", "K"),
    "angle_of_attack": Quantity("angle_of_attack", "deg", objective=0.5),
    "sideslip": Quantity("sideslip", "deg", objective=0.5),
    "dynamic_pressure": Quantity("dynamic_pressure", "% of peak", objective=0.02),
    "mach": Quantity("mach", "1"),
    "axial_coefficient": Quantity("axial_coefficient", "1"),
    "wind_north": Quantity("wind_north", "m/s"),
    "wind_east": Quantity("wind_east", "m/s"),
    "pitching_moment_coefficient": Quantity("pitching_moment_coefficient", "1"),
    "yawing_moment_coefficient": Quantity("yawing_moment_coefficient", "1"),
    **{name: Quantity(name, variable.unit, "cycles") for name, variable in STABILITY.items()},
    "descent_density": Quantity("density", "%", "descent"),
    "descent_wind_north": Quantity("wind_north", "m/s", "descent"),
    "descent_wind_east": Quantity("wind_east", "m/s", "descent"),
    "drag_area": Quantity("drag_area", "%", "descent"),
    "heat_flux": Quantity("heat_flux", "%"),
}
STATISTICS = {
    "rms": "RMS error",
    "nees": "mean square of error over sigma",
    "within_1_sigma": "fraction of errors within one sigma",
    "within_2_sigma": "fraction of errors within two sigmas",
    "within_3_sigma": "fraction of errors within three sigmas",
    "within_objective": "fraction of errors within the objective",
    "given": "fraction of the scored times at which there is an estimate",
}


class Errors(NamedTuple):
    """At the scored times that have an estimate, in the variable's own unit."""

    error: Floats
    sigma: Floats  # NaN if the estimate has none
    true: Floats
    given: float


def columns_of(estimate: Any) -> dict[str, Floats]:
    """The columns of an estimator's result that can be scored, in order of time. A heading may give a unit."""
    if not isinstance(estimate, pd.DataFrame | xr.Dataset | Mapping):
        raise InputError(f"the estimator must return a DataFrame, a Dataset or a dict, not {type(estimate).__name__}")
    if isinstance(estimate, pd.DataFrame) and estimate.index.name == "time":
        estimate = estimate.reset_index(drop="time" in estimate)
    keys = estimate.variables if isinstance(estimate, xr.Dataset) else estimate
    variables = {quantity.variable for quantity in QUANTITIES.values()} - set(
        STABILITY if "stability_start" in keys else ()
    )
    columns = {}
    for key in keys:
        name, _, unit = str(key).removesuffix("]").partition(" [")
        if name == "time" or name.removesuffix("_sigma") in variables:
            columns[name] = np.asarray(estimate[key], float)
            target = "s" if name == "time" else (SERIES | STABILITY)[name.removesuffix("_sigma")].unit
            if unit and unit != target:
                raise InputError(f"the estimator's {key!r} must be in {target}")
    if "time" not in columns or not variables & set(columns):
        raise InputError(f"the estimator's result needs 'time', and at least one of {', '.join(sorted(variables))}")
    for name, values in columns.items():
        if values.shape != columns["time"].shape or values.ndim != 1 or len(values) < 2:
            raise InputError(f"the estimator's {name!r} must have one value for each of two or more times")
        if name.endswith("_sigma") and (values < 0).any():
            raise InputError(f"the estimator's {name!r} is negative")
    order = np.argsort(columns["time"])
    windows = [f"{name}{end}" for name in STABILITY for end in ("", "_sigma", "_determined")]
    windows = ["stability_start", "stability_end", *windows] if "stability_start" in keys else []
    return {name: values[order] for name, values in columns.items()} | {
        name: np.asarray(estimate[name], float) for name in windows
    }


def errors(estimate: Mapping[str, Array], truth: Mapping[str, Array]) -> dict[str, Errors]:
    """For each quantity that both have. Angles are in degrees. The estimate is interpolated to the truth's times."""
    time, pressure = truth["time"], truth["dynamic_pressure"]
    whole = (time >= time[0] + _EDGE) & (time <= time[-1] - _EDGE)
    dense = (pressure > min(_WINDOW_PRESSURE, pressure.max() / 5)) & ~np.isnan(truth.get("axial_coefficient", 0.0))
    thin = (pressure > _THIN_AIR_PRESSURE) & (np.cumsum(dense) == 0)
    opened = ~np.isnan(truth.get("drag_area", np.nan * time))
    descent = opened & (time > time[opened.argmax()] + _OPENING)
    windows, found = {"whole": True, "dense": dense, "cycles": dense, "thin": thin, "descent": descent}, {}
    for name, (variable, _, window, _) in QUANTITIES.items():
        rows = whole & windows[window] & ~np.isnan(truth.get(variable, np.nan))
        if window == "cycles" and "stability_start" in estimate and rows.any():
            found[name] = _over_cycles(estimate, truth, variable)
        elif variable in estimate and rows.any():
            sigmas = estimate.get(f"{variable}_sigma", np.full(len(estimate["time"]), np.nan))
            value, sigma = (
                np.interp(time[rows], estimate["time"], each, np.nan, np.nan) for each in (estimate[variable], sigmas)
            )
            given, true = np.isfinite(value), truth[variable][rows]
            found[name] = Errors((value - true)[given], sigma[given], true[given], float(given.mean()))
    return found


def _over_cycles(estimate: Mapping[str, Array], truth: Mapping[str, Array], name: str) -> Errors:
    """Of each window that is determined, against the truth's mean over it."""
    edges, known = (
        np.array([estimate["stability_start"], estimate["stability_end"]]).T,
        estimate[f"{name}_determined"] == 1,
    )
    true = np.array([np.nanmean(truth[name][first:last]) for first, last in np.searchsorted(truth["time"], edges)])
    return Errors((estimate[name] - true)[known], estimate[f"{name}_sigma"][known], true[known], float(known.mean()))


def score(estimate: Mapping[str, Array], truth: Mapping[str, Array]) -> dict[str, dict[str, float]]:
    """The STATISTICS that apply to each quantity."""
    scores = {}
    for name, (error, sigma, true, given) in errors(estimate, truth).items():
        quantity, found = QUANTITIES[name], {"given": given}
        scores[name] = found
        if not given:
            continue
        scale = {"%": true / 100, "% of peak": truth["dynamic_pressure"].max() / 100}.get(quantity.unit, 1.0)
        found["rms"] = float(np.sqrt(np.mean((error / scale) ** 2)))
        if quantity.objective is not None:
            limit = quantity.objective * (1.0 if quantity.unit == "deg" else true)
            found["within_objective"] = float(np.mean(np.abs(error) <= limit))
        if (stated := ~np.isnan(sigma)).any():
            distance = np.abs(error[stated]) / np.maximum(sigma[stated], 1e-100)
            found["nees"] = float(np.mean(distance**2))
            found |= {f"within_{k}_sigma": float(np.mean(distance <= k)) for k in (1, 2, 3)}
    return scores
