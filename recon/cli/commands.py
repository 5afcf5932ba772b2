"""Every command, each a few lines over the Python interface. Heavy modules load only when a command runs."""

from typing import Annotated

import typer

import recon
from recon.cli import atmosphere, design, guidance, onboard, reconstruction, simulation

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"edl-recon {recon.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Reconstruct a planetary entry from its sensor data, with honest sigmas."""


app.command()(reconstruction.demo)
app.command()(reconstruction.init)
app.command()(reconstruction.check)
app.command()(reconstruction.reconstruct)
app.command()(reconstruction.compare)
app.command()(reconstruction.tune)
app.command()(reconstruction.export)
app.command()(simulation.simulate)
app.command()(simulation.validate)
app.command()(guidance.fly)
app.command()(guidance.aerobrake)
app.command()(design.ports)
app.command()(design.budget)
app.add_typer(atmosphere.app, name="atmosphere")
app.add_typer(onboard.app, name="onboard")
app.add_typer(design.aero, name="aero")
