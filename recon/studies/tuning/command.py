"""`recon tune`."""

from pathlib import Path
from typing import Annotated

import typer

import recon
from recon.cli.options import CasePath
from recon.cli.terminal import job


def tune(
    case: CasePath,
    out: Annotated[Path, typer.Option(metavar="CASE", help="The case file to write.")],
    truth: Annotated[Path | None, typer.Option(metavar="FILE", help="A truth.csv, to fit by error as well.")] = None,
) -> None:
    """Fit a case's noise settings to its data."""
    with job() as progress:
        table = recon.tune(recon.load_case(case), out, truth=truth, progress=progress)
    for setting, stated, fitted, unit in table.itertuples():
        change = "kept" if fitted == stated else f"-> {fitted:.3g} {unit}"
        typer.echo(f"  {setting:<40}{f'{stated:.3g} {unit}':<18}{change}".rstrip())
    typer.echo(f"Wrote {out}")
