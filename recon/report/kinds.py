"""The tables and the page of each kind of result that is written to a folder."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd
import xarray as xr

from recon.io.results import flight_table
from recon.report import atmosphere_tables, design_tables, guidance_tables, onboard_tables, study_tables

if TYPE_CHECKING:
    from recon.report.page import Page


class Kind(NamedTuple):
    tables: dict[str, Callable[[xr.Dataset], pd.DataFrame | str | None]]  # None for a file that it lacks
    maker: tuple[str, str]  # of its page: a module and its function, named because matplotlib is slow to import

    def page(self, result: xr.Dataset) -> "Page":
        made: Page = getattr(import_module(f"recon.report.{self.maker[0]}"), self.maker[1])(result)
        return made


KINDS = {
    "reconstruction": Kind({"reconstruction.csv": flight_table}, ("reconstruction_page", "page")),
    "comparison": Kind({"comparison.csv": study_tables.differences}, ("study_pages", "comparison_page")),
    "validation": Kind(
        {"runs.csv": study_tables.runs, "summary.csv": study_tables.statistics}, ("study_pages", "validation_page")
    ),
    "atmosphere_comparison": Kind(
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
    "onboard_comparison": Kind(
        {"scores.csv": partial(onboard_tables.along, "model")}, ("onboard_pages", "comparison_page")
    ),
    "guided_flights": Kind(
        {"runs.csv": partial(guidance_tables.rows, dimensions=["estimator", "run"])}, ("guidance_pages", "flights_page")
    ),
    "aerobraking": Kind(
        {
            "orbits.csv": partial(guidance_tables.rows, dimensions=["run", "orbit"]),
            "runs.csv": guidance_tables.missions,
        },
        ("guidance_pages", "aerobraking_page"),
    ),
    "ports": Kind(
        {
            "pareto.csv": design_tables.pareto,
            "fads.toml": design_tables.fads_block,
            "returns.csv": design_tables.returns,
            "port_table.csv": design_tables.port_table,
        },
        ("design_pages", "ports_page"),
    ),
    "budget": Kind({"budget.csv": design_tables.budget}, ("design_pages", "budget_page")),
    "orbit_prediction": Kind({"orbits.csv": partial(onboard_tables.along, "orbit")}, ("onboard_pages", "orbit_page")),
}
