"""A page as one HTML file, with its pictures inside it."""

import base64
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import xarray as xr
from matplotlib.figure import Figure

from recon.report.look import STYLE
from recon.report.page import Page, Panel, Verdict
from recon.runtime import Progress

_SIZE, _DOTS = (4.4, 3.3), 160  # inches; an inch


def render(page: Page, result: xr.Dataset, progress: Progress) -> str:
    sections = [each for each in page.sections if each.panels or (each.table is not None and len(each.table))]
    panels, pictures = [panel for section in sections for panel in section.panels], {}
    for done, panel in enumerate(panels):
        progress("Report", done / len(panels))
        pictures[panel.name] = _picture(panel, result)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
    )
    warnings = result.attrs["warnings"].splitlines()
    return environment.get_template("report.html.jinja").render(
        attributes=result.attrs,
        page=page,
        verdict=page.verdict or (Verdict("care", "Read this result with care") if warnings else None),
        warnings=warnings,
        sections=sections,
        pictures=pictures,
        pixels=[round(_DOTS * side) for side in _SIZE],
        hashes=json.loads(result.attrs["input_hashes"]),
        settings=list(_flattened(json.loads(result.attrs["settings"]))),
    )


def _picture(panel: Panel, result: xr.Dataset) -> str:
    with matplotlib.rc_context(STYLE):
        figure, buffer = Figure(figsize=_SIZE), io.BytesIO()
        axes = panel.draw(figure.add_subplot(), result)
        figure.subplots_adjust(left=0.18, right=0.96, bottom=0.14, top=0.88)
        longest = max((len(label.get_text()) for label in axes.get_yticklabels()), default=0)
        # A fitted layout draws everything twice, so it is kept for what the usual margins cannot hold.
        if longest > 6 or len(axes.get_legend_handles_labels()[1]) > 4:
            figure.set_layout_engine("constrained")
        figure.savefig(buffer, format="png", dpi=_DOTS)
    return base64.b64encode(buffer.getvalue()).decode()


def _flattened(settings: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Dotted keys and their values, without those that are not set."""
    if isinstance(settings, dict):
        for name, value in settings.items():
            yield from _flattened(value, f"{key}.{name}" if key else name)
    elif settings is not None:
        yield key, settings if isinstance(settings, str) else json.dumps(settings, ensure_ascii=False)
