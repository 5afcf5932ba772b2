"""Plots of what the pitching motion says: a point for each window of several cycles."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from recon.reconstruction.report.flight_plots import mach_axis
from recon.report import look
from recon.runtime import Array, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {
    "trim_angle_of_attack": "Trim angle of attack [deg]",
    "pitching_moment_slope": "Slope of Cm [1/rad]",
    "pitch_damping": "Pitch damping Cmq [1/rad]",
}


def against_mach(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """Beside the database's value where the result has it."""
    mach = result["stability_mach"].to_numpy()
    if f"database_{name}" in result:
        axes.plot(
            mach, result[f"database_{name}"], "s-", color=look.PRIOR, linewidth=0.8, markersize=2, label="Database"
        )
    value, sigma, known = (result[name + end].to_numpy() for end in ("", "_sigma", "_determined"))
    _points(axes, mach, value, sigma, known)
    axes.set(ylabel=_LABELS[name])
    return mach_axis(axes)


def pressure_check(axes: Axes, result: xr.Dataset) -> Axes:
    """Dynamic pressure from the frequency of oscillation, over the reconstructed one."""
    mach, pressure = (result[f"stability_{name}"].to_numpy() for name in ("mach", "dynamic_pressure"))
    value, sigma, known = (
        result[f"oscillation_dynamic_pressure{end}"].to_numpy() for end in ("", "_sigma", "_determined")
    )
    own = result["stability_dynamic_pressure_sigma"].to_numpy() / pressure
    look.band(axes, mach, np.ones(len(mach)), own, np.ones(len(mach), bool), label="Reconstructed")
    _points(axes, mach, value / pressure, sigma / pressure, known, "From the frequency")
    axes.set(ylabel="Dynamic pressure over the estimate")
    return mach_axis(axes)


def _points(axes: Axes, mach: Floats, value: Floats, sigma: Floats, known: Array, label: str = "Estimate") -> None:
    """Those that are not determined do not set the limits, unless there are no others."""
    limits = None
    for part, colour, text in ((known == 1, look.ESTIMATE, label), (known != 1, look.UNDETERMINED, "Not determined")):
        if part.any():
            bars = look.BAND * sigma[part]
            axes.errorbar(mach[part], value[part], bars, fmt="o", color=colour, markersize=3, linewidth=0.8, label=text)
            limits = limits or axes.get_ylim()
    axes.set_ylim(limits)
