"""`recon onboard fit` and `recon onboard update`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import recon
from recon.cli.options import Datum, Model, ModelOut, Planet, Seed
from recon.cli.terminal import job, show
from recon.formats.output.ownership import Claim
from recon.formats.text import file_hash
from recon.onboard.estimators.registry import KINDS

if TYPE_CHECKING:
    import xarray as xr


def fit(
    source: Annotated[
        list[str], typer.Argument(help="An ensemble, reconstructions, a model or a built-in atmosphere.")
    ],
    estimator: Annotated[str, typer.Option(metavar="NAME", help=f"{', '.join(KINDS)}.")],
    out: ModelOut,
    memory: Annotated[str | None, typer.Option(metavar="TIME", help="Of a scale factor.  [default: 3 s]")] = None,
    knee: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Of polynomial.  [default: 76.2 km at Mars]")
    ] = None,
    scheme: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of pens: pruned, inverse-rmse, least-squares or winner.")
    ] = None,
    echo: Annotated[bool | None, typer.Option(help="Of pens.  [default: echo]")] = None,
    published: Annotated[
        int | None, typer.Option(help="Wagner's networks in pens: 0, 3, 5 or 8.  [default: 8 at Mars]")
    ] = None,
    members: Annotated[
        int | None, typer.Option(help="New members of pens, besides four brackets.  [default: 16]")
    ] = None,
    track_length: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Of correlation along the track, in bayes.")
    ] = None,
    knots: Annotated[int | None, typer.Option(help="The most altitudes in the state of bayes.  [default: 64]")] = None,
    scenario: Annotated[str | None, typer.Option(help="The entry that lstm learns.  [default: msl]")] = None,
    budget: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of lstm: quick, standard or poster.  [default: standard]")
    ] = None,
    planet: Planet = None,
    datum: Datum = None,
    seed: Seed = 0,
) -> None:
    """Make an onboard model. An interrupted training goes on when the command is repeated."""
    with job(out.parent) as progress:
        _check_name(out, source)
        model = recon.fit_onboard(
            source[0] if len(source) == 1 else source,
            estimator,
            memory=memory,
            knee=knee,
            scheme=scheme,
            echo=echo,
            published=published,
            members=members,
            track_length=track_length,
            knots=knots,
            scenario=scenario,
            budget=budget,
            checkpoint=_checkpoint(out),
            planet=planet,
            datum=datum,
            seed=seed,
            progress=progress,
        )
        written = recon.save(model, out)
    _show_model(model, written)


def update(
    model: Model,
    files: Annotated[list[str], typer.Argument(help="Reconstructions, or any other profiles.")],
    out: ModelOut,
    new_season: Annotated[bool, typer.Option(help="These are not of the season of earlier updates.")] = False,
    budget: Annotated[str | None, typer.Option(metavar="NAME", help="Of lstm.  [default: as it was fitted]")] = None,
    seed: Seed = 0,
) -> None:
    """Write a new model that is updated from flights. Each counts once, and by its uncertainty."""
    with job(out.parent) as progress:
        _check_name(out, [model, *files])
        updated = recon.update_onboard(
            model,
            files,
            new_season=new_season,
            budget=budget,
            checkpoint=_checkpoint(out),
            seed=seed,
            progress=progress,
        )
        written = recon.save(updated, out)
    _show_model(updated, written)


def _check_name(out: Path, inputs: Sequence[str | Path]) -> None:
    """Before minutes of training."""
    if out.suffix.lower() != ".nc":
        raise recon.InputError(f"{out}: must be a file whose name ends in .nc")
    Claim([file_hash(path) for path in map(Path, inputs) if path.is_file()]).check(out, "onboard_model")


def _checkpoint(out: Path) -> Path:
    return out.with_name(f"{out.name}.checkpoint")


def _show_model(model: "xr.Dataset", written: list[Path]) -> None:
    from recon.studies.onboard.fit import tables

    if "ground_loss" in model:
        Claim().remove(_checkpoint(written[0]), "checkpoint")
    show(model, written, f"Estimator: {model.attrs['estimator']}", tables.headlines(model))
