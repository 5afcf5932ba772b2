"""The public function that writes part of a result for other programs."""

from os import PathLike
from pathlib import Path

import pandas as pd
import xarray as xr

from recon.errors import InputError
from recon.formats.results import read_result, write_table
from recon.formats.staging import staged
from recon.formats.text import opened
from recon.quantities import FLIGHT
from recon.reconstruction.results.oem import oem_text


def export(
    result: xr.Dataset | str | PathLike[str],
    out: str | PathLike[str],
    *,
    date: str | None = None,
    atmosphere: bool = False,
) -> Path:
    """Write a trajectory to the file `out` as a CCSDS OEM: centred on the planet, in ICRF axes, at UTC dates.

    Args:
        result: From `reconstruct`; or the path of a `reconstruction.nc`, or of its folder.
        out: Replaced only if it is a file of the same kind already.
        date: The UTC date and time of entry, in ISO 8601. By default, the case's `entry.date`.
        atmosphere: Write the as-flown atmosphere instead, as a CSV table that a case or a scenario reads.
    """
    result, out = read_result(result, "reconstruction"), Path(out)
    kind, mark = ("an as-flown atmosphere", b",as_flown_determined") if atmosphere else ("an OEM", b"CCSDS_OEM_VERS")
    if out.is_file():
        with opened(out) as file:
            if mark not in file.read(400):
                raise InputError(f"{out}: exists, and is not {kind}; choose another name")
    if atmosphere and date is not None:
        raise InputError("date: is only for a trajectory, and not for an atmosphere")
    content = _atmosphere_table(result) if atmosphere else oem_text(result, date)
    with staged(out.parent) as folder:
        if isinstance(content, str):
            (folder / out.name).write_text(content, encoding="ascii")
        else:
            write_table(content, folder / out.name, digits=10)
    return out


def _atmosphere_table(result: xr.Dataset) -> pd.DataFrame:
    if "as_flown_altitude" not in result:
        raise InputError("result: it has no as-flown atmosphere; reconstruct its case again with this version")
    columns = {
        f"{name}{end} [{variable.unit}]": result[f"as_flown_{name}{end}"].to_numpy()
        for name, variable in FLIGHT.items()
        for end in ("", "_sigma")
        if f"as_flown_{name}{end}" in result
    }
    columns["as_flown_determined [1]"] = result["as_flown_determined"].to_numpy()
    return pd.DataFrame(columns).assign(planet=result.attrs["planet"], datum=f"{result.attrs['datum_radius']:.15g} m")
