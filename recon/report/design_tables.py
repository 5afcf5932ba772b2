"""The figures of port layouts, aerodynamic updates and error budgets, for the terminal, the report and files."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit
import xarray as xr

from recon.io.results import write_table

ERRORS = {
    "angle_of_attack": ("Angle of attack", "deg"),
    "sideslip": ("Sideslip", "deg"),
    "dynamic_pressure": ("Dynamic pressure", "%"),
}
_UNITS = {"degree": "deg", "percent": "%"}
SUPERSONIC = 5.0  # the Mach number below which a budget is summarised apart


def compromise(result: xr.Dataset) -> xr.Dataset:
    return result.isel(layout=int(result["compromise"].argmax("layout")))


def pareto(result: xr.Dataset) -> pd.DataFrame:
    columns = {key: result[key].to_numpy() for key in ("layout", "compromise", "beats_scenario")}
    columns |= {f"{name} [{unit}]": result[name].to_numpy() for name, (_, unit) in ERRORS.items()}
    for port in range(result.sizes["port"]):
        for key, unit in (("cone", "deg"), ("clock", "deg"), ("port_y", "m"), ("port_z", "m")):
            columns[f"{key.removeprefix('port_')}_{port + 1} [{unit}]"] = result[key][:, port].to_numpy()
    return pd.DataFrame(columns)


def returns(result: xr.Dataset) -> pd.DataFrame | None:
    if "count" not in result.dims:
        return None
    errors = {f"{name} [{unit}]": result[f"returns_{name}"].to_numpy() for name, (_, unit) in ERRORS.items()}
    return pd.DataFrame({"ports": result["count"].to_numpy()} | errors)


def port_table(result: xr.Dataset) -> pd.DataFrame | None:
    if "port_table" not in result:
        return None
    names = [f"p{number}" for number in range(1, result.sizes["port"] + 1)]
    return pd.DataFrame(
        result["port_table"].to_numpy(), columns=["mach", "angle_of_attack [deg]", "sideslip [deg]", *names]
    )


def fads_block(result: xr.Dataset) -> str:
    chosen, keys = compromise(result), {"file": "fads.csv"} | json.loads(result.attrs["fads"])
    lines = ["[fads]", *(f"{key} = {_inline(value)}" for key, value in keys.items())]
    lines += ['model = "table"', 'table = { file = "port_table.csv" }'] if "port_table" in result else []
    rows = zip(*(chosen[key].to_numpy() for key in ("cone", "clock", "port_y", "port_z")), strict=True)
    form = '  {{ column = "p{}", cone = "{:.3f} deg", clock = "{:.3f} deg" }},  # y = {:.3f} m, z = {:.3f} m'
    ports = [form.format(number, *row) for number, row in enumerate(rows, 1)]
    return "\n".join([*lines, "ports = [", *ports, "]\n"])


def _inline(value: object) -> str:
    if not isinstance(value, dict):
        return str(tomlkit.item(value).as_string())
    return f"{{ {', '.join(f'{key} = {_inline(each)}' for key, each in value.items())} }}"


def port_headlines(result: xr.Dataset) -> list[tuple[str, str]]:
    better = int(result["beats_scenario"].sum())
    lines = [("Front", f"{result.sizes['layout']} layouts, of which {better} beat the scenario's in all three")]
    if "count" in result.dims:
        where = (
            f"beyond {enough:.0f}" if (enough := float(result["enough_ports"])) > 0 else "at no number that was tried"
        )
        lines.append(("Diminishing returns", f"one more port gains under 10 % {where}"))
    return lines


def port_method(result: xr.Dataset) -> str:
    return "Objective: " + (
        "the Cramer-Rao bound of one sample"
        if result.attrs["objective"] == "bound"
        else "RMS errors of reconstructions"
    )


def port_rows(result: xr.Dataset) -> pd.DataFrame:
    chosen = compromise(result)
    columns = {
        "Error": [f"{label}, {unit}" for label, unit in ERRORS.values()],
        "Compromise": [f"{float(chosen[name]):.3g}" for name in ERRORS],
        "Scenario's": [f"{float(result[f'scenario_{name}']):.3g}" for name in ERRORS],
    }
    for title, prefix in (
        (("Air data solver", "solver_"), ("Smoother", "reconstructed_"), ("Its sigma", "reconstructed_sigma_"))
        if "draw" in result.dims
        else ()
    ):
        pairs = [(result[prefix + name] ** 2).mean("draw").to_numpy() ** 0.5 for name in ERRORS]
        columns[title] = [f"{ours:.3g} against {theirs:.3g}" for ours, theirs in pairs]
    return pd.DataFrame(columns)


def aerodynamic_rows(result: xr.Dataset) -> pd.DataFrame:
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
    return pd.DataFrame(columns)


def _as_flown(result: xr.Dataset) -> xr.Dataset:
    return result.sel(total_angle_of_attack=result["flown_angle"], method="nearest")


def write_aerodynamics(result: xr.Dataset, path: Path) -> None:
    """The table, and beside it the section of a case that uses it."""
    names = [f"{axis}_coefficient{end}" for axis in ("axial", "normal") for end in ("", "_sigma")]
    table = result[names].to_dataframe(["mach", "total_angle_of_attack"]).reset_index()
    write_table(table.rename(columns={"total_angle_of_attack": "total_angle_of_attack [deg]"}), path)
    flown = _as_flown(result.sel(mach=result["mach"] > 0))
    lines = [
        "# The sigmas are those at the angle of attack that was flown.",
        "[aerodynamics]",
        f"file = {_inline(path.name)}",
    ]
    for axis in ("axial", "normal"):
        if len(sigma := (flown[f"{axis}_coefficient_sigma"] / np.abs(flown[f"{axis}_coefficient"])).dropna("mach")):
            curve = {"mach": sigma["mach"].to_numpy().tolist(), "value": sigma.to_numpy().round(6).tolist()}
            lines.append(f"{axis}_relative_sigma = {_inline(curve)}")
    path.with_name(f"{path.stem}-section.toml").write_text("\n".join(lines) + "\n", "utf-8")


def budget(result: xr.Dataset) -> pd.DataFrame:
    """RMS sigmas, for each suite and regime."""
    parts, names = [], [name for name in result.data_vars if str(name).endswith("_sigma")]
    for regime, rows in (("hypersonic", result["mach"] >= SUPERSONIC), ("supersonic", result["mach"] < SUPERSONIC)):
        if rows.any():
            parts.append(((result[names].sel(elapsed=rows) ** 2).mean("elapsed") ** 0.5).to_dataframe().reset_index())
            parts[-1].insert(0, "regime", regime)
    units = {name: result[name].attrs["units"] for name in names}
    return pd.concat(parts).rename(columns={name: f"{name} [{_UNITS.get(unit, unit)}]" for name, unit in units.items()})


def budget_rows(result: xr.Dataset) -> pd.DataFrame:
    titles = {
        "density": "Density",
        "axial_coefficient": "CA",
        "dynamic_pressure": "q",
        "mach": "Mach",
        "angle_of_attack": "Attack",
        "wind_east": "East wind",
        "radius": "Radius",
    }
    table = budget(result)
    columns = {"Suite": table["suite"], "Regime": table["regime"]}
    for heading in table.columns[2:]:
        name, unit = heading.removesuffix("]").split("_sigma [")
        if name in titles:
            columns[f"{titles[name]}, {unit}"] = table[heading].map(lambda x: f"{x:.3g}" if x < 1000 else f"{x:.0f}")
    return pd.DataFrame(columns)
