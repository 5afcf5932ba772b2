"""A result as files: all of them, or none."""

import json
from collections.abc import Callable
from os import PathLike
from pathlib import Path

import pandas as pd
import xarray as xr

from recon.catalogue import FILES, FOLDERS
from recon.errors import InputError
from recon.formats.output.ownership import Claim, first_heading, kind_of
from recon.formats.output.staging import staged
from recon.formats.results import check_format, load_dataset, write_netcdf, write_table
from recon.runtime import Progress, silent

# By file name. A table is None where this result lacks it.
Tables = dict[str, Callable[[xr.Dataset], pd.DataFrame | str | None]]
# By suffix. One that can write a numbered series returns the pattern of its names.
Writers = dict[str, Callable[[xr.Dataset, Path], str | None]]


def save(
    result: xr.Dataset, out: str | PathLike[str], *, report: bool = True, progress: Progress | None = None
) -> list[Path]:
    """Write a result of this package, and return the paths. Either every file is written or none is.

    For a reconstruction or a study, `out` is a folder. It gets one netCDF file, the tables as CSV
    and, if `report`, `report.html`. For a model, an ensemble or a forecast, `out` is the file: `.nc`, or for an
    ensemble also `.csv`, or `.dat` for AMAT. A file that is there already is replaced only if it is from an earlier
    result, and is no input of this one.
    """
    if not isinstance(result, xr.Dataset) or result.attrs.get("kind") not in FOLDERS | FILES:
        raise InputError("save needs a dataset that recon returned, as from recon.reconstruct")
    check_format(result)
    if result.attrs["kind"] in FILES:
        return _save_file(result, Path(out))
    entry = FOLDERS[result.attrs["kind"]]
    tables: Tables = entry.find("tables", "TABLES")
    names = [f"{result.attrs['kind']}.nc"]
    with staged(Path(out), _claim(result), outdated=tables) as folder:
        write_netcdf(result, folder / names[0])
        for name, table in tables.items():
            if isinstance(content := table(result), str):
                (folder / name).write_text(content, encoding="utf-8")
            elif content is not None:
                write_table(content, folder / name)
            names += [name] * (content is not None)
        if report:
            from recon.report.html import render

            names.append("report.html")
            (folder / names[-1]).write_text(
                render(entry.find("page", "page")(result), result, progress or silent), encoding="utf-8"
            )
    return [Path(out) / name for name in names]


def _claim(result: xr.Dataset) -> Claim:
    return Claim(set(json.loads(result.attrs.get("input_hashes", "{}")).values()), _is_of_earlier_result)


def _is_of_earlier_result(path: Path) -> bool:
    """Whether a result in its folder has a table of that name, which starts as it does."""
    for kind, entry in FOLDERS.items():
        if (earlier := path.with_name(f"{kind}.nc")).is_file() and kind_of(earlier) == kind:
            table = entry.find("tables", "TABLES").get(path.name)
            if (content := table and table(load_dataset(earlier))) is not None:
                start = content.partition("\n")[0] if isinstance(content, str) else content.columns[0]
                if first_heading(path) == start:
                    return True
    return False


def _save_file(result: xr.Dataset, out: Path) -> list[Path]:
    """In the format that its suffix names."""
    writers: Writers = FILES[result.attrs["kind"]].find("tables", "WRITERS")
    if (write := writers.get(out.suffix.lower())) is None:
        raise InputError(f"{out}: must be a file whose name ends in {' or '.join(writers)}")
    with staged(out.parent, _claim(result)) as folder:
        series = write(result, folder / out.name)
        files = [out.with_name(file.name) for file in sorted(folder.iterdir())]
        if stale := sorted(set(out.parent.glob(series) if series else ()) - set(files)):
            raise InputError(
                f"{stale[0]}: is of an earlier {result.attrs['kind']}, which this would mix with; choose another name"
            )
    return files
