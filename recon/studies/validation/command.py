"""`recon validate`."""

from pathlib import Path
from typing import Annotated

import typer

import recon
from recon.cli.options import FILTERS, Folder, Report, Scenario, Scheduler, Seed, Workers
from recon.cli.terminal import job, journal_in, show


def validate(
    scenario: Scenario,
    out: Folder = Path("out/validation"),
    runs: Annotated[int, typer.Option(help="The number of flights.")] = 20,
    filter: Annotated[str | None, typer.Option(metavar="NAME", help=f"{FILTERS}  [default: ekf]")] = None,
    estimator: Annotated[
        str | None, typer.Option(metavar="MODULE:NAME", help="Your own, in place of a filter.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    report: Report = True,
    seed: Seed = 0,
) -> None:
    """Score an estimator on many simulated flights. Repeat the command to resume it."""
    with job(out, "validation", report) as progress:
        from recon.studies.validation import tables

        result = recon.validate(
            scenario,
            runs=runs,
            filter=filter,
            estimator=estimator,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            journal=journal_in(out),
            progress=progress,
        )
        files = recon.save(result, out, report=report, progress=progress)
    headlines, table = tables.headlines(result), tables.rows(result)
    show(result, files, f"Validation of {result.attrs['estimator']}", headlines, table)
    if result["failed"].all():
        raise typer.Exit(1)
