"""The figures of guided flights, for the terminal, the report and CSV."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from recon.report.tables import every_row

_SCORES = {"delta_v": ("Delta-v", "m/s", 1.0, ".0f"), "miss_distance": ("Miss", "km", 1e-3, ".2f")}
_SOFT, _HARD = 152.4, 304.8  # m/s: Shipley's 500 and 1000 ft/s


def rows(result: xr.Dataset) -> pd.DataFrame:
    failed = [_interval(each, 100, ".1f") for each in result["failure_rate"]]
    return pd.DataFrame(
        {"Estimator": result["estimator"].to_numpy(), "Failed, %": failed} | _by_percent(result, "percentile")
    )


def savings(result: xr.Dataset) -> pd.DataFrame:
    """Over the first estimator."""
    others = result.isel(estimator=slice(1, None))
    return pd.DataFrame({"Estimator": others["estimator"].to_numpy()} | _by_percent(others, "saving"))


def with_savings(result: xr.Dataset) -> pd.DataFrame:
    if result.sizes["estimator"] == 1:
        return rows(result)
    heading = pd.DataFrame({"Estimator": ["", "Saved over the first"]})
    return pd.concat([rows(result), heading, savings(result)]).fillna("")


def _by_percent(result: xr.Dataset, name: str) -> dict[str, list[str]]:
    title, unit, scale, form = _SCORES[result.attrs["score"]]
    return {
        f"{title} at {percent:g} %, {unit}": [
            _interval(each, scale, form) for each in result[name].sel(percent=percent)
        ]
        for percent in result["percent"].to_numpy()
    }


def _interval(values: xr.DataArray, factor: float, form: str) -> str:
    estimate, low, high = (f"{factor * each:z{form}}" if np.isfinite(each) else "-" for each in values.to_numpy())
    return "-" if estimate == low == high == "-" else f"{estimate} ({low} to {high})"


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
    key = "Brackets hold 95 % intervals. A dash marks a percentile that failed flights reach, or too few flights"
    return f"Guidance: {result.attrs['guidance']}. {key}"


def histories(result: xr.Dataset) -> pd.DataFrame | None:
    if "traced" not in result.dims:
        return None
    table = every_row(result, ["estimator", "traced", "time"])
    return table.rename(columns={"traced": "run", "time": "time [s]"})


TABLES = {"runs.csv": partial(every_row, dimensions=["estimator", "run"]), "histories.csv": histories}
