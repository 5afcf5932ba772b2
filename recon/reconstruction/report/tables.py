"""The tables of a reconstruction: its CSV file, and those of its report as text."""

import numpy as np
import pandas as pd
import xarray as xr

from recon.quantities import SERIES, vertical
from recon.reconstruction.report import summary
from recon.report.text import cell, with_sigma

PRIOR_MARK = "†"
_LEAST_SHARE = 0.03


def flight_table(result: xr.Dataset) -> pd.DataFrame:
    """Each flight variable with its sigma and flag."""
    columns = {"time [s]": result["time"].to_numpy()}
    for name, variable in SERIES.items():
        for suffix, unit in (("", variable.unit), ("_sigma", variable.unit), ("_determined", "1")):
            if name + suffix in result:
                columns[f"{name}{suffix} [{unit}]"] = result[name + suffix].to_numpy()
    return pd.DataFrame(columns)


def events(result: xr.Dataset) -> pd.DataFrame | None:
    if "event" not in result.dims:
        return None
    height = vertical(result)
    shown = {
        "time": ("Since entry, s", 1.0),
        height: (f"{summary.title(height)}, km", 1e-3),
        "speed": ("Speed, m/s", 1.0),
        "mach": ("Mach", 1.0),
        "dynamic_pressure": ("Dynamic pressure, Pa", 1.0),
        "load_factor": ("Load, Earth g", 1.0),
    }
    columns = {"Event": [summary.event_title(event) for event in result["event"].to_numpy()]}
    for name, (heading, scale) in shown.items():
        if (key := f"event_{name}") in result:
            values = result[key].to_numpy() - (float(result["time"][0]) if name == "time" else 0.0)
            known = np.broadcast_to(result.get(f"{key}_determined", 1), values.shape)
            columns[heading] = [
                with_sigma(scale * value, scale * sigma, "" if flag else PRIOR_MARK)
                for value, sigma, flag in zip(values, result[f"{key}_sigma"].to_numpy(), known, strict=True)
            ]
    return pd.DataFrame(columns)


def consistency(result: xr.Dataset) -> pd.DataFrame:
    rows = []
    for sensor in summary.sensors(result):
        for index, channel in enumerate(result[f"{sensor}_channel"].to_numpy()):
            checks = [float(result[f"{sensor}_innovation_{key}"][index]) for key in ("size", "bias", "correlation")]
            verdict = "passed" if result[f"{sensor}_consistent"][index] else "FAILED"
            counts = (
                int(result[f"{sensor}_innovation"][:, index].count()),
                int(result[f"{sensor}_rejected"][:, index].sum()),
            )
            rows.append(("" if index else sensor, channel, *(cell(x, ".2f") for x in checks), *counts, verdict))
    return pd.DataFrame(
        rows, columns=["Sensor", "Channel", "Size", "Bias", "Correlation", "Compared", "Rejected", "Checks"]
    )


def rejections(result: xr.Dataset) -> pd.DataFrame:
    """Every stretch that was left out, as it is stored."""
    names = ["sensor", "reason", "column", "start", "end", "samples"]
    return pd.DataFrame({name: np.asarray(result.get(f"rejection_{name}", [])) for name in names})


def left_out(result: xr.Dataset) -> pd.DataFrame:
    rows = []
    for (sensor, reason), group in rejections(result).groupby(["sensor", "reason"], sort=False):
        times = (f"{round(time, 3):.13g}" for time in (group["start"].min(), group["end"].max()))
        rows.append((sensor, reason, ", ".join(group["column"].unique()), *times, group["samples"].sum()))
    return pd.DataFrame(rows, columns=["Sensor", "Reason", "Channels", "First, s", "Last, s", "Values"])


def budget(result: xr.Dataset) -> pd.DataFrame | None:
    """The sources that matter to any quantity, the largest first."""
    if "budget_mean_share" not in result:
        return None
    shares, checked = (result[name].to_numpy() for name in ("budget_mean_share", "budget_checked"))
    order = np.argsort(-shares.max(axis=0))[: np.count_nonzero(shares.max(axis=0) >= _LEAST_SHARE)]
    columns = {"Source": [*result["budget_source"].to_numpy()[order], "All others"]}
    for name, share, flags in zip(result["budget_quantity"].to_numpy(), shares, checked, strict=True):
        cells = [
            f"{share[row]:.0%} {'' if flags[row] else PRIOR_MARK}".strip() * bool(share[row] >= 0.005) for row in order
        ]
        columns[summary.title(name)] = [*cells, f"{np.delete(share, order).sum():.0%}"]
    return pd.DataFrame(columns)


TABLES = {"reconstruction.csv": flight_table}
