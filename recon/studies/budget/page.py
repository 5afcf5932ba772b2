"""What the report of an error budget shows."""

import xarray as xr
from matplotlib.axes import Axes

from recon.report import look
from recon.report.page import Page, Section, panels_of
from recon.studies.budget import tables

_BUDGET = {
    "axial_coefficient": "CA",
    "density": "density",
    "mach": "Mach number",
    "dynamic_pressure": "dynamic pressure",
    "angle_of_attack": "angle of attack",
    "wind_east": "east wind",
}


def page(result: xr.Dataset) -> Page:
    panels = panels_of(
        budget, [name for name in _BUDGET if f"{name}_sigma" in result], "{}_sigma", "Sigma of {} for each suite"
    )
    return Page(
        method="Linear covariance of the smoother, along one simulated flight",
        headlines=[("Suites", ", ".join(result["suite"].to_numpy()))],
        key="Each figure is an RMS sigma, while dynamic pressure is over a twentieth of its peak "
        f"and before the parachute. Supersonic is below Mach {tables.SUPERSONIC:g}.",
        sections=[
            Section("Sigmas", table=tables.rows(result)),
            Section("Along the flight", panels=panels),
        ],
    )


def budget(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """One quantity's sigma against time, for each suite."""
    sigma = result[f"{name}_sigma"]
    for suite, values in zip(result["suite"].to_numpy(), sigma.to_numpy(), strict=True):
        style = "--" if suite.startswith("without") else "-"
        axes.semilogy(result["elapsed"], values, style, linewidth=2 if suite == "planned" else 1, label=suite)
    unit = {"percent": "%", "degree": "deg"}.get(sigma.attrs["units"], sigma.attrs["units"])
    axes.set(xlabel="Time since entry [s]", ylabel=f"Sigma of {_BUDGET.get(name, name)} [{unit}]")
    look.plain_log_ticks(axes.yaxis)
    return look.legend_above(axes, columns=3)
