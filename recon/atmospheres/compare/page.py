"""What the comparison of two sets of profiles shows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from recon.atmospheres.compare import tables
from recon.report import look
from recon.report.page import Page, Panel, Section, panels_of

_ALTITUDE = "Altitude [km]"
_PROFILES = {"relative_sigma": (100, "Sigma of density [% of the mean]"), "skewness": (1, "Skewness of density")}


def page(result: xr.Dataset) -> Page:
    def known(name: str, panels: list[Panel]) -> list[Panel]:
        return panels if result[name].count() else []

    spread = [Panel("mean_ratio", "The second mean over the first", mean_ratio)]
    spread += known("relative_sigma", panels_of(against_altitude, list(_PROFILES), "{}", "{} against altitude"))
    structure = known("percentile", [Panel("tails", "Percentiles against altitude", tails)])
    structure += known("correlation", [Panel("correlation", "Correlation against lag", correlation)])
    return Page(
        method="A comparison of two sets of density profiles",
        headlines=tables.headlines(result),
        key="Blue is the first set and orange the second. A spread needs three profiles at an altitude, and a "
        "percentile needs one beyond it. The profiles' own errors are part of what is shown.",
        sections=[
            Section("Mean and spread", table=tables.rows(result), panels=spread),
            Section(
                "Tails, correlation and waves",
                "The spectrum is of each profile's log density about its own cubic trend.",
                panels=structure + known("spectrum", [Panel("spectrum", "Spectrum against wavelength", spectrum)]),
            ),
        ],
    )


def mean_ratio(axes: Axes, result: xr.Dataset) -> Axes:
    """The second set's mean over the first's."""
    axes.axvline(1, color=look.ESTIMATE, linewidth=1)
    axes.plot(result["mean"][1] / result["mean"][0], result["altitude"] / 1e3, color=look.PRIOR, linewidth=1)
    axes.set(xlabel="Mean density, second over first", ylabel=_ALTITUDE)
    return axes


def against_altitude(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """`relative_sigma` or `skewness`."""
    scale, label = _PROFILES[name]
    for one, style in _sets(result, name):
        axes.plot(scale * one[name], one["altitude"] / 1e3, **style)
    axes.set(xlabel=label, ylabel=_ALTITUDE)
    return look.legend_above(axes)


def tails(axes: Axes, result: xr.Dataset) -> Axes:
    """The median, the 5th and 95th percentiles, and the 1st and 99th."""
    for one, style in _sets(result, "percentile"):
        for row, line in zip(one["percentile"], (":", "--", "-", "--", ":"), strict=True):
            axes.plot(row, one["altitude"] / 1e3, line, **(style if line == "-" else style | {"label": "_"}))
    axes.set(xlabel="Percentiles 1, 5, 50, 95, 99 over the mean", ylabel=_ALTITUDE)
    return look.legend_above(axes)


def correlation(axes: Axes, result: xr.Dataset) -> Axes:
    """Between altitudes, against their difference."""
    axes.axhline(0, color=look.UNDETERMINED, linewidth=0.8)
    for one, style in _sets(result, "correlation"):
        axes.plot(one["lag"] / 1e3, one["correlation"], **style)
    axes.set(xlabel="Difference of altitude [km]", ylabel="Correlation of density")
    return look.legend_above(axes)


def spectrum(axes: Axes, result: xr.Dataset) -> Axes:
    """Power against vertical wavelength."""
    for one, style in _sets(result, "spectrum"):
        known = np.isfinite(one["spectrum"])
        axes.loglog(one["wavelength"][known] / 1e3, one["spectrum"][known] / 1e3, marker=".", **style)
    look.plain_log_ticks(axes.xaxis)
    axes.set(xlabel="Vertical wavelength [km]", ylabel="Power of log density [1/(cycle/km)]")
    return look.legend_above(axes)


def _sets(result: xr.Dataset, name: str) -> Iterator[tuple[xr.Dataset, dict[str, Any]]]:
    for index, (label, colour) in enumerate((("First", look.ESTIMATE), ("Second", look.PRIOR))):
        if (one := result.isel(set=index))[name].count():
            yield one, {"color": colour, "label": label, "linewidth": 1}
