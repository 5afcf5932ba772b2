"""What the report of a comparison of filters shows."""

import xarray as xr
from matplotlib.axes import Axes

from recon.reconstruction.report import flight_plots
from recon.report import look
from recon.report.page import Page, Section, panels_of
from recon.studies.comparison import tables

_COMPARED = ("altitude", "speed", "density", "temperature", "angle_of_attack", "axial_coefficient")


def page(result: xr.Dataset) -> Page:
    names = [name for name in _COMPARED if name in result]
    shared = [name for name in names if result[f"{name}_difference"][1:].count()]
    return Page(
        method="A comparison of filters on one case",
        headlines=[("Filters", ", ".join(result["filter"].to_numpy()))],
        key="A difference is divided by the larger of the two sigmas, and is shown where the data determine both "
        "estimates. The filters share their data and most of their models, so agreement does not prove them right.",
        sections=[
            Section("Summary", f"{tables.key(result)}.", tables.rows(result)),
            Section("Differences", panels=panels_of(difference, shared, "{}_difference", "Differences in {}")),
            Section("Sigmas", panels=panels_of(sigmas, names, "{}_sigma", "Sigmas of {}")),
        ],
    )


def difference(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """Each filter's estimate minus the first's, in sigmas."""
    first, *others = result["filter"].to_numpy()
    for index, label in enumerate(others, 1):
        axes.plot(
            flight_plots.elapsed(result, "time"), result[f"{name}_difference"][index], f"C{index}", lw=0.7, label=label
        )
    axes.set(xlabel=flight_plots.ELAPSED, ylabel=f"{name.replace('_', ' ').capitalize()} minus {first} [sigmas]")
    return look.legend_above(axes)


def sigmas(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """Each filter's sigma."""
    sigma, label = flight_plots.sigma_series(result, name)
    for values, filter in zip(sigma, result["filter"].to_numpy(), strict=True):
        axes.plot(flight_plots.elapsed(result, "time"), values, linewidth=0.8, label=filter)
    axes.set(xlabel=flight_plots.ELAPSED, ylabel=label)
    return look.legend_above(look.scale_for_sigmas(axes, sigma))
