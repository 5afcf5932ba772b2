"""The altitudes of a model, an ensemble or a comparison, as people read them."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from recon.report.text import cell

_ROWS = 8


def span(result: xr.Dataset) -> tuple[str, str]:
    low, high = result["altitude"].to_numpy()[[0, -1]] / 1e3
    where = f"at {result.attrs['planet'].title()}; datum: {result.attrs['datum']}"
    return "Altitudes", f"{result.sizes['altitude']} from {low:g} to {high:g} km {where}"


def some_altitudes(result: xr.Dataset) -> xr.Dataset:
    return result.isel(
        altitude=np.unique(np.linspace(0, result.sizes["altitude"] - 1, _ROWS + 1).round().astype(int))[::-1]
    )


def as_text(columns: dict[str, tuple[Any, str]]) -> pd.DataFrame:
    return pd.DataFrame(
        {title: [cell(x, form) for x in values.to_numpy()] for title, (values, form) in columns.items()}
    )
