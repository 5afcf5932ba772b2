"""`recon compare`."""

from pathlib import Path
from typing import Annotated

import typer

import recon
from recon.cli.options import FILTERS, CasePath, Folder, Report, Seed
from recon.cli.terminal import job, show


def compare(
    case: CasePath,
    out: Folder = Path("out/comparison"),
    filter: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"Give it twice or more: {FILTERS}  [default: all]")
    ] = None,
    report: Report = True,
    seed: Seed = 0,
) -> None:
    """Run several filters on a case, and give their differences."""
    with job(out, "comparison", report) as progress:
        from recon.studies.comparison import tables

        result = recon.compare(recon.load_case(case), filters=filter or None, seed=seed, progress=progress)
        files = recon.save(result, out, report=report, progress=progress)
    show(result, files, tables.key(result), table=tables.rows(result))
