"""The commands that simulate flights."""

from pathlib import Path
from typing import Annotated

import typer

import recon
from recon.cli.options import (
    FILTERS,
    Folder,
    Report,
    Scenario,
    Scheduler,
    Seed,
    Workers,
)
from recon.cli.terminal import job, journal_in, show, warn


def simulate(
    scenario: Scenario,
    out: Folder,
    estimator: Annotated[str | None, typer.Option(metavar="NAME|MODEL", help="Onboard, in a guided scenario.")] = None,
    seed: Seed = 0,
) -> None:
    """Fly a scenario, and write it as a case with its truth."""
    with job() as progress:
        truth = recon.simulate(scenario, out, seed=seed, estimator=estimator, progress=progress)
    warn(truth.attrs["warnings"].splitlines())
    first, last = truth.iloc[0], truth.iloc[-1]
    typer.echo(
        f"Flew {last['time [s]'] - first['time [s]']:.1f} s, to an altitude of {last['altitude [m]']:.0f} m and a "
        f"speed of {last['speed [m/s]']:.1f} m/s.\nWrote {out / 'case.toml'}, its tables and truth.csv"
    )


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
    with job(out) as progress:
        from recon.report import study_tables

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
    headlines, table = study_tables.validation_headlines(result), study_tables.validation(result)
    show(result, files, f"Validation of {result.attrs['estimator']}", headlines, table)
    if result["failed"].all():
        raise typer.Exit(1)
