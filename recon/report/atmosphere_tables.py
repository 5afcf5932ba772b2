"""The figures of a model, an ensemble and a comparison of atmospheres, for the terminal, the report and CSV."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from recon.report.summary import cell

_ROWS = 8


def span(result: xr.Dataset) -> tuple[str, str]:
    low, high = result["altitude"].to_numpy()[[0, -1]] / 1e3
    where = f"at {result.attrs['planet'].title()}; datum: {result.attrs['datum']}"
    return "Altitudes", f"{result.sizes['altitude']} from {low:g} to {high:g} km {where}"


def model_headlines(model: xr.Dataset) -> list[tuple[str, str]]:
    shares = {key: 100 * float(model[f"{key}_data_share"].median()) for key in ("mean", "spread", "correlation")}
    form = (
        f"{model.sizes['mode']} modes"
        if "mode" in model.dims
        else f"spectral slope {float(model['spectral_slope']):.2g}"
    )
    return [
        span(model),
        ("Profiles", f"up to {int(model['profiles'].max())} at one altitude"),
        ("Correlation", f"falls to 1/e in {float(model['correlation_length'].median()) / 1e3:.3g} km; {form}"),
        ("From the data", ", ".join(f"{share:.0f} % of the {key}" for key, share in shares.items())),
    ]


def model_rows(model: xr.Dataset) -> pd.DataFrame:
    some = _some(model)
    columns = {
        "Altitude, km": (some["altitude"] / 1e3, "g"),
        "Profiles": (some["profiles"], "d"),
        "Mean, kg/m^3": (some["mean_density"], ".3e"),
        "Day to day, %": (100 * some["log_sigma"], ".1f"),
        "Mean's error, %": (100 * np.sqrt(some["mean_covariance"].sel(altitude_2=some["altitude"])), ".1f"),
        "Spread from data, %": (100 * some["spread_data_share"], ".0f"),
    }
    return _as_text(columns)


def ensemble_headlines(ensemble: xr.Dataset) -> list[tuple[str, str]]:
    settings = json.loads(ensemble.attrs["settings"])
    lines = [("Members", f"{ensemble.sizes['member']}, with seed {settings['seed']}"), span(ensemble)]
    if "downrange" in ensemble.dims:
        lines.append(
            ("Track", f"{ensemble.sizes['downrange']} columns over {float(ensemble['downrange'][-1]) / 1e3:g} km")
        )
    return lines + [("Multiplier", f"{settings['multiplier']:.4g}")] * (settings["multiplier"] != 1)


def comparison_headlines(result: xr.Dataset) -> list[tuple[str, str]]:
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


def comparison_rows(result: xr.Dataset) -> pd.DataFrame:
    some = _some(result)
    columns = {
        "Altitude, km": (some["altitude"] / 1e3, "g"),
        "Second mean over first": (some["mean"][1] / some["mean"][0], ".3f"),
    }
    for title, values, form in (
        ("sigma, %", 100 * some["relative_sigma"], ".1f"),
        ("skewness", some["skewness"], ".2f"),
    ):
        columns |= {f"{label} {title}": (row, form) for label, row in zip(("First", "Second"), values, strict=True)}
    return _as_text(columns)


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


def _some(result: xr.Dataset) -> xr.Dataset:
    return result.isel(
        altitude=np.unique(np.linspace(0, result.sizes["altitude"] - 1, _ROWS + 1).round().astype(int))[::-1]
    )


def _as_text(columns: dict[str, tuple[Any, str]]) -> pd.DataFrame:
    return pd.DataFrame(
        {title: [cell(x, form) for x in values.to_numpy()] for title, (values, form) in columns.items()}
    )
