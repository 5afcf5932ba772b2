"""The figures of guided flights, for the terminal, the report and CSV."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from recon.report.tables import every_row

_SCORES = {"delta_v": ("Delta-v", "m/s", 1.0, ".0f"), "miss_distance": ("Miss", "km", 1e-3, ".2f")}
_SOFT, _HARD = 152.4, 304.8  # m/s: Shipley's 500 and 1000 ft/s


def rows(result: xr.Dataset) -> pd.DataFrame:
    title, unit, scale, form = _SCORES[result.attrs["score"]]

    def interval(values: xr.DataArray, factor: float, form: str) -> str:
        estimate, low, high = (f"{factor * each:{form}}" if np.isfinite(each) else "-" for each in values.to_numpy())
        return f"{estimate} ({low} to {high})"

    columns = {
        "Estimator": result["estimator"].to_numpy(),
        "Failed, %": [interval(each, 100, ".1f") for each in result["failure_rate"]],
    }
    for percent in result["percent"].to_numpy():
        columns[f"{title} at {percent:g} %, {unit}"] = [
            interval(each, scale, form) for each in result["percentile"].sel(percent=percent)
        ]
    return pd.DataFrame(columns)


def outcomes(result: xr.Dataset) -> pd.DataFrame:
    columns = {"Estimator": result["estimator"].to_numpy()}
    counts = {
        name.title(): result["outcome"] == code
        for code, name in enumerate(result["outcome"].attrs["flag_meanings"].split())
    }
    if "delta_v" in result:
        counts |= {f"Over {limit:.0f} m/s": result["delta_v"] > limit for limit in (_SOFT, _HARD)}
    return pd.DataFrame(columns | {name: each.sum("run").to_numpy().astype(str) for name, each in counts.items()})


def method(result: xr.Dataset) -> str:
    key = "Brackets hold 95 % intervals. A dash is among the failures, or needs more flights"
    return f"Guidance: {result.attrs['guidance']}. {key}"


TABLES = {"runs.csv": partial(every_row, dimensions=["estimator", "run"])}
