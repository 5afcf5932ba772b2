"""The files that each kind of result is written as."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import xarray as xr

from recon.errors import InputError
from recon.io.results import check_format, flight_table, write_netcdf, write_table
from recon.io.staging import staged
from recon.report import atmosphere_tables, design_tables, guidance_tables, onboard_tables, study_tables
from recon.report.atmosphere_save import WRITERS, save_file
from recon.runtime import Progress, silent


class _Kind(NamedTuple):
    tables: dict[str, Callable[[xr.Dataset], pd.DataFrame | str | None]]  # None for a file that it lacks
    page: tuple[str, str]  # a module and its function, named because matplotlib is slow to import


_KINDS = {
    "reconstruction": _Kind({"reconstruction.csv": flight_table}, ("reconstruction_page", "page")),
    "comparison": _Kind({"comparison.csv": study_tables.differences}, ("study_pages", "comparison_page")),
    "validation": _Kind(
        {"runs.csv": study_tables.runs, "summary.csv": study_tables.statistics}, ("study_pages", "validation_page")
    ),
    "atmosphere_comparison": _Kind(
        {
            name: partial(atmosphere_tables.against, dimension)
            for name, dimension in (
                ("spread.csv", "altitude"),
                ("correlation.csv", "lag"),
                ("spectrum.csv", "wavelength"),
            )
        },
        ("atmosphere_page", "page"),
    ),
    "onboard_comparison": _Kind(
        {"scores.csv": partial(onboard_tables.along, "model")}, ("onboard_pages", "comparison_page")
    ),
    "guided_flights": _Kind(
        {"runs.csv": partial(guidance_tables.rows, dimensions=["estimator", "run"])}, ("guidance_pages", "flights_page")
    ),
    "aerobraking": _Kind(
        {
            "orbits.csv": partial(guidance_tables.rows, dimensions=["run", "orbit"]),
            "runs.csv": guidance_tables.missions,
        },
        ("guidance_pages", "aerobraking_page"),
    ),
    "ports": _Kind(
        {
            "pareto.csv": design_tables.pareto,
            "fads.toml": design_tables.fads_block,
            "returns.csv": design_tables.returns,
            "port_table.csv": design_tables.port_table,
        },
        ("design_pages", "ports_page"),
    ),
    "budget": _Kind({"budget.csv": design_tables.budget}, ("design_pages", "budget_page")),
    "orbit_prediction": _Kind({"orbits.csv": partial(onboard_tables.along, "orbit")}, ("onboard_pages", "orbit_page")),
}


def save(
    result: xr.Dataset, out: str | PathLike[str], *, report: bool = True, progress: Progress | None = None
) -> list[Path]:
    """Write a result of this package, and return the paths. Either every file is written or none is.

    For a reconstruction or a study, `out` is a folder. It gets one netCDF file, the tables as CSV
    and, if `report`, `report.html`. For a model, an ensemble or a forecast, `out` is the file: `.nc`, or for an
    ensemble also `.csv`, or `.dat` for AMAT.
    """
    if not isinstance(result, xr.Dataset) or result.attrs.get("kind") not in _KINDS | WRITERS:
        raise InputError("save needs a dataset that recon returned, as from recon.reconstruct")
    check_format(result)
    if result.attrs["kind"] in WRITERS:
        return save_file(result, Path(out))
    kind = _KINDS[result.attrs["kind"]]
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

            page = getattr(import_module(f"recon.report.{kind.page[0]}"), kind.page[1])(result)
            names.append("report.html")
            (folder / names[-1]).write_text(render(page, result, progress or silent), encoding="utf-8")
    for name in kind.tables.keys() - names:  # of an earlier result, and would pass for this one's
        (Path(out) / name).unlink(missing_ok=True)
    return [Path(out) / name for name in names]
