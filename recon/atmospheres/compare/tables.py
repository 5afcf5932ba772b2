"""The figures of a comparison of atmospheres, for the terminal, the report and CSV."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from recon.atmospheres.summary import as_text, some_altitudes, span


def headlines(result: xr.Dataset) -> list[tuple[str, str]]:
    counts = result["profiles"].max("altitude").to_numpy()
    lines = [
        (label, f"{name}: {count:.0f} profile{'s' * int(count > 1)}")
        for label, name, count in zip(("First", "Second"), result["name"].to_numpy(), counts, strict=True)
    ]
    lines += [
        span(result),
        ("Multiplier", f"the second's integrated density is {float(result['multiplier']):.3f} of the first's"),
    ]
    if np.isfinite(share := float(result["coverage"])):
        lines.append(("Coverage", f"{100 * share:.1f} % of the second lies in the first's 90 % band"))
    lengths = [result["lag"][correlation < np.exp(-1)].to_numpy()[:1] / 1e3 for correlation in result["correlation"]]
    if any(map(len, lengths)):
        lines.append(
            (
                "Correlation under 1/e",
                " and ".join(f"at {each[0]:g} km" if len(each) else "not found" for each in lengths),
            )
        )
    return lines


def rows(result: xr.Dataset) -> pd.DataFrame:
    some = some_altitudes(result)
    columns = {
        "Altitude, km": (some["altitude"] / 1e3, "g"),
        "Second mean over first": (some["mean"][1] / some["mean"][0], ".3f"),
    }
    for title, values, form in (
        ("sigma, %", 100 * some["relative_sigma"], ".1f"),
        ("skewness", some["skewness"], ".2f"),
    ):
        columns |= {f"{label} {title}": (row, form) for label, row in zip(("First", "Second"), values, strict=True)}
    return as_text(columns)


def against(dimension: str, result: xr.Dataset) -> pd.DataFrame:
    """Every variable of a comparison that lies along one dimension."""
    columns = {f"{dimension} [m]": result[dimension].to_numpy()}
    for name, values in result.data_vars.items():
        if dimension in values.dims:
            for label in result["set"].to_numpy():
                part = values.sel(set=label)
                each = (
                    {f"_{p:g}": part.sel(percent=p) for p in part["percent"].to_numpy()}
                    if "percent" in part.dims
                    else {"": part}
                )
                columns |= {
                    f"{label}_{name}{end} [{values.attrs['units']}]": row.to_numpy() for end, row in each.items()
                }
    return pd.DataFrame(columns)


TABLES = {
    "spread.csv": partial(against, "altitude"),
    "correlation.csv": partial(against, "lag"),
    "spectrum.csv": partial(against, "wavelength"),
}
