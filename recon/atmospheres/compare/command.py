"""`recon atmosphere compare`."""

from pathlib import Path
from typing import Annotated

import typer

import recon
from recon.cli.options import Datum, Folder, Highest, Lowest, Planet, Report, Seed
from recon.cli.terminal import job, show


def compare(
    first: Annotated[str, typer.Argument(help="Any source of profiles, a model, or a built-in name.")],
    second: Annotated[str, typer.Argument(help="Likewise. It is set against the first's 90 % band.")],
    out: Folder = Path("out/atmospheres"),
    planet: Planet = None,
    datum: Datum = None,
    lowest: Lowest = None,
    highest: Highest = None,
    report: Report = True,
    seed: Seed = 0,
) -> None:
    """Compare two sets of profiles: sigma, tails, correlation and spectrum."""
    with job(out, "atmosphere_comparison", report) as progress:
        from recon.atmospheres.compare import tables

        result = recon.compare_atmospheres(
            first, second, planet=planet, datum=datum, lowest=lowest, highest=highest, seed=seed
        )
        written = recon.save(result, out, report=report, progress=progress)
    headlines, table = tables.headlines(result), tables.rows(result)
    show(result, written, "Density, over the altitudes that both reach", headlines, table)
