"""The commands under `recon onboard`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import recon
from recon.cli.options import (
    ESTIMATORS,
    Datum,
    Folder,
    ModelOut,
    Planet,
    Report,
    Seed,
)
from recon.cli.terminal import job, show

if TYPE_CHECKING:
    import xarray as xr

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Fit, update, run and score onboard estimators.")

Model = Annotated[Path, typer.Argument(help="An onboard model.")]


@app.command()
def fit(
    source: Annotated[
        list[str], typer.Argument(help="An ensemble, reconstructions, a model or a built-in atmosphere.")
    ],
    estimator: Annotated[str, typer.Option(metavar="NAME", help=f"{ESTIMATORS}.")],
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
        _check_name(out)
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


@app.command()
def update(
    model: Model,
    files: Annotated[list[str], typer.Argument(help="Reconstructions, or any other profiles.")],
    out: ModelOut,
    new_season: Annotated[bool, typer.Option(help="These are not of the season of earlier updates.")] = False,
    budget: Annotated[str | None, typer.Option(metavar="NAME", help="Of lstm.  [default: as it was fitted]")] = None,
    seed: Seed = 0,
) -> None:
    """Write a new model that has learnt from flights. Each counts once, and by its uncertainty."""
    with job(out.parent) as progress:
        _check_name(out, model)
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


@app.command()
def forecast(
    model: Model,
    observed: Annotated[list[str], typer.Argument(help="Profiles that are cut off at some altitude.")],
    out: Annotated[Path, typer.Option(metavar="FORECAST.nc", help="The file to write.")],
) -> None:
    """Forecast each profile on the model's whole grid."""
    with job(out.parent):
        from recon.report.atmosphere_tables import span

        result = recon.forecast_onboard(model, observed)
        written = recon.save(result, out)
    show(
        result,
        written,
        f"Estimator: {result.attrs['estimator']}",
        [("Members", str(result.sizes["member"])), span(result)],
    )


@app.command()
def compare(
    models: Annotated[
        list[str] | None, typer.Argument(help="Onboard models, or estimators to fit.  [default: all]")
    ] = None,
    out: Folder = Path("out/onboard"),
    atmospheres: Annotated[
        str | None, typer.Option(metavar="SOURCE", help="To fly through.  [default: drawn from the last model's]")
    ] = None,
    train: Annotated[
        str | None, typer.Option(metavar="SOURCE", help="To fit named estimators to.  [default: gram-like]")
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
    """Score forecasts side by side, in atmospheres that no model has learnt from."""
    with job(out) as progress:
        from recon.report import onboard_tables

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
        onboard_tables.comparison_headlines(result),
        onboard_tables.comparison_rows(result),
    )


@app.command()
def orbits(
    passes: Annotated[list[str], typer.Argument(help="A table of orbit, altitude and density; or one table a pass.")],
    out: Folder = Path("out/orbits"),
    planet: Annotated[str, typer.Option(metavar="NAME", help="Whose mean gives the first scale height.")] = "mars",
    report: Report = True,
) -> None:
    """Predict each aerobraking pass from the seven before it, and score that."""
    with job(out) as progress:
        from recon.report import onboard_tables

        result = recon.predict_orbits(passes, planet=planet)
        written = recon.save(result, out, report=report, progress=progress)
    show(result, written, "Murri's estimator", onboard_tables.orbit_headlines(result))


def _check_name(out: Path, model: Path | None = None) -> None:
    """Before minutes of training."""
    if out.suffix.lower() != ".nc":
        raise recon.InputError(f"{out}: must be a file whose name ends in .nc")
    if model is not None and out.exists() and model.exists() and out.samefile(model):
        raise recon.InputError(f"{out}: is an input; name another file to write")


def _checkpoint(out: Path) -> Path:
    return out.with_name(f"{out.name}.checkpoint")


def _show_model(model: "xr.Dataset", written: list[Path]) -> None:
    from recon.report import onboard_tables

    if "ground_loss" in model:
        _checkpoint(written[0]).unlink(missing_ok=True)
    show(model, written, f"Estimator: {model.attrs['estimator']}", onboard_tables.model_headlines(model))
