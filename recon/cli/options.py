"""The arguments and options that several commands share, so that each means the same everywhere."""

from pathlib import Path
from typing import Annotated

import typer

FILTERS = "ekf, ukf, adaptive, or classical for the drag-only method."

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
Method = Annotated[str, typer.Option(metavar="NAME", help="Of a fit: gauss-markov, karhunen-loeve or waves.")]
Lowest = Annotated[str | None, typer.Option(metavar="LENGTH", help='The lowest altitude to use, such as "0 km".')]
Highest = Annotated[str | None, typer.Option(metavar="LENGTH", help="The highest altitude to use.")]

Model = Annotated[Path, typer.Argument(help="An onboard model.")]

Atmosphere = Annotated[
    str | None, typer.Option(metavar="SOURCE", help="The true atmosphere, in place of the scenario's.")
]
Perturbation = Annotated[
    str | None, typer.Option(metavar="NAME", help="Of that atmosphere, as for `recon atmosphere sample`.")
]
