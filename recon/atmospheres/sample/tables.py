"""An ensemble for the terminal, and as tables that other programs read."""

import glob
import json
from pathlib import Path

import numpy as np
import xarray as xr

from recon.atmospheres.summary import span
from recon.errors import InputError
from recon.formats import limits
from recon.formats.results import write_netcdf
from recon.quantities import FLIGHT

_MOST_AMAT_FILES = 10_000
_LARGEST_FALL = 0.15  # of log density between rows, because AMAT interpolates density itself and not its logarithm


def write_csv(ensemble: xr.Dataset, path: Path) -> None:
    """One row for each member and place. The planet and the datum are columns, so that any reader keeps them."""
    if ensemble["density"].size > limits.MOST_ROWS:
        raise InputError(f"{path.name}: would have over {limits.MOST_ROWS:,} rows; use fewer members, or netCDF")
    names = [name for name in FLIGHT if name in ensemble.data_vars]
    names += [str(name) for name, each in ensemble.data_vars.items() if each.dims == ("member",)]
    table = ensemble[names].to_dataframe(list(ensemble["density"].dims)).reset_index()
    table.columns = [name if name == "member" else f"{name} [{ensemble[name].attrs['units']}]" for name in table]
    table = table.assign(planet=ensemble.attrs["planet"], datum=ensemble.attrs["datum"])
    table.to_csv(path, index=False, float_format="%.8g", lineterminator="\n")


def write_amat(ensemble: xr.Dataset, path: Path) -> str:
    """One file for each member, numbered if there are several, in the order of columns that AMAT's examples use."""
    ensemble = ensemble if "member" in ensemble.dims else ensemble.expand_dims("member")
    members = ensemble["member"].to_numpy()
    if "downrange" in ensemble.dims or len(members) > _MOST_AMAT_FILES:
        raise InputError(f"{path.name}: AMAT's tables take no downrange, and up to {_MOST_AMAT_FILES:,} members")
    altitude, constants = ensemble["altitude"].to_numpy(), ensemble.attrs
    logs = np.log([ensemble[name].to_numpy() for name in ("temperature", "pressure", "density")], dtype=float)
    parts = np.ceil(np.abs(np.diff(logs[2].mean(axis=0))) / _LARGEST_FALL).clip(1)
    fine = np.interp(np.arange(parts.sum() + 1), np.append(0, np.cumsum(parts)), altitude)
    heading = "altitude [m]  temperature [K]  pressure [Pa]  density [kg/m^3]  sound_speed [m/s]"
    header = f"{constants['planet'].title()}; datum: {constants['datum']}\n{heading}"
    for index, member in enumerate(members):
        columns = [np.exp(np.interp(fine, altitude, each[index])) for each in logs]
        sound = np.sqrt(constants["specific_heat_ratio"] * constants["gas_constant"] * columns[0])
        name = path.name if len(members) == 1 else f"{path.stem}_{member:0{len(str(members.max()))}}{path.suffix}"
        np.savetxt(path.with_name(name), np.column_stack([fine, *columns, sound]), "%.8g", header=header)
    return f"{glob.escape(path.stem)}_[0-9]*{path.suffix}"


def headlines(ensemble: xr.Dataset) -> list[tuple[str, str]]:
    settings = json.loads(ensemble.attrs["settings"])
    lines = [("Members", f"{ensemble.sizes['member']}, with seed {settings['seed']}"), span(ensemble)]
    if "downrange" in ensemble.dims:
        lines.append(
            ("Track", f"{ensemble.sizes['downrange']} columns over {float(ensemble['downrange'][-1]) / 1e3:g} km")
        )
    return lines + [("Multiplier", f"{settings['multiplier']:.4g}")] * (settings["multiplier"] != 1)


WRITERS = {".nc": write_netcdf, ".csv": write_csv, ".dat": write_amat, ".txt": write_amat}
