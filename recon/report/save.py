"""A result as files: all of them, or none."""

from os import PathLike
from pathlib import Path

import xarray as xr

from recon.errors import InputError
from recon.io.results import check_format, write_netcdf, write_table
from recon.io.staging import staged
from recon.report.kinds import KINDS
from recon.report.single_files import WRITERS, save_file
from recon.runtime import Progress, silent


def save(
    result: xr.Dataset, out: str | PathLike[str], *, report: bool = True, progress: Progress | None = None
) -> list[Path]:
    """Write a result of this package, and return the paths. Either every file is written or none is.

    For a reconstruction or a study, `out` is a folder. It gets one netCDF file, the tables as CSV
    and, if `report`, `report.html`. For a model, an ensemble or a forecast, `out` is the file: `.nc`, or for an
    ensemble also `.csv`, or `.dat` for AMAT.
    """
    if not isinstance(result, xr.Dataset) or result.attrs.get("kind") not in KINDS | WRITERS:
        raise InputError("save needs a dataset that recon returned, as from recon.reconstruct")
    check_format(result)
    if result.attrs["kind"] in WRITERS:
        return save_file(result, Path(out))
    kind = KINDS[result.attrs["kind"]]
    names = [f"{result.attrs['kind']}.nc"]
    with staged(Path(out)) as folder:
        write_netcdf(result, folder / names[0])
        for name, table in kind.tables.items():
            if isinstance(content := table(result), str):
                (folder / name).write_text(content, encoding="utf-8")
            elif content is not None:
                write_table(content, folder / name)
            names += [name] * (content is not None)
        if report:
            from recon.report.html import render

            names.append("report.html")
            (folder / names[-1]).write_text(render(kind.page(result), result, progress or silent), encoding="utf-8")
    for name in kind.tables.keys() - names:  # of an earlier result, and would pass for this one's
        (Path(out) / name).unlink(missing_ok=True)
    return [Path(out) / name for name in names]
