"""The commands that fly an estimator in closed loop."""

from pathlib import Path
from typing import Annotated

import typer

import recon
from recon.cli.options import (
    ESTIMATORS,
    Folder,
    Report,
    Scheduler,
    Seed,
    Workers,
)
from recon.cli.terminal import job, journal_in, show

Atmosphere = Annotated[str | None, typer.Option(metavar="SOURCE", help="The true air, in place of the scenario's.")]
Perturbation = Annotated[
    str | None, typer.Option(metavar="NAME", help="Of that air, as for `recon atmosphere sample`.")
]


def fly(
    scenario: Annotated[
        str, typer.Argument(help="msl-guided, wagner-low-orbit, wagner-one-sol, wagner-pass, shipley, or a file.")
    ],
    estimator: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|MODEL", help=f"Repeatable. An onboard model; truth, lidar; {ESTIMATORS}."),
    ] = None,
    runs: Annotated[int, typer.Option(help="The number of flights.")] = 100,
    out: Folder = Path("out/flights"),
    guidance: Annotated[
        str | None, typer.Option(metavar="LAW", help="fnpeg, npc, apc, energy, mhpc, mpc, lsdc, lhtc, ltc or constant.")
    ] = None,
    atmosphere: Atmosphere = None,
    perturbation: Perturbation = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    report: Report = True,
    seed: Seed = 0,
) -> None:
    """Fly guided entries or aerocaptures with onboard estimators. Repeat the command to resume it."""
    with job(out) as progress:
        from recon.report import guidance_tables

        result = recon.fly(
            scenario,
            estimator,
            runs=runs,
            guidance=guidance,
            atmosphere=atmosphere,
            perturbation=perturbation,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            journal=(journal := journal_in(out)),
            progress=progress,
        )
        files = recon.save(result, out, report=report, progress=progress)
    journal.unlink(missing_ok=True)
    show(result, files, guidance_tables.flight_method(result), table=guidance_tables.flight_summary(result))


def aerobrake(
    scenario: Annotated[str, typer.Argument(help="odyssey-like, or an aerobraking scenario's file.")],
    out: Folder = Path("out/aerobraking"),
    runs: Annotated[int, typer.Option(help="The number of missions.")] = 1,
    bias: Annotated[
        float | None,
        typer.Option(metavar="SIGMAS", help="Of the bias manoeuvre; 0 for none.  [default: the scenario's]"),
    ] = None,
    pop_up: Annotated[
        float | None,
        typer.Option(metavar="SCALE_HEIGHTS", help="To climb after a crossing.  [default: the scenario's]"),
    ] = None,
    atmosphere: Atmosphere = None,
    perturbation: Perturbation = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    report: Report = True,
    seed: Seed = 0,
) -> None:
    """Fly autonomous aerobraking, orbit by orbit. Repeat the command to resume it."""
    with job(out) as progress:
        from recon.report import guidance_tables

        result = recon.aerobrake(
            scenario,
            runs=runs,
            bias=bias,
            pop_up=pop_up,
            atmosphere=atmosphere,
            perturbation=perturbation,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            journal=(journal := journal_in(out)),
            progress=progress,
        )
        files = recon.save(result, out, report=report, progress=progress)
    journal.unlink(missing_ok=True)
    show(
        result,
        files,
        f"Corridor on {result.attrs['quantity'].replace('_', ' ')}",
        guidance_tables.aerobraking_headlines(result),
    )
