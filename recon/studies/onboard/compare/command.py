"""`recon onboard compare`."""

from pathlib import Path
from typing import Annotated

import typer

import recon
from recon.cli.options import Folder, Report, Seed
from recon.cli.terminal import job, show


def compare(
    models: Annotated[
        list[str] | None, typer.Argument(help="Onboard models, estimators to fit, or FILE.py:NAME.  [default: all]")
    ] = None,
    out: Folder = Path("out/onboard"),
    atmospheres: Annotated[
        str | None, typer.Option(metavar="SOURCE", help="To fly through.  [default: drawn from the last model's]")
    ] = None,
    train: Annotated[
        str | None,
        typer.Option(metavar="SOURCE", help="To fit named estimators to, and for your own.  [default: gram-like]"),
    ] = None,
    update: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Score after learning from this too. Repeatable.")
    ] = None,
    scenario: Annotated[str, typer.Option(help="msl, ballistic, or a scenario file.")] = "msl",
    entries: Annotated[int, typer.Option(help="How many to fly.")] = 200,
    budget: Annotated[str, typer.Option(metavar="NAME", help="Of a named lstm: quick, standard or poster.")] = "quick",
    report: Report = True,
    seed: Seed = 0,
) -> None:
    """Score forecasts side by side, in atmospheres that no model was fitted to."""
    with job(out, "onboard_comparison", report) as progress:
        from recon.studies.onboard.compare import tables

        result = recon.compare_onboard(
            models or (),
            atmospheres=atmospheres,
            train=train,
            update=update or None,
            scenario=scenario,
            entries=entries,
            budget=budget,
            seed=seed,
            progress=progress,
        )
        written = recon.save(result, out, report=report, progress=progress)
    show(
        result,
        written,
        "Errors of density",
        tables.headlines(result),
        tables.rows(result),
    )
