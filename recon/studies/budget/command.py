"""`recon budget`."""

from pathlib import Path
from typing import Annotated

import typer

import recon
from recon.cli.options import Folder, Report, Scenario, Seed
from recon.cli.terminal import job, show


def budget(
    scenario: Scenario,
    out: Folder = Path("out/budget"),
    density_sigma: Annotated[
        float, typer.Option(help="Of an added density sensor, as a fraction.  [default: 0.01 / 3]", show_default=False)
    ] = 0.01 / 3,
    airspeed_sigma: Annotated[
        float, typer.Option(help="Of an added airspeed sensor, likewise.", show_default=False)
    ] = 0.01 / 3,
    report: Report = True,
    seed: Seed = 0,
) -> None:
    """Predict the sigmas with and without each sensor, and with added ones."""
    with job(out, "budget", report) as progress:
        from recon.studies.budget import tables

        result = recon.error_budget(
            scenario, density_sigma=density_sigma, airspeed_sigma=airspeed_sigma, seed=seed, progress=progress
        )
        files = recon.save(result, out, report=report, progress=progress)
    show(result, files, "RMS sigmas, by linear covariance", table=tables.rows(result))
