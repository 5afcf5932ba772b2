"""The figures of onboard models and their scores, for the terminal, the report and CSV."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from recon.report.atmosphere_tables import span
from recon.report.summary import cell, counted


def model_headlines(model: xr.Dataset) -> list[tuple[str, str]]:
    about, lines = model.attrs, [span(model)]
    flights = int((model["seen_flight"] != "").sum()) if "seen" in model.dims else 0
    others = model.sizes.get("seen", 0) - flights
    lines.append(("Has seen", f"{counted(flights, 'flight')} and {counted(others, 'other profile')}"))
    if "ground_shift" in model:
        shift = model["ground_shift"][model["ground_day"].notnull().any("day")]
        lines.append(
            (
                "This season",
                f"{counted(model.sizes['day'], 'day')}, at {float(shift.median()):.3f} times the base's density",
            )
        )
    if "networks_origin" in model:
        counts = np.bincount(model["networks_origin"].to_numpy().astype(int), minlength=3)
        lines.append(("Members", "{} published, {} fitted, {} of this season".format(*counts)))
    if "ground_loss" in model:
        density, wind = np.sqrt(model["ground_loss"][..., 1].min("epoch").to_numpy())
        lines.append(("Held-out RMS error", f"{density:.2f} of density's sigma, and {wind:.2f} of the wind's"))
    lines.append(("Size", f"{about['model_bytes'] / 1e3:,.1f} kB, and {about['memory_bytes'] / 1e3:,.1f} kB of memory"))
    return [*lines, ("Cost of an update", f"{about['operations_per_update']:,.0f} operations")]


def comparison_headlines(result: xr.Dataset) -> list[tuple[str, str]]:
    settings, best = json.loads(result.attrs["settings"]), result.isel(model=int(result["ahead_error"].argmin("model")))
    low, high = result["altitude"].to_numpy()[[0, -1]] / 1e3
    return [
        ("Entries", f"{settings['entries']} of {settings['scenario']}, scored from {low:.0f} to {high:.0f} km"),
        ("Least error ahead", f"{best['model'].item()}, with {100 * float(best['ahead_error']):.1f} %"),
    ]


def comparison_rows(result: xr.Dataset) -> pd.DataFrame:
    def column(name: str, scale: float, form: str) -> list[str]:
        return [cell(scale * value, form) for value in result[name].to_numpy()]

    ahead = zip(column("ahead_error", 100, ".1f"), column("ahead_error_sigma", 100, ".1f"), strict=True)
    return pd.DataFrame(
        {
            "Model": result["model"].to_numpy(),
            "Ahead, %": [" ± ".join(pair) for pair in ahead],
            "Largest, %": column("largest_error", 100, ".1f"),
            "In 2 sigma, %": column("coverage", 100, ".1f"),
            "Profile, %": column("profile_error", 100, ".1f"),
            "At the end, %": column("final_error", 100, ".1f"),
            "Wind, m/s": column("wind_error", 1, ".1f"),
            "Size, kB": column("model_bytes", 1e-3, ",.0f"),
            "Operations": column("operations_per_update", 1, ",.0f"),
        }
    ).pipe(lambda table: table.loc[:, (table != "-").any()])


def along(dimension: str, result: xr.Dataset) -> pd.DataFrame:
    """Every variable that lies along just this dimension."""
    table = pd.DataFrame({dimension: result[dimension].to_numpy()})
    own = {
        f"{name} [{each.attrs['units']}]": each.to_numpy()
        for name, each in result.data_vars.items()
        if each.dims == (dimension,)
    }
    return table.assign(**own)


def orbit_headlines(result: xr.Dataset) -> list[tuple[str, str]]:
    shares = ", ".join(f"{100 * share:.1f}" for share in result["coverage"].to_numpy())
    return [
        ("Error", f"{float(result['log_error']):.2f} RMS, in the log of observed over predicted density"),
        ("Within 1, 2, 3 sigma", f"{shares} % of passes"),
        ("Scale height", f"{float(result['scale_height'].median()) / 1e3:.1f} km at the median"),
    ]
