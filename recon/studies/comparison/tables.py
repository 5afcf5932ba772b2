"""The differences between filters: as numbers for a CSV file, and as text for people."""

import pandas as pd
import xarray as xr

from recon.report.text import cell


def differences(result: xr.Dataset) -> pd.DataFrame:
    names = ["rms_difference", "largest_difference", "sigma_ratio"]
    return result[names].isel(filter=slice(1, None)).to_dataframe(["filter", "quantity"]).reset_index()


def rows(result: xr.Dataset) -> pd.DataFrame:
    columns = {"Quantity": [name.replace("_", " ") for name in result["quantity"].to_numpy()]}
    for name, rows in differences(result).groupby("filter", sort=False):
        columns[f"{name}"] = [cell(x, ".2f") for x in rows["rms_difference"]]
        columns[f"{name} sigma"] = [cell(x, ".3g", "x") for x in rows["sigma_ratio"]]
    return pd.DataFrame(columns)


def key(result: xr.Dataset) -> str:
    first = result["filter"].to_numpy()[0]
    return f"RMS difference from {first} in sigmas, and the typical ratio of each sigma to that of {first}"


TABLES = {"comparison.csv": differences}
