"""The public function that writes part of a result for other programs."""

import json
from os import PathLike
from pathlib import Path

import pandas as pd
import xarray as xr

from recon.errors import InputError
from recon.formats.output.ownership import Claim
from recon.formats.output.staging import staged
from recon.formats.results import read_result, write_table
from recon.formats.text import file_hash
from recon.quantities import FLIGHT
from recon.reconstruction.results.export.ephemeris import ephemeris_of
from recon.reconstruction.results.export.kernels import NO_SPACECRAFT, write_ck, write_spk
from recon.reconstruction.results.export.oem import oem_text

_USED_BY = {"date": ("OEM", "SPK", "CK"), "spacecraft": ("SPK", "CK"), "clock": ("CK",)}


def export(
    result: xr.Dataset | str | PathLike[str],
    out: str | PathLike[str],
    *,
    date: str | None = None,
    atmosphere: bool = False,
    spacecraft: int | None = None,
    clock: str | PathLike[str] | None = None,
) -> Path:
    """Write a flight to the file `out`, centred on the planet and in J2000 axes.

    Args:
        result: From `reconstruct`; or the path of a `reconstruction.nc`, or of its folder.
        out: An SPK if its name ends in `.bsp`; a CK, with the kernels that it needs beside it, if it ends in `.bc`;
            and otherwise a CCSDS OEM. It is replaced only if it is from an earlier export.
        date: The UTC date and time of entry, in ISO 8601. By default, the case's `entry.date`.
        atmosphere: Write the as-flown atmosphere instead, as a CSV table that a case or a scenario reads.
        spacecraft: Its NAIF number in an SPK or a CK, -999 by default.
        clock: The mission's SCLK kernel, which a CK of any other spacecraft needs.
    """
    result, out = read_result(result, "reconstruction"), Path(out)
    kind = "atmosphere" if atmosphere else {".bsp": "SPK", ".bc": "CK"}.get(out.suffix.lower(), "OEM")
    for name, value in {"date": date, "spacecraft": spacecraft, "clock": clock}.items():
        if value is not None and kind not in _USED_BY[name]:
            raise InputError(f"{name}: is not used for an {kind}, but only for {' and '.join(_USED_BY[name])} files")
    if not (isinstance(number := NO_SPACECRAFT if spacecraft is None else spacecraft, int) and -2e6 < number < 0):
        raise InputError(f"spacecraft: must be a negative NAIF number, such as -76; got {spacecraft!r}")
    inputs = {*json.loads(result.attrs["input_hashes"]).values(), *([file_hash(Path(clock))] if clock else [])}
    with staged(out.parent, Claim(inputs)) as folder:
        if kind == "atmosphere":
            write_table(_atmosphere_table(result), folder / out.name, digits=10)
        elif kind == "SPK":
            write_spk(ephemeris_of(result, date), folder / out.name, number)
        elif kind == "CK":
            write_ck(ephemeris_of(result, date), folder / out.name, number, Path(clock) if clock else None)
        else:
            (folder / out.name).write_text(oem_text(ephemeris_of(result, date)), encoding="ascii")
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
