"""What campaigns of guided flights and of aerobraking show."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from recon.report import guidance_tables, look
from recon.report.page import Page, Panel, Section, panels_of

# The label and the scale of each.
_QUANTITIES = {
    "heat_rate": ("Peak heat rate [W/cm²]", 1e-4),
    "altitude": ("Periapsis altitude [km]", 1e-3),
    "temperature": ("Peak temperature [K]", 1.0),
}
_BY_ORBIT = {
    "apoapsis_altitude": ("Apoapsis altitude [km]", 1e-3),
    "periapsis_altitude": ("Periapsis altitude [km]", 1e-3),
    "timing_error": ("Error in the time of periapsis [s]", 1.0),
}
_MOST_MISSIONS = 10


def flights_page(result: xr.Dataset) -> Page:
    panels = [
        Panel("failure_curves", "Share of flights that fail or exceed a budget", failure_curves),
        Panel("footprint", "Where the flights ended", footprint),
    ]
    return Page(
        method=guidance_tables.flight_method(result),
        headlines=[("Flights", f"{result.sizes['run']}, the same for each estimator")],
        key="A flight has failed if it crashed, skipped out, was still flying at the time limit, or diverged. "
        "The estimator 'truth' knows the air ahead, and shows the limit of the guidance.",
        sections=[
            Section(
                "Cost",
                table=guidance_tables.flight_summary(result),
                panels=panels if not result["failed"].all() else [],
            ),
            Section("Outcomes", table=guidance_tables.flight_outcomes(result)),
        ],
    )


def failure_curves(axes: Axes, result: xr.Dataset) -> Axes:
    """The share of flights that fail or cost more than a budget: Wagner's (2014) Eq. 5.2."""
    score, runs = result.attrs["score"], result.sizes["run"]
    costs = result[score].to_numpy() * (1 if score == "delta_v" else 1e-3)
    for label, own in zip(look.literal(result["estimator"].to_numpy()), costs, strict=True):
        own = np.sort(own[~np.isnan(own)])
        shares = 100 * (1 - np.append(np.arange(1, len(own) + 1), len(own)) / runs)
        axes.step(np.append(own, 1.1 * np.nanmax(costs)), shares, where="post", linewidth=1.2, label=label)
    axes.set(xscale="log", yscale="log", ylim=(min(50 / runs, 5), 110), xlim=(np.nanquantile(costs, 0.05), None))
    axes.set(
        xlabel="Delta-v budget [m/s]" if score == "delta_v" else "Miss distance [km]", ylabel="Failed, or beyond it [%]"
    )
    for axis in (axes.xaxis, axes.yaxis):
        look.plain_log_ticks(axis)
    return look.legend_above(axes)


def footprint(axes: Axes, result: xr.Dataset) -> Axes:
    """Of an entry, around its site; of an aerocapture, in apoapsis and periapsis."""
    entry = "miss_distance" in result
    keys = ("downrange_error", "crossrange_error") if entry else ("apoapsis_altitude", "periapsis_altitude")
    for number, label in enumerate(look.literal(result["estimator"].to_numpy())):
        axes.plot(*(result[key][number] / 1e3 for key in keys), ".", markersize=3, alpha=0.6, label=label)
    if entry:
        axes.plot(0, 0, "k+")
        axes.set(xlabel="Beyond the site [km]", ylabel="To its right [km]", aspect="equal", adjustable="datalim")
    else:
        axes.set(xlabel="Apoapsis altitude [km]", ylabel="Periapsis altitude [km]")
        if result[keys[0]].max() > 5 * result[keys[0]].min():
            axes.set_xscale("log")
            look.plain_log_ticks(axes.xaxis)
    return look.legend_above(axes)


def aerobraking_page(result: xr.Dataset) -> Page:
    panels = panels_of(by_orbit, list(_BY_ORBIT), "{}", "{} by orbit")
    return Page(
        method="Autonomous aerobraking, after Murri et al. (2013)",
        headlines=guidance_tables.aerobraking_headlines(result),
        key="The corridor is shaded, and the action line is red. The corridor and the burns are those of the first "
        f"mission, and the other plots show up to {_MOST_MISSIONS}.",
        sections=[
            Section(
                "The corridor",
                panels=[Panel("corridor", "The corridor by orbit", corridor), Panel("burns", "Burns by orbit", burns)],
            ),
            Section("The orbit", panels=panels),
        ],
    )


def corridor(axes: Axes, result: xr.Dataset) -> Axes:
    """Each pass of the first mission, as flown and as predicted."""
    (label, scale), first = _QUANTITIES[result.attrs["quantity"]], result.isel(run=0)
    axes.axhspan(
        scale * result.attrs["lower"], scale * result.attrs["upper"], color=look.ESTIMATE, alpha=0.12, linewidth=0
    )
    axes.axhline(scale * result.attrs["action_line"], color="tab:red", linewidth=1)
    axes.plot(first["orbit"], scale * first["controlled"], ".", markersize=4, color=look.PRIOR, label="Flown")
    axes.plot(first["orbit"], scale * first["predicted"], linewidth=1, color=look.ESTIMATE, label="Predicted")
    axes.set(xlabel="Orbit", ylabel=label)
    return look.legend_above(axes)


def burns(axes: Axes, result: xr.Dataset) -> Axes:
    """Of the first mission, by their reason."""
    first = result.isel(run=0)
    kinds = {
        "Corridor": first["bias_burn"] + first["pop_up"] == 0,
        "Bias": first["bias_burn"] == 1,
        "Pop-up": first["pop_up"] == 1,
    }
    for number, (label, chosen) in enumerate(kinds.items()):
        if (chosen := chosen & (first["burn"] != 0)).any() or not number:
            axes.vlines(first["orbit"][chosen], 0, first["burn"][chosen], color=f"C{number}", label=label)
    axes.set(xlim=(0, int(first["elapsed"].count()) + 1), xlabel="Orbit", ylabel="Burn that raises periapsis [m/s]")
    return look.legend_above(axes)


def by_orbit(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """`apoapsis_altitude`, `periapsis_altitude` or `timing_error`."""
    label, scale = _BY_ORBIT[name]
    axes.plot(result["orbit"], scale * result[name][:_MOST_MISSIONS].T, linewidth=0.8, color=look.ESTIMATE, alpha=0.7)
    axes.set(xlabel="Orbit", ylabel=label)
    return axes
