"""What the scores of onboard estimators show."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from recon.report import look
from recon.report.page import Page, Section, panels_of
from recon.studies.onboard.compare import tables

_MOST_LINES = 6
_LABELS = {
    "ahead_error_by_time": "RMS error ahead [%]",
    "largest_error_by_time": "Largest error ahead [%]",
    "profile_error_by_altitude": "RMS error over the flight [%]",
}


def page(result: xr.Dataset) -> Page:
    ranked = result["model"].to_numpy()[np.argsort(result["ahead_error"].to_numpy())].tolist()
    groups = [ranked[first : first + _MOST_LINES] for first in range(0, len(ranked), _MOST_LINES)]
    sections = [Section("Scores", table=tables.rows(result))]
    for number, group in enumerate(groups):
        suffix = f"_{number + 1}" if number else ""
        panels = panels_of(partial(_errors_of, group), list(_LABELS), "{}" + suffix, "{}")
        sections.append(
            Section(
                "Errors" if len(groups) == 1 else f"Errors of {'the next' if number else 'the best'} {len(group)}",
                panels=panels,
            )
        )
    return Page(
        method="Open-loop forecasts of density, in atmospheres that no model was fitted to",
        headlines=tables.headlines(result),
        key="Each forecast is frozen. The error ahead is over the rest of the trajectory, as Wagner scores it. The "
        "error of drag is over the same stretch, and includes the wind and the vehicle's own error. "
        "The profile's error is at every altitude, flown or not, as Amato et al. score it.",
        sections=sections,
    )


def _errors_of(models: list[str], axes: Axes, result: xr.Dataset, name: str) -> Axes:
    return errors(axes, result.sel(model=models), name)


def errors(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """One of a comparison's errors against time or altitude, for each model."""
    upright = "altitude" in result[name].dims
    other = result["altitude"] / 1e3 if upright else result["elapsed"]
    for label, values in zip(look.literal(result["model"].to_numpy()), 100 * result[name].to_numpy(), strict=True):
        axes.plot(
            *((values, other) if upright else (other, values)),
            linewidth=1.2,
            label=label,
        )
    if upright:
        axes.set(xlabel=_LABELS[name], ylabel="Altitude [km]", xscale="log")
    else:
        axes.set(xlabel="Time of the forecast [s]", ylabel=_LABELS[name], yscale="log")
    look.plain_log_ticks(axes.xaxis if upright else axes.yaxis)
    return look.legend_above(axes, columns=2)
