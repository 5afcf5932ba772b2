"""`recon onboard orbits`."""

from pathlib import Path
from typing import Annotated

import typer

import recon
from recon.cli.options import Folder, Report
from recon.cli.terminal import job, show


def orbits(
    passes: Annotated[list[str], typer.Argument(help="A table of orbit, altitude and density; or one table a pass.")],
    out: Folder = Path("out/orbits"),
    planet: Annotated[str, typer.Option(metavar="NAME", help="Whose mean gives the first scale height.")] = "mars",
    report: Report = True,
) -> None:
    """Predict each aerobraking pass from the seven before it, and score that."""
    with job(out, "orbit_prediction", report) as progress:
        from recon.onboard.orbits import tables

        result = recon.predict_orbits(passes, planet=planet)
        written = recon.save(result, out, report=report, progress=progress)
    show(result, written, "Murri's estimator", tables.headlines(result))
