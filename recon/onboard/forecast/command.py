"""`recon onboard forecast`."""

from pathlib import Path
from typing import Annotated

import typer

import recon
from recon.cli.options import Model
from recon.cli.terminal import job, show


def forecast(
    model: Model,
    observed: Annotated[list[str], typer.Argument(help="Profiles that are cut off at some altitude.")],
    out: Annotated[Path, typer.Option(metavar="FORECAST.nc", help="The file to write.")],
) -> None:
    """Forecast each profile on the model's whole grid."""
    with job(out.parent):
        from recon.onboard.forecast import tables

        result = recon.forecast_onboard(model, observed)
        written = recon.save(result, out)
    show(result, written, f"Estimator: {result.attrs['estimator']}", tables.headlines(result))
