"""`recon atmosphere fit`."""

from typing import Annotated

import typer

import recon
from recon.cli.options import Datum, Highest, Lowest, Method, ModelOut, Planet
from recon.cli.terminal import job, show


def fit(
    files: Annotated[
        list[str], typer.Argument(help="Reconstructions, ensembles, GRAM output, tables, or a TOML list.")
    ],
    out: ModelOut,
    method: Method = "gauss-markov",
    prior: Annotated[
        str | None, typer.Option(metavar="MODEL", help="For what the profiles leave open.  [default: GRAM-like]")
    ] = None,
    planet: Planet = None,
    datum: Datum = None,
    lowest: Lowest = None,
    highest: Highest = None,
) -> None:
    """Fit the mean, spread and correlation of density to one profile or many."""
    with job(out.parent):
        from recon.atmospheres.fit import tables

        model = recon.fit_atmosphere(
            files, method=method, prior=prior, planet=planet, datum=datum, lowest=lowest, highest=highest
        )
        written = recon.save(model, out)
    show(
        model,
        written,
        f"Method: {method}",
        tables.headlines(model),
        tables.rows(model),
    )
