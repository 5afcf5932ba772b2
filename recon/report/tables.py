"""Tables of a result's variables, for CSV files."""

import numpy as np
import pandas as pd
import xarray as xr


def along(dimension: str, result: xr.Dataset) -> pd.DataFrame:
    """Every variable that lies along just this dimension."""
    table = pd.DataFrame({dimension: result[dimension].to_numpy()})
    own = {
        f"{name} [{each.attrs['units']}]": each.to_numpy()
        for name, each in result.data_vars.items()
        if each.dims == (dimension,)
    }
    return table.assign(**own)


def every_row(result: xr.Dataset, dimensions: list[str]) -> pd.DataFrame:
    """One for each flight or orbit. Counts and flags have no unit in their heading."""
    names = [name for name, each in result.data_vars.items() if dimensions[-1] in each.dims]
    table = result[names].to_dataframe(dimensions).dropna(how="all").reset_index()
    if "outcome" in table:
        table["outcome"] = np.array(result["outcome"].attrs["flag_meanings"].split())[table["outcome"]]
    units = {name: result[name].attrs.get("units", "1") for name in names}
    return table.rename(columns={name: f"{name} [{unit}]" for name, unit in units.items() if unit != "1"})
