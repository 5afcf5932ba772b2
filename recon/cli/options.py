"""The arguments and options that several commands share, so that each means the same everywhere."""

from pathlib import Path
from typing import Annotated

import typer

FILTERS = "ekf, ukf, adaptive, or classical for the drag-only method."
ESTIMATORS = (
    "bayes, pens, lstm, scale-factor, exponential, hybrid, polynomial; or k-pens, table, short-exponential, "
    "k-exponential, short-k-exponential"
)

CasePath = Annotated[Path, typer.Argument(help="A case file, or a folder that has a case.toml.")]
Scenario = Annotated[str, typer.Argument(help="msl, ballistic, a guided one such as msl-guided, or a file.")]

Folder = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")]
ModelOut = Annotated[Path, typer.Option(metavar="MODEL.nc", help="The file to write.")]
Report = Annotated[bool, typer.Option(help="Write report.html.")]
Seed = Annotated[int, typer.Option(help="Seed of the random draws.")]
Workers = Annotated[int | None, typer.Option(help="Local processes.  [default: one a core]")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]

Planet = Annotated[str | None, typer.Option(metavar="NAME", help="For sources that do not name it.")]
Datum = Annotated[
    str | None,
    typer.Option(
        help='Of the result, and of sources that state none: areoid, ellipsoid, or a radius such as "3396 km".'
    ),
]
