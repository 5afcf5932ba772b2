"""What every command shares: the progress bar, the summary, error messages and exit statuses."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from recon.errors import ComputationError, InputError
from recon.formats.output.ownership import Claim
from recon.formats.output.staging import check_writable

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_MOST_LISTED = 8


@contextmanager
def job(
    out: Path | None = None, kind: str | None = None, report: bool = False
) -> Iterator[Callable[[str, float], None]]:
    """Yields the progress callback, once the folder `out` is known to take a result of this kind.

    A failure ends in one message.
    """
    console = Console(stderr=True)
    columns = TextColumn("{task.description:<22}"), BarColumn(), TimeElapsedColumn()
    try:
        if out is not None:
            check_writable(out)
            for name, each in {f"{kind}.nc": kind, "report.html": "report" * report}.items():
                if each:
                    Claim().check(out / name, each)
        with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task("Reading", total=1.0)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # a result's warnings are printed with its summary
                yield lambda stage, fraction: bar.update(task, description=stage, completed=min(fraction, 0.999))
    except (InputError, ComputationError) as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


def journal_in(out: Path) -> Path:
    if (journal := out / "journal.jsonl").exists():
        typer.echo(f"Resuming from {journal}. Delete it to make every run again.", err=True)
    return journal


def show(
    result: "xr.Dataset",
    files: list[Path],
    method: str,
    headlines: Sequence[tuple[str, str]] = (),
    table: "pd.DataFrame | None" = None,
    pages: Sequence[str] = ("report.html",),
) -> None:
    """`pages` are those that a result of this kind may have beside it."""
    lines = [result.attrs["title"], method, *(f"  {label:<23} {value}" for label, value in headlines)]
    typer.echo("\n".join(lines if table is None else lines + aligned(table)))
    doubts = result.attrs["warnings"].splitlines()
    if files[0].name == f"{result.attrs['kind']}.nc" and len(files) > 1:
        beside = map(files[0].with_name, pages)
        doubts += [f"{page} is from an earlier run" for page in beside if page.exists() and page not in files]
    warn(doubts)
    for file in files if len(files) <= _MOST_LISTED else [f"{files[0]} and {len(files) - 1} more"]:
        typer.echo(f"Wrote {file}")


def aligned(table: "pd.DataFrame") -> list[str]:
    columns = [[str(name), *table[name]] for name in table]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return ["", *(f"  {'  '.join(row)}".rstrip() for row in zip(*padded, strict=True)), ""]


def warn(doubts: list[str]) -> None:
    for doubt in doubts:
        typer.echo(f"warning: {doubt}", err=True)
