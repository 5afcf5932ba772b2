"""`recon aero update`."""

from pathlib import Path
from typing import Annotated

import typer

import recon
from recon.cli.terminal import job, show


def update(
    reconstructions: Annotated[list[Path], typer.Argument(help="Of one or more flights, or their folders.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Ends in .csv, for a case to use, or in .nc.")],
    database: Annotated[Path | None, typer.Option(metavar="FILE", help="The table, if they do not carry it.")] = None,
    shared_sigma: Annotated[float, typer.Option(help="A further relative error that all flights share.")] = 0.0,
) -> None:
    """Combine flights with the database, into coefficients and their sigmas."""
    with job(out.parent):
        from recon.studies.aero_update import tables

        result = recon.update_aerodynamics(reconstructions, database=database, shared_sigma=shared_sigma)
        files = recon.save(result, out)
    show(
        result,
        files,
        "At the angle of attack that was flown; ± is one sigma",
        table=tables.rows(result),
    )
