"""What the report of predicted passes shows."""

import xarray as xr
from matplotlib.axes import Axes

from recon.onboard.orbits import tables
from recon.report import look
from recon.report.page import Page, Panel, Section


def page(result: xr.Dataset) -> Page:
    return Page(
        method="Murri's estimator: the mean of the last seven passes, at the altitude of the next",
        headlines=tables.headlines(result),
        key="A sigma comes from the last seven misses. The first seven passes are not scored.",
        sections=[
            Section(
                "By orbit",
                panels=[Panel("orbits", "Density by orbit", orbits), Panel("misses", "Misses in sigmas", misses)],
            )
        ],
    )


def orbits(axes: Axes, result: xr.Dataset) -> Axes:
    """Observed and predicted density at periapsis."""
    for key, label, colour in (("observed_density", "Observed", look.PRIOR), ("density", "Predicted", look.ESTIMATE)):
        axes.semilogy(result["orbit"], result[key], ".", markersize=_dot(result), color=colour, label=label)
    axes.set(xlabel="Orbit", ylabel="Density at periapsis [kg/m³]")
    return look.legend_above(axes)


def misses(axes: Axes, result: xr.Dataset) -> Axes:
    """Observed less predicted density, over its sigma."""
    axes.axhspan(-2, 2, color=look.ESTIMATE, alpha=0.12, linewidth=0)
    miss = (result["observed_density"] - result["density"]) / result["density_sigma"]
    axes.plot(result["orbit"], miss.clip(-8, 8), ".", markersize=_dot(result), color=look.ESTIMATE)
    axes.set(xlabel="Orbit", ylabel="Miss [sigmas, cut at 8]")
    return axes


def _dot(result: xr.Dataset) -> float:
    return 1.5 if result.sizes["orbit"] > 500 else 4.0
