"""`recon atmosphere sample`."""

from pathlib import Path
from typing import Annotated

import typer

import recon
from recon.cli.options import Datum, Highest, Lowest, Method, Planet, Seed
from recon.cli.terminal import job, show

_BUILT_IN = (
    "gram-like, wagner, or wagner-average, -minimum, -maximum, -warm, -cold, -dust-low, -dust-average, -dust-high"
)


def sample(
    source: Annotated[list[str], typer.Argument(help=f"A model; profiles to fit one to; or {_BUILT_IN}.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Ends in .nc, .csv, or .dat for AMAT's tables.")],
    members: Annotated[int | None, typer.Option(help="How many.  [default: 100, or all that are given]")] = None,
    perturbation: Annotated[
        str,
        typer.Option(metavar="NAME", help="model, none, given, replay, wagner, pulses, altitude-sines or range-sines."),
    ] = "model",
    amplitude: Annotated[float | None, typer.Option(help="Of Wagner's or Shipley's, in place of the paper's.")] = None,
    like: Annotated[
        str | None, typer.Option(metavar="FILE", help="A reconstruction for the members to resemble.")
    ] = None,
    likeness: Annotated[float, typer.Option(help="Their correlation with it, from 0 to 1.")] = 1.0,
    multiplier: Annotated[
        str, typer.Option(metavar="NUMBER|FILE", help="Of density; or profiles to scale the model to.")
    ] = "1",
    downrange: Annotated[
        str | None, typer.Option(metavar="LENGTH", help='Vary along a track, such as "1500 km".')
    ] = None,
    step: Annotated[str | None, typer.Option(metavar="LENGTH", help="Between the track's columns.")] = None,
    track_length: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Of correlation along it.  [default: 35 scale heights]")
    ] = None,
    latitude: Annotated[
        str | None, typer.Option(metavar="ANGLE", help="Of Wagner's scenarios.  [default: -45 deg]")
    ] = None,
    method: Method = "gauss-markov",
    planet: Planet = None,
    datum: Datum = None,
    lowest: Lowest = None,
    highest: Highest = None,
    seed: Seed = 0,
) -> None:
    """Draw an ensemble of atmospheres."""
    with job(out.parent):
        from recon.atmospheres.sample import tables

        ensemble = recon.sample_atmosphere(
            source[0] if len(source) == 1 else source,
            members,
            seed=seed,
            perturbation=perturbation,
            amplitude=amplitude,
            like=like,
            likeness=likeness,
            multiplier=_number_or_file(multiplier),
            downrange=downrange,
            step=step,
            track_length=track_length,
            latitude=latitude,
            method=method,
            planet=planet,
            datum=datum,
            lowest=lowest,
            highest=highest,
        )
        written = recon.save(ensemble, out)
    show(ensemble, written, f"Perturbation: {perturbation}", tables.headlines(ensemble))


def _number_or_file(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
