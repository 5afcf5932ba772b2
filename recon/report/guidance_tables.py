"""The figures of guided flights and of aerobraking, for the terminal, the report and CSV."""

import numpy as np
import pandas as pd
import xarray as xr

_SCORES = {"delta_v": ("Delta-v", "m/s", 1.0, ".0f"), "miss_distance": ("Miss", "km", 1e-3, ".2f")}
_SOFT, _HARD = 152.4, 304.8  # m/s: Shipley's 500 and 1000 ft/s


def rows(result: xr.Dataset, dimensions: list[str]) -> pd.DataFrame:
    """One for each flight or orbit. Counts and flags have no unit in their heading."""
    names = [name for name, each in result.data_vars.items() if dimensions[-1] in each.dims]
    table = result[names].to_dataframe(dimensions).dropna(how="all").reset_index()
    if "outcome" in table:
        table["outcome"] = np.array(result["outcome"].attrs["flag_meanings"].split())[table["outcome"]]
    units = {name: result[name].attrs.get("units", "1") for name in names}
    return table.rename(columns={name: f"{name} [{unit}]" for name, unit in units.items() if unit != "1"})


def missions(result: xr.Dataset) -> pd.DataFrame:
    return rows(result.drop_dims("orbit").drop_vars("outcome"), ["run"]).assign(outcome=result["outcome"].to_numpy())


def flight_summary(result: xr.Dataset) -> pd.DataFrame:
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


def flight_outcomes(result: xr.Dataset) -> pd.DataFrame:
    columns = {"Estimator": result["estimator"].to_numpy()}
    counts = {
        name.title(): result["outcome"] == code
        for code, name in enumerate(result["outcome"].attrs["flag_meanings"].split())
    }
    if "delta_v" in result:
        counts |= {f"Over {limit:.0f} m/s": result["delta_v"] > limit for limit in (_SOFT, _HARD)}
    return pd.DataFrame(columns | {name: each.sum("run").to_numpy().astype(str) for name, each in counts.items()})


def flight_method(result: xr.Dataset) -> str:
    key = "Brackets hold 95 % intervals. A dash is among the failures, or needs more flights"
    return f"Guidance: {result.attrs['guidance']}. {key}"


def aerobraking_headlines(result: xr.Dataset) -> list[tuple[str, str]]:
    def spread(values: xr.DataArray, form: str, unit: str = "") -> str:
        if len(values) == 1:
            return f"{float(values[0]):{form if unit else '.0f'}}{unit}"
        return (
            f"{float(values.mean()):{form}} ± {float(values.std(ddof=1) / len(values) ** 0.5):{form}}{unit} in the mean"
        )

    outcomes = pd.Series(result["outcome"].to_numpy()).value_counts()
    missions = ("Missions", ", ".join(f"{count} {name}" for name, count in outcomes.items()))
    if "finished" not in outcomes:
        return [missions]
    result = result.isel(run=result["outcome"] == "finished")
    return [
        (missions[0], missions[1] + "; the figures below are of those that finished" * (len(outcomes) > 1)),
        ("Orbits", spread(result["elapsed"].count("orbit"), ".0f")),
        ("Duration", spread(result["duration"] / 86400, ".1f", " days")),
        ("Burns", spread(result["burns"], ".1f")),
        ("Delta-v", spread(result["delta_v"], ".1f", " m/s")),
        ("Action-line crossings", spread(result["crossings"], ".2f")),
        ("Timing of periapsis", f"out by up to {float(np.abs(result['timing_error']).max()):.1f} s"),
    ]
