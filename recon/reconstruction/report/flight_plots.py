"""Plots of what a reconstruction found."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from recon.quantities import SERIES, northward, vertical
from recon.reconstruction.report.summary import event_title
from recon.report import look
from recon.runtime import Array, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {
    "axial_coefficient": "Axial coefficient CA",
    "normal_coefficient": "Normal coefficient CN",
    "side_coefficient": "Side coefficient CY",
    "rolling_moment_coefficient": "Rolling moment Cl",
    "pitching_moment_coefficient": "Pitching moment Cm",
    "yawing_moment_coefficient": "Yawing moment Cn",
    "wind_north": "Wind to the north",
    "wind_east": "Wind to the east",
    "wind_down": "Wind downwards",
    "flight_path_angle": "Flight-path angle",
    "load_factor": "Load [Earth g]",
}
_UNITS = {"altitude": (1e-3, "km"), "geodetic_height": (1e-3, "km"), "heat_flux": (1e-4, "W/cm²")}
_MACH_TICKS = (0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 20, 30, 50)
_MARKERS = {"peak_load": "^", "highest_point": "s", "lowest_point": "s", "parachute": "v", "engine_start": "D"}
ELAPSED = "Time since entry [s]"


def history(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """A variable against time."""
    (value, sigma, label), known = _series(result, name), determined(result, name)
    if name in ("yaw", "roll", "bank_angle"):
        value = without_jumps(value)
    look.band(axes, elapsed(result, "time"), value, sigma, known, label="_")
    axes.set(xlabel=ELAPSED, ylabel=label)
    if name in ("angle_of_attack", "sideslip"):
        axes.set_ylim(_determined_range(value, sigma, known))
    elif name in ("yaw", "roll", "bank_angle", "flight_path_angle"):  # which lose their meaning in vertical flight
        axes.set_ylim(_determined_range(value, np.minimum(sigma, np.median(sigma)), np.isfinite(value)))
    return _mark_events(axes, result, elapsed(result, "time"), value) if name == vertical(result) else axes


def ground_track(axes: Axes, result: xr.Dataset) -> Axes:
    """Latitude against longitude, which runs on through 360 deg."""
    (north, _, label), east = _series(result, northward(result)), np.unwrap(result["longitude"], period=360)
    axes.plot(east, north, color=look.ESTIMATE, linewidth=1)
    axes.plot(east[0], north[0], "o", color=look.ESTIMATE, markersize=4, label="Start")
    sigmas = [look.BAND * float(result[f"{name}_sigma"][-1]) for name in (northward(result), "longitude")]
    axes.errorbar(
        east[-1], north[-1], yerr=sigmas[0], xerr=sigmas[1], color="black", marker=".", linewidth=0.8, label="End"
    )
    axes.set(xlabel="East longitude [deg]", ylabel=label)
    axes.locator_params("x", nbins=5)
    return _mark_events(axes, result, east, north)


def altitude_against_speed(axes: Axes, result: xr.Dataset) -> Axes:
    (height, sigma, label), (speed, _, speed_label) = _series(result, vertical(result)), _series(result, "speed")
    look.band(axes, speed, height, sigma, np.ones(len(speed), bool), label="_")
    axes.set(xlabel=speed_label, ylabel=label)
    return _mark_events(axes, result, speed, height)


def descent(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """As `profile`, from the parachute down."""
    opened = result["drag_area"].notnull().to_numpy()
    return profile(axes, result.isel(time=slice(opened.argmax(), None)), name, over_prior=name == "density")


def profile(axes: Axes, result: xr.Dataset, name: str, *, over_prior: bool = False) -> Axes:
    """An atmospheric variable against altitude, beside the prior or divided by it."""
    altitude, _, altitude_label = _series(result, vertical(result))
    value, sigma, label = _series(result, name)
    prior = result[f"prior_{name}"].to_numpy() if f"prior_{name}" in result else np.zeros_like(value)
    if over_prior:
        value, sigma, prior, label = value / prior, sigma / prior, prior / prior, f"{name.capitalize()} over the prior"
    logarithmic = name == "density"
    axes.plot(prior, altitude, color=look.PRIOR, linewidth=1, label="Prior")
    look.band(axes, altitude, value, sigma, determined(result, name), sideways=True, logarithmic=logarithmic)
    spans_decades = logarithmic and not over_prior and value.max() > 10 * value.min()
    axes.set(xlabel=label, ylabel=altitude_label, xscale="log" if spans_decades else "linear")
    if over_prior:
        axes.set_xlim(_determined_range(value, sigma, determined(result, name), 1.0))
    return look.legend_above(axes)


def against_mach(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """A coefficient, beside the database's value where the result has it."""
    value, sigma, label = _series(result, name)
    mach = result["mach"].to_numpy()
    if f"database_{name}" in result:
        axes.plot(mach, result[f"database_{name}"], color=look.PRIOR, linewidth=0.8, label="Database")
    look.band(axes, mach, value, sigma, determined(result, name))
    axes.set(ylabel=label)
    if name not in ("axial_coefficient", "normal_coefficient"):  # whose bands are wide where the air is thin
        shown = np.append(value, result.get(f"database_{name}", []))
        wide = np.minimum(sigma, np.nanquantile(sigma, 0.9))
        axes.set_ylim(_determined_range(value, wide, np.isfinite(value), np.nanmin(shown), np.nanmax(shown)))
    return mach_axis(axes)


