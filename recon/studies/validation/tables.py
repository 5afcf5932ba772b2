"""The tables of a validation: as numbers for CSV files, and as text for people."""

import pandas as pd
import xarray as xr

from recon.report.text import cell
from recon.studies.scoring import STATISTICS


def runs(result: xr.Dataset) -> pd.DataFrame:
    columns = {name: result[name].to_numpy() for name in ("run", "seed", "failed")}
    for quantity, unit in zip(result["quantity"].to_numpy(), result["unit"].to_numpy(), strict=True):
        for statistic in STATISTICS:
            if (values := result[f"run_{statistic}"].sel(quantity=quantity)).notnull().any():
                columns[f"{quantity}_{statistic} [{unit if statistic == 'rms' else 1}]"] = values.to_numpy()
    return pd.DataFrame(columns | {name: result[name].to_numpy() for name in ("failure", "warnings")})


def statistics(result: xr.Dataset) -> pd.DataFrame:
    return result.drop_dims("run").to_dataframe().reset_index()


def rows(result: xr.Dataset) -> pd.DataFrame:
    table = statistics(result)
    columns = {
        "Quantity": table["quantity"].str.replace("_", " "),
        "RMS error": [
            cell(x, ".3g", "" if u == "1" else f" {u}") for x, u in zip(table["rms"], table["unit"], strict=True)
        ],
        "NEES": [cell(x, ".3g") for x in table["nees"]],
        "Sigmas": table["sigmas"],
    }
    columns |= {f"In {k} sigma": [cell(x, ".1%") for x in table[f"within_{k}_sigma"]] for k in (1, 2, 3)}
    if (table["given"] < 0.995).any():
        columns["Given"] = [cell(x, ".0%") for x in table["given"]]
    return pd.DataFrame(columns | {"Objective": table["objective"]})


def headlines(result: xr.Dataset) -> list[tuple[str, str]]:
    lines = [
        ("Runs", f"{result.sizes['run']}, of which {int(result['failed'].sum())} failed"),
        ("0.5 deg and 2 %", result.attrs["verdict"]),
    ]
    if result["nees"].notnull().any():
        low, high = float(result["nees_low"].max()), float(result["nees_high"].min())
        names = result["quantity"].to_numpy()[result["sigmas"].to_numpy() == "overconfident"]
        lines += [("Honest NEES", f"{low:.2g} to {high:.3g}"), ("Overconfident in", ", ".join(names) or "nothing")]
    return lines


TABLES = {"runs.csv": runs, "summary.csv": statistics}
