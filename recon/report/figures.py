"""The figures of a report, one at a time, on the caller's axes."""

import matplotlib
import xarray as xr
from matplotlib.axes import Axes

from recon.catalogue import FOLDERS
from recon.errors import InputError, nearest
from recon.formats.results import check_format
from recon.report.look import STYLE
from recon.report.page import Page, Panel


def figures(result: xr.Dataset) -> dict[str, str]:
    """The name and caption of each figure in this result's report, for `plot`."""
    return {name: panel.caption for name, panel in _panels(result).items()}


def plot(result: xr.Dataset, name: str, ax: Axes | None = None) -> Axes:
    """Draw one figure of a result's report on the matplotlib axes `ax`, or on a new pyplot figure, and return the axes.

    `figures` lists the names, and the report shows each under its figure.
    """
    panels = _panels(result)
    if not isinstance(name, str) or name not in panels:
        raise InputError(f"name: this result has no figure {name!r}; {nearest(str(name), list(panels))}")
    if ax is not None:
        if not isinstance(ax, Axes):
            raise InputError(f"ax: must be one matplotlib Axes; got {type(ax).__name__}")
        return panels[name].draw(ax, result)
    from matplotlib import pyplot  # which starts a graphical backend

    # A notebook's backend sets itself up with the first figure, and leaving the style would undo that.
    figure = pyplot.figure(figsize=(5.6, 4.0), layout="constrained")
    with matplotlib.rc_context(STYLE):
        return panels[name].draw(figure.add_subplot(), result)


def _panels(result: xr.Dataset) -> dict[str, Panel]:
    if not isinstance(result, xr.Dataset) or result.attrs.get("kind") not in FOLDERS:
        raise InputError(
            "result: must be a dataset that has a report, as from recon.reconstruct; for the figures of an atmosphere "
            "model or an ensemble, use recon.compare_atmospheres"
        )
    check_format(result)
    page: Page = FOLDERS[result.attrs["kind"]].find("page", "page")(result)
    return {panel.name: panel for section in page.sections for panel in section.panels}
