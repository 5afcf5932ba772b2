"""What every result has in common, and results as netCDF and CSV."""

import json
from importlib.metadata import version
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from recon.errors import InputError, first_line, reported_as
from recon.formats import limits
from recon.formats.netcdf import check_whole, is_netcdf
from recon.formats.tables.sources import Sources
from recon.formats.text import head_of

FORMAT_VERSION = 1
TOO_TIGHT = "may be too small"  # stored results are searched for these words, so they never change
HALF_THE_VARIANCE = 0.5**0.5  # of its prior sigma, below which the data determine a quantity
_RECORDS_A_CHUNK = 1024
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def attributes(kind: str, title: str, history: str, settings: dict[str, Any], hashes: dict[str, str]) -> dict[str, Any]:
    return {
        "Conventions": "CF-1.11",
        "title": title,
        "source": f"edl-recon {version('edl-recon')}",
        "history": history,
        "kind": kind,
        "format_version": FORMAT_VERSION,
        "product_version": version("edl-recon"),
        "settings": json.dumps(settings),
        "input_hashes": json.dumps(hashes),
    }


def labelled(result: xr.Dataset, kind: str, title: str, settings: dict[str, Any], sources: Sources) -> xr.Dataset:
    common = attributes(kind, title, title, settings, sources.hashes)
    return result.assign_attrs(common, warnings="\n".join(dict.fromkeys(sources.doubts)))


def doubt_about_sigmas(result: xr.Dataset, name: str) -> list[str]:
    """For whatever is made from a reconstruction that does not trust its own."""
    warned = TOO_TIGHT in result.attrs.get("warnings", "")
    return [f"{name}: it warns that its sigmas {TOO_TIGHT}, and they are used as they are"] * warned


def read_result(source: xr.Dataset | str | PathLike[str], kind: str) -> xr.Dataset:
    """A result of this kind, given as itself, as its file, or as the folder that it was saved in."""
    name = "result"
    if not isinstance(source, xr.Dataset):
        path = Path(source) / f"{kind}.nc" if Path(source).is_dir() else Path(source)
        name, source = str(path), load_dataset(path)
    if source.attrs.get("kind") != kind:
        article = "an" if kind[0] in "aeiou" else "a"
        raise InputError(f"{name}: this is not {article} {kind.replace('_', ' ')} from edl-recon")
    check_format(source, name)
    return source


def load_dataset(path: Path) -> xr.Dataset:
    if not is_netcdf(head_of(path, 8)):
        raise InputError(f"{path}: this is not a netCDF file")
    check_whole(path)
    with (
        reported_as(f"{path}: this cannot be read as netCDF"),
        xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False) as dataset,
    ):
        limits.check_bytes(path, dataset.nbytes)
        return dataset.load()


def check_format(result: xr.Dataset, name: str = "result") -> None:
    if not isinstance(found := result.attrs.get("format_version"), Integral):
        raise InputError(f"{name}: has lost its attribute format_version; use it as edl-recon gave it")
    if int(found) > FORMAT_VERSION:
        raise InputError(f"{name}: this version of edl-recon knows result format {FORMAT_VERSION}, not {found}")


def write_netcdf(result: xr.Dataset, path: Path) -> None:
    """As CF asks: no fill value on a coordinate, labels as characters, and time as the record dimension."""
    encoding: dict[Any, dict[str, Any]] = {name: {"_FillValue": None} for name in result.coords}
    for name, variable in result.variables.items():
        if variable.dtype.kind in "OUT":
            encoding[name] = {"dtype": "S1"}
        elif "time" in variable.dims:  # the library's own choice is one record a chunk, which is slow
            chunks = [min(size, _RECORDS_A_CHUNK) for size in variable.shape]
            encoding.setdefault(name, {})["chunksizes"] = [max(size, 1) for size in chunks]
    records = ["time"] if "time" in result.dims and all(v.dims[0] == "time" for v in _along_time(result)) else []
    try:
        result.drop_encoding().to_netcdf(path, engine="netcdf4", encoding=encoding, unlimited_dims=records)
    except RuntimeError as error:  # which is all that the library says of a full disk
        raise OSError(f"{first_line(error)}; is the disk full?") from None


def _along_time(result: xr.Dataset) -> list[xr.Variable]:
    return [variable for variable in result.variables.values() if "time" in variable.dims]


def write_table(frame: pd.DataFrame, path: Path, digits: int = 6) -> None:
    """A blank cell is a missing value. `digits` is for a table that also has text."""
    if not all(dtype.kind in "fiu" for dtype in frame.dtypes):
        frame.map(_inert).to_csv(path, index=False, float_format=f"%.{digits}g", lineterminator="\n")
        return
    # The first column is time, which needs more digits than the others when it is a spacecraft clock.
    line = ",".join(["%.15g"] + ["%.11g"] * (frame.shape[1] - 1)) + "\n"
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(frame.columns) + "\n")
        file.writelines((line % tuple(row)).replace("nan", "") for row in frame.to_numpy(dtype=float).tolist())


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
