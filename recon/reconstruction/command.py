"""The commands that work on one flight."""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import recon
from recon.cli.options import FILTERS, CasePath, Folder, Report, Seed
from recon.cli.terminal import aligned, job, show, warn
from recon.report.painters import painters

if TYPE_CHECKING:
    import xarray as xr

_PAGE = "recon.reconstruction.report.page"
Result = Annotated[Path, typer.Argument(help="A reconstruction.nc, or the folder that has one.")]


def demo(out: Folder = Path("out/demo"), seed: Seed = 0) -> None:
    """Simulate an MSL-like entry, and then reconstruct it."""
    with painters(_PAGE), job(out, "reconstruction", report=True) as progress:
        recon.simulate("msl-flown", out, seed=seed, progress=progress)
        result = recon.reconstruct(recon.load_case(out), progress=progress)
        files = recon.save(result, out, progress=progress)
        if has_explorer := find_spec("plotly") is not None:
            files.append(recon.explore(result, out / "explore.html"))
    _summarise(result, files)
    if not has_explorer:
        typer.echo('For an explorer of this flight, install edl-recon with its extra "explore".')


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write case.toml.")]) -> None:
    """Write a commented case file to fill in."""
    with job():
        path = recon.init(folder)
    typer.echo(f"Wrote {path}\nFill it in, put your tables beside it, and run: recon check {folder}")


def check(
    case: CasePath,
    explore: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Also draw the raw samples, in this HTML file or in PATH/explore.html."),
    ] = None,
) -> None:
    """Say what was read from a case, and what looks wrong."""
    with job():
        from recon.reconstruction.check import readings, screened
        from recon.reconstruction.explorer.run import explore_screened

        flight, table = screened(recon.load_case(case))
        page = explore and explore_screened(flight, table, explore)
    doubts = table.attrs["warnings"].splitlines()
    typer.echo("\n".join([table.attrs["title"], table.attrs["flight"], *aligned(readings(table))]))
    warn(doubts)
    if not doubts:
        typer.echo("Nothing looks wrong.")
    if page:
        typer.echo(f"Wrote {page}")


def reconstruct(
    case: CasePath,
    out: Folder = Path("out"),
    filter: Annotated[str, typer.Option(metavar="NAME", help=FILTERS)] = "ekf",
    smoothing: Annotated[bool, typer.Option(help="Use later measurements too.")] = True,
    iterations: Annotated[
        int | None, typer.Option(help="Passes of filter and smoother.  [default: 2, more if needed]")
    ] = None,
    report: Report = True,
    seed: Seed = 0,
) -> None:
    """Reconstruct trajectory, atmosphere and aerodynamics."""
    with painters(_PAGE if report else None), job(out, "reconstruction", report) as progress:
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


def explore(
    result: Result,
    overlay: Annotated[Path | None, typer.Option(metavar="PATH", help="A second result, to lay over it.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="An HTML file, or a folder.  [default: explore.html beside the result]"),
    ] = None,
) -> None:
    """Write a page on which to zoom into a result and its samples."""
    with job():
        page = recon.explore(result, out, overlay=overlay)
    typer.echo(f"Wrote {page}")


def export(
    result: Result,
    out: Annotated[Path, typer.Option(metavar="FILE", help="An SPK (.bsp), a CK (.bc), or else an OEM.")],
    date: Annotated[
        str | None, typer.Option(metavar="UTC", help="The date and time of entry.  [default: the case's entry.date]")
    ] = None,
    atmosphere: Annotated[bool, typer.Option("--atmosphere", help="Write the as-flown atmosphere, as CSV.")] = False,
    spacecraft: Annotated[int | None, typer.Option(help="Its NAIF number.  [default: -999]")] = None,
    clock: Annotated[Path | None, typer.Option(metavar="FILE", help="The mission's SCLK kernel, for a CK.")] = None,
) -> None:
    """Write the flight for SPICE or as a CCSDS OEM, or the as-flown atmosphere."""
    with job():
        recon.export(result, out, date=date, atmosphere=atmosphere, spacecraft=spacecraft, clock=clock)
    beside = [".tf", *[".tsc"] * (clock is None)] if out.suffix.lower() == ".bc" and not atmosphere else []
    for file in (out, *map(out.with_suffix, beside)):
        typer.echo(f"Wrote {file}")


def _summarise(result: "xr.Dataset", files: list[Path]) -> None:
    from recon.reconstruction.report import summary
    from recon.reconstruction.report.verdict import verdict

    judged = verdict(result)
    lines = [*summary.events(result), *summary.headlines(result), ("Verdict", judged.heading)]
    lines += [("Next", judged.steps[0])] * (judged.level != "good")
    show(result, files, f"{summary.method(result)}; ± is one sigma", lines, pages=("report.html", "explore.html"))