def mach_axis(axes: Axes) -> Axes:
    axes.set(xlabel="Mach number")
    if len(ticks := [tick for tick in _MACH_TICKS if axes.dataLim.x0 <= tick <= axes.dataLim.x1]) > 3:
        axes.set_xscale("log")
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_xticks([], minor=True)
    return look.legend_above(axes)


def sigma_series(result: xr.Dataset, name: str, prefix: str = "") -> tuple[Floats, str]:
    """A sigma and its label. That of a quantity which spans decades is relative."""
    sigma, unit = result[f"{prefix}{name}_sigma"].to_numpy(), SERIES[name].unit
    if name in ("density", "dynamic_pressure"):
        sigma, unit = 100 * sigma / result[prefix + name].to_numpy(), "%"
    return sigma, f"Sigma of {name.replace('_', ' ')}" + ("" if unit == "1" else f" [{unit}]")


def elapsed(result: xr.Dataset, coordinate: str) -> Floats:
    return np.asarray(result[coordinate] - float(result["time"][0]))


def determined(result: xr.Dataset, name: str) -> Array:
    flag = result.get(f"{name}_determined")
    return np.ones(result.sizes["time"], bool) if flag is None else np.asarray(flag == 1)


def _mark_events(axes: Axes, result: xr.Dataset, across: Floats, up: Floats) -> Axes:
    for event, marker in _MARKERS.items():
        if event in result.indexes.get("event", ()):
            step = np.searchsorted(result["time"], float(result["event_time"].sel(event=event)))
            axes.plot(across[step], up[step], marker, color=look.PRIOR, markersize=5, label=event_title(event))
    return look.legend_above(axes) if axes.get_legend_handles_labels()[0] else axes


def _series(result: xr.Dataset, name: str) -> tuple[Floats, Floats, str]:
    scale, unit = _UNITS.get(name, (1.0, SERIES[name].unit.replace("^3", "³").replace("^2", "²")))
    label = _LABELS.get(name, name.replace("_", " ").capitalize()) + ("" if unit == "1" else f" [{unit}]")
    return scale * result[name].to_numpy(), scale * result[f"{name}_sigma"].to_numpy(), label


def without_jumps(angle: Floats) -> Floats:
    """Unwrapped, unless the vehicle spins. Then the line is broken at each turn."""
    if np.ptp(unwrapped := np.unwrap(angle, period=360)) < 720:
        return unwrapped
    return np.where(np.abs(np.diff(angle, prepend=angle[0])) > 180, np.nan, angle)


def _determined_range(value: Floats, sigma: Floats, known: Array, *include: float) -> tuple[float, float]:
    """Axis limits that the wide bands of the undetermined part do not set."""
    part = known if known.any() else ~known
    edges = np.concatenate([(value - look.BAND * sigma)[part], (value + look.BAND * sigma)[part], include])
    margin = 0.05 * np.ptp(edges) or 1.0
    return edges.min() - margin, edges.max() + margin
