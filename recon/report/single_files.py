"""A model, an ensemble or a forecast as a file."""

import glob
import json
from collections.abc import Callable
from pathlib import Path

import xarray as xr

from recon.errors import InputError
from recon.io.ensemble_export import AMAT_SUFFIXES, write_amat, write_csv
from recon.io.results import write_netcdf
from recon.io.staging import staged
from recon.io.text import file_hash
from recon.report.design_tables import write_aerodynamics

WRITERS: dict[str, dict[str, Callable[[xr.Dataset, Path], None]]] = {
    "atmosphere_model": {".nc": write_netcdf},
    "onboard_model": {".nc": write_netcdf},
    "aerodynamics": {".nc": write_netcdf, ".csv": write_aerodynamics},
    "forecast": {".nc": write_netcdf},
    "ensemble": {".nc": write_netcdf, ".csv": write_csv} | dict.fromkeys(AMAT_SUFFIXES, write_amat),
}


def save_file(result: xr.Dataset, out: Path) -> list[Path]:
    """In the format that its suffix names, and never over a file that it was made from."""
    writers = WRITERS[result.attrs["kind"]]
    if (write := writers.get(out.suffix.lower())) is None:
        raise InputError(f"{out}: must be a file whose name ends in {' or '.join(writers)}")
    inputs = json.loads(result.attrs["input_hashes"]).values()
    with staged(out.parent) as folder:
        write(result, folder / out.name)
        files = [out.with_name(file.name) for file in sorted(folder.iterdir())]
        for file in files:
            if file.is_file() and file_hash(file) in inputs:
                raise InputError(f"{file}: is an input; name another file to write")
        numbered = out.parent.glob(f"{glob.escape(out.stem)}_[0-9]*{out.suffix}") if write is write_amat else ()
        if stale := sorted(set(numbered) - set(files)):
            raise InputError(f"{stale[0]}: is of an earlier ensemble, which this would mix with; choose another name")
    return files
