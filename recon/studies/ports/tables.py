"""The figures of port layouts, for the terminal, the report and files."""

import json

import pandas as pd
import xarray as xr

from recon.formats.documents import inline

ERRORS = {
    "angle_of_attack": ("Angle of attack", "deg"),
    "sideslip": ("Sideslip", "deg"),
    "dynamic_pressure": ("Dynamic pressure", "%"),
}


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
    lines = ["[fads]", *(f"{key} = {inline(value)}" for key, value in keys.items())]
    lines += ['model = "table"', 'table = { file = "port_table.csv" }'] if "port_table" in result else []
    rows = zip(*(chosen[key].to_numpy() for key in ("cone", "clock", "port_y", "port_z")), strict=True)
    form = '  {{ column = "p{}", cone = "{:.3f} deg", clock = "{:.3f} deg" }},  # y = {:.3f} m, z = {:.3f} m'
    ports = [form.format(number, *row) for number, row in enumerate(rows, 1)]
    return "\n".join([*lines, "ports = [", *ports, "]\n"])


def headlines(result: xr.Dataset) -> list[tuple[str, str]]:
    better = int(result["beats_scenario"].sum())
    lines = [("Front", f"{result.sizes['layout']} layouts, of which {better} beat the scenario's in all three")]
    if "count" in result.dims:
        where = (
            f"beyond {enough:.0f}" if (enough := float(result["enough_ports"])) > 0 else "at no number that was tried"
        )
        lines.append(("Diminishing returns", f"one more port gains under 10 % {where}"))
    return lines


def method(result: xr.Dataset) -> str:
    return "Objective: " + (
        "the Cramer-Rao bound of one sample"
        if result.attrs["objective"] == "bound"
        else "RMS errors of reconstructions"
    )


def rows(result: xr.Dataset) -> pd.DataFrame:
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


TABLES = {"pareto.csv": pareto, "fads.toml": fads_block, "returns.csv": returns, "port_table.csv": port_table}
