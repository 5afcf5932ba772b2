"""The commands, each a few lines over the Python interface. Heavy modules load only when a command runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import recon
from recon.cli import atmosphere, design, guidance, onboard
from recon.cli.terminal import aligned, job, journal_in, show, warn

if TYPE_CHECKING:
    import xarray as xr

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.add_typer(atmosphere.app, name="atmosphere")
app.add_typer(onboard.app, name="onboard")

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")]
Seed = Annotated[int, typer.Option(help="Seed of the random draws.")]
Report = Annotated[bool, typer.Option(help="Write report.html.")]
CasePath = Annotated[Path, typer.Argument(help="A case file, or a folder that has a case.toml.")]
Scenario = Annotated[str, typer.Argument(help="msl, ballistic, a guided one such as msl-guided, or a file.")]
_FILTERS = "ekf, ukf, adaptive, or classical for the drag-only method."


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"edl-recon {recon.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Reconstruct a planetary entry from its sensor data, with honest sigmas."""


@app.command()
def demo(out: Out = Path("out/demo"), seed: Seed = 0) -> None:
    """Simulate an MSL-like entry, and then reconstruct it."""
    with job() as progress:
        recon.simulate("msl", out, seed=seed, progress=progress)
        result = recon.reconstruct(recon.load_case(out), progress=progress)
        files = recon.save(result, out, progress=progress)
    _summarise(result, files)


@app.command()
def simulate(
    scenario: Scenario,
    out: Out,
    estimator: Annotated[str | None, typer.Option(metavar="NAME|MODEL", help="Onboard, in a guided scenario.")] = None,
    seed: Seed = 0,
) -> None:
    """Fly a scenario, and write it as a case with its truth."""
    with job() as progress:
        truth = recon.simulate(scenario, out, seed=seed, estimator=estimator, progress=progress)
    first, last = truth.iloc[0], truth.iloc[-1]
    typer.echo(
        f"Flew {last['time [s]'] - first['time [s]']:.1f} s, to an altitude of {last['altitude [m]']:.0f} m and a "
        f"speed of {last['speed [m/s]']:.1f} m/s.\nWrote {out / 'case.toml'}, its tables and truth.csv"
    )


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write case.toml.")]) -> None:
    """Write a commented case file to fill in."""
    with job():
        path = recon.init(folder)
    typer.echo(f"Wrote {path}\nFill it in, put your tables beside it, and run: recon check {folder}")


@app.command()
def check(case: CasePath) -> None:
    """Say what was read from a case, and what looks wrong."""
    with job():
        from recon.report import summary

        table = recon.check(recon.load_case(case))
    doubts = table.attrs["warnings"].splitlines()
    typer.echo("\n".join([table.attrs["title"], table.attrs["flight"], *aligned(summary.readings(table))]))
    warn(doubts)
    if not doubts:
        typer.echo("Nothing looks wrong.")


@app.command()
def reconstruct(
    case: CasePath,
    out: Out = Path("out"),
    filter: Annotated[str, typer.Option(metavar="NAME", help=_FILTERS)] = "ekf",
    smoothing: Annotated[bool, typer.Option(help="Use later measurements too.")] = True,
    iterations: Annotated[
        int | None, typer.Option(help="Passes of filter and smoother.  [default: 2, more if needed]")
    ] = None,
    report: Report = True,
    seed: Seed = 0,
) -> None:
    """Reconstruct trajectory, atmosphere and aerodynamics."""
    with job(out) as progress:
        result = recon.reconstruct(
            recon.load_case(case),
            filter=filter,
            smoothing=smoothing,
            iterations=iterations,
            seed=seed,
            progress=progress,
        )
        files = recon.save(result, out, report=report, progress=progress)
    _summarise(result, files)


@app.command()
def export(
    result: Annotated[Path, typer.Argument(help="A reconstruction.nc, or the folder that has one.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write, such as trajectory.oem.")],
    date: Annotated[
        str | None, typer.Option(metavar="UTC", help="The date and time of entry.  [default: the case's entry.date]")
    ] = None,
) -> None:
    """Write the trajectory as a CCSDS Orbit Ephemeris Message."""
    with job():
        recon.export(result, out, date=date)
    typer.echo(f"Wrote {out}")


@app.command()
def compare(
    case: CasePath,
    out: Out = Path("out/comparison"),
    filter: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"Give it twice or more: {_FILTERS}  [default: all]")
    ] = None,
    report: Report = True,
    seed: Seed = 0,
) -> None:
    """Run several filters on a case, and give their differences."""
    with job(out) as progress:
        from recon.report import study_tables

        result = recon.compare(recon.load_case(case), filters=filter or None, seed=seed, progress=progress)
        files = recon.save(result, out, report=report, progress=progress)
    show(result, files, study_tables.comparison_key(result), table=study_tables.comparison(result))


@app.command()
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


@app.command()
def validate(
    scenario: Scenario,
    out: Out = Path("out/validation"),
    runs: Annotated[int, typer.Option(help="The number of flights.")] = 20,
    filter: Annotated[str | None, typer.Option(metavar="NAME", help=f"{_FILTERS}  [default: ekf]")] = None,
    estimator: Annotated[
        str | None, typer.Option(metavar="MODULE:NAME", help="Your own, in place of a filter.")
    ] = None,
    workers: guidance.Workers = None,
    scheduler: guidance.Scheduler = None,
    report: Report = True,
    seed: Seed = 0,
) -> None:
    """Score an estimator on many simulated flights. Repeat the command to resume it."""
    with job(out) as progress:
        from recon.report import study_tables

        result = recon.validate(
            scenario,
            runs=runs,
            filter=filter,
            estimator=estimator,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            journal=journal_in(out),
            progress=progress,
        )
        files = recon.save(result, out, report=report, progress=progress)
    headlines, table = study_tables.validation_headlines(result), study_tables.validation(result)
    show(result, files, f"Validation of {result.attrs['estimator']}", headlines, table)
    if result["failed"].all():
        raise typer.Exit(1)


def _summarise(result: "xr.Dataset", files: list[Path]) -> None:
    from recon.report import summary

    show(result, files, f"{summary.method(result)}; ± is one sigma", summary.events(result) + summary.headlines(result))


app.command()(guidance.fly)
app.command()(guidance.aerobrake)
app.command()(design.ports)
app.command()(design.budget)
app.add_typer(design.aero, name="aero")
