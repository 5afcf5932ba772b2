"""The public function that writes an explorer."""

import base64
import hashlib
import json
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from recon.case.case import Case
from recon.errors import InputError
from recon.formats.code import extra
from recon.formats.output.ownership import Claim
from recon.formats.output.staging import staged
from recon.formats.results import read_result
from recon.reconstruction.explorer.packing import packed
from recon.reconstruction.explorer.results import result_view
from recon.reconstruction.explorer.view import View
from recon.report.html import template

if TYPE_CHECKING:
    import pandas as pd

    from recon.reconstruction.flight import Flight

Source = xr.Dataset | str | PathLike[str]
_SCRIPTS = ("series.js", "drawing.js", "panel.js", "page.js")
_FOLDER = Path(__file__).with_name("page")
_MOST_LISTED = 500  # stretches


def explore(source: Source | Case, out: str | PathLike[str] | None = None, *, overlay: Source | None = None) -> Path:
    """Write one HTML file on which to zoom into a flight and its samples, and return its path.

    The page needs no network. This function needs the extra "explore".

    Args:
        source: A result from `reconstruct`; or the path of a `reconstruction.nc`, or of its folder. A case from
            `load_case` gives its raw samples instead, and runs no filter.
        out: A file whose name ends in `.html`, or the folder for `explore.html`. By default, the folder of a result
            that is given by its path. A file that is there already is replaced only if it is an explorer.
        overlay: A second result, to lay over the first.
    """
    _library()  # whose absence is told before any work is done
    if isinstance(source, Case):
        from recon.reconstruction.check import screened  # which loads JAX

        if overlay is not None:
            raise InputError("overlay: can be laid only over a result, and not over a case")
        path = _destination(source, out)
        return explore_screened(*screened(source), path)
    sources = {"source": source} | ({} if overlay is None else {"overlay": overlay})
    results = [_read(name, each) for name, each in sources.items()]
    path, view = _destination(source, out), result_view(results, _labels(list(sources.values()), results))
    inputs = {each for result in results for each in json.loads(result.attrs["input_hashes"]).values()}
    return _write(path, view, inputs)


def explore_screened(flight: "Flight", table: "pd.DataFrame", out: Path) -> Path:
    """`explore`, for a case that has been screened already."""
    from recon.reconstruction.explorer.cases import case_view

    return _write(_destination(flight.case, out), case_view(flight, table), set(flight.case.hashes.values()))


def _library() -> str:
    return str(extra("plotly.offline", "explore", "the explorer").get_plotlyjs())


def _write(path: Path, view: View, inputs: set[str]) -> Path:
    page = _page(view, _library())
    with staged(path.parent, Claim(inputs)) as folder:
        (folder / path.name).write_text(page, encoding="utf-8", errors="replace", newline="\n")
    return path


def _read(name: str, source: object) -> xr.Dataset:
    if not isinstance(source, xr.Dataset | str | PathLike):
        raise InputError(f"{name}: must be a reconstruction, or its path; got {type(source).__name__}")
    if not isinstance(source, xr.Dataset):
        path = Path(source)
        if path.suffix == ".toml" or ((path / "case.toml").is_file() and not (path / "reconstruction.nc").exists()):
            raise InputError(
                f"{path}: is a case, and no result; reconstruct it first, or draw its raw samples with "
                f"`recon check {path} --explore DIR`"
            )
    result = read_result(source, "reconstruction")
    if missing := [each for each in ("time", "altitude", "mach", "prior_density") if each not in result]:
        raise InputError(f"{name}: has lost its variable {missing[0]}; use the result as edl-recon gave it")
    return result


def _destination(source: Source | Case, out: str | PathLike[str] | None) -> Path:
    if out is None:
        if isinstance(source, Case | xr.Dataset):
            raise InputError("out: is needed, unless the result is given by its path")
        return (Path(source) if Path(source).is_dir() else Path(source).parent) / "explore.html"
    return Path(out) if Path(out).suffix.lower() in (".html", ".htm") else Path(out) / "explore.html"


def _labels(sources: list[Source], results: list[xr.Dataset]) -> list[str]:
    """The first kind of name that tells the results apart."""
    paths = [Path(each).resolve() for each in sources if not isinstance(each, xr.Dataset)]
    choices = [
        [path.parent.name if path.name == "reconstruction.nc" else path.name for path in paths],
        *([str(result.attrs[name]) for result in results] for name in ("filter", "title")),
    ]
    return next((names for names in choices if len(set(names)) == len(results)), ["First", "Second"])


def _page(view: View, library: str) -> str:
    """The page allows only these two scripts, by their hashes, and no request at all."""
    own = "\n".join(['"use strict";', *((_FOLDER / name).read_text("utf-8") for name in _SCRIPTS)])
    scripts = [script.replace("\r\n", "\n") for script in (library, own)]
    hashes = [base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts]
    contents, numbers = packed(view)
    longest = sorted(enumerate(view.stretches), key=lambda each: -each[1].samples)[:_MOST_LISTED]
    return template(_FOLDER / "explorer.html.jinja").render(
        view=view, contents=contents, numbers=numbers, scripts=scripts, hashes=hashes, listed=sorted(longest)
    )
