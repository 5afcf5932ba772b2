"""The sigmas of each suite of sensors, for the terminal, the report and CSV."""

import pandas as pd
import xarray as xr

_UNITS = {"degree": "deg", "percent": "%"}
SUPERSONIC = 5.0  # the Mach number below which a budget is summarised apart


def sigmas(result: xr.Dataset) -> pd.DataFrame:
    """RMS sigmas, for each suite and regime."""
    parts, names = [], [name for name in result.data_vars if str(name).endswith("_sigma")]
    for regime, rows in (("hypersonic", result["mach"] >= SUPERSONIC), ("supersonic", result["mach"] < SUPERSONIC)):
        if rows.any():
            parts.append(((result[names].sel(elapsed=rows) ** 2).mean("elapsed") ** 0.5).to_dataframe().reset_index())
            parts[-1].insert(0, "regime", regime)
    units = {name: result[name].attrs["units"] for name in names}
    return pd.concat(parts).rename(columns={name: f"{name} [{_UNITS.get(unit, unit)}]" for name, unit in units.items()})


def rows(result: xr.Dataset) -> pd.DataFrame:
    titles = {
        "density": "Density",
        "axial_coefficient": "CA",
        "dynamic_pressure": "q",
        "mach": "Mach",
        "angle_of_attack": "Attack",
        "wind_east": "East wind",
        "radius": "Radius",
    }
    table = sigmas(result)
    columns = {"Suite": table["suite"], "Regime": table["regime"]}
    for heading in table.columns[2:]:
        name, unit = heading.removesuffix("]").split("_sigma [")
        if name in titles:
            columns[f"{titles[name]}, {unit}"] = table[heading].map(lambda x: f"{x:.3g}" if x < 1000 else f"{x:.0f}")
    return pd.DataFrame(columns)


TABLES = {"budget.csv": sigmas}
