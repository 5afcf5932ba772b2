"""An updated database for the terminal, and as the table and the section that a case reads."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from recon.formats.documents import inline
from recon.formats.results import write_netcdf, write_table
from recon.vehicle.database import PITCHING


def rows(result: xr.Dataset) -> pd.DataFrame:
    """At the angle of attack that was flown."""
    flown = _as_flown(result.isel(mach=np.unique(np.linspace(0, result.sizes["mach"] - 1, 12).astype(int))))
    columns = {
        "Mach": [f"{each:.3g}" for each in flown["mach"].to_numpy()],
        "Angle, deg": [f"{each:.0f}" for each in flown["total_angle_of_attack"].to_numpy()],
    }
    for label, name in (("CA", "axial_coefficient"), ("CN", "normal_coefficient")):
        if (prior := flown[f"prior_{name}"].to_numpy()).all():
            change, sigma, before = (
                100 * np.asarray(each) / np.abs(prior)
                for each in (flown[name] - prior, flown[f"{name}_sigma"], flown[f"prior_{name}_sigma"])
            )
            columns[f"Change of {label}, %"] = [
                f"{a:+.2f} ± {b:.2f}, from ± {c:.2f}" for a, b, c in zip(change, sigma, before, strict=True)
            ]
    if PITCHING in flown:
        parts = (
            flown[PITCHING] - flown[f"prior_{PITCHING}"],
            flown[f"{PITCHING}_sigma"],
            flown[f"prior_{PITCHING}_sigma"],
        )
        columns["Change of Cm"] = [f"{a:+.4f} ± {b:.4f}, from ± {c:.4f}" for a, b, c in np.transpose(parts)]
    return pd.DataFrame(columns)


def _as_flown(result: xr.Dataset) -> xr.Dataset:
    return result.sel(total_angle_of_attack=result["flown_angle"], method="nearest")


def write_aerodynamics(result: xr.Dataset, path: Path) -> None:
    """The table, and beside it the section of a case that uses it."""
    names = ["axial_coefficient", "normal_coefficient", *[PITCHING] * (PITCHING in result)]
    names = [name + end for name in names for end in ("", "_sigma")]
    table = result[names].to_dataframe(["mach", "total_angle_of_attack"]).reset_index()
    write_table(table.rename(columns={"total_angle_of_attack": "total_angle_of_attack [deg]"}), path)
    flown = _as_flown(result.sel(mach=result["mach"] > 0))
    lines = [
        "# The sigmas are those at the angle of attack that was flown.",
        "[aerodynamics]",
        f"file = {inline(path.name)}",
    ]
    for axis in ("axial", "normal"):
        if len(sigma := (flown[f"{axis}_coefficient_sigma"] / np.abs(flown[f"{axis}_coefficient"])).dropna("mach")):
            curve = {"mach": sigma["mach"].to_numpy().tolist(), "value": sigma.to_numpy().round(6).tolist()}
            lines.append(f"{axis}_relative_sigma = {inline(curve)}")
    if PITCHING in result:
        curve = {
            "mach": flown["mach"].to_numpy().tolist(),
            "value": flown[f"{PITCHING}_sigma"].to_numpy().round(6).tolist(),
        }
        lines.append(f"moment_sigma = {inline(curve)}")
    path.with_name(f"{path.stem}-section.toml").write_text("\n".join(lines) + "\n", "utf-8")


WRITERS = {".nc": write_netcdf, ".csv": write_aerodynamics}
