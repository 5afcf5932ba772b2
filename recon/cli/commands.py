"""Every command of the catalogue, under one program. Each is a few lines over the Python interface."""

from typing import Annotated

import typer

import recon
from recon.catalogue import ENTRIES, GROUPS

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


def _add_commands() -> None:
    groups = {
        name: typer.Typer(no_args_is_help=True, rich_markup_mode=None, help=text) for name, text in GROUPS.items()
    }
    for entry in ENTRIES:
        for command in filter(None, entry.commands.split(", ")):
            group, _, name = command.rpartition(" ")
            (groups[group] if group else app).command()(entry.find("command", name.replace("-", "_")))
    for name, commands in groups.items():
        app.add_typer(commands, name=name)


_add_commands()
