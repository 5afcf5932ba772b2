"""A page as one HTML file, with its pictures inside it."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr

from recon.report.look import DOTS, SIZE
from recon.report.page import Page, Verdict
from recon.report.painters import pictures_of
from recon.runtime import Progress


def render(page: Page, result: xr.Dataset, progress: Progress) -> str:
    sections = [each for each in page.sections if each.panels or (each.table is not None and len(each.table))]
    pictures = pictures_of([panel for section in sections for panel in section.panels], result, progress)
    warnings = result.attrs["warnings"].splitlines()
    return template(Path(__file__).with_name("report.html.jinja")).render(
        attributes=result.attrs,
        page=page,
        verdict=page.verdict or (Verdict("care", "Read this result with care") if warnings else None),
        warnings=warnings,
        sections=sections,
        pictures=pictures,
        pixels=[round(DOTS * side) for side in SIZE],
        hashes=json.loads(result.attrs["input_hashes"]),
        settings=list(_flattened(json.loads(result.attrs["settings"]))),
    )


def template(path: Path) -> jinja2.Template:
    """It escapes every value, since names and titles are the user's."""
    loader = jinja2.FileSystemLoader(path.parent)
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined).get_template(path.name)


def _flattened(settings: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Dotted keys and their values, without those that are not set."""
    if isinstance(settings, dict):
        for name, value in settings.items():
            yield from _flattened(value, f"{key}.{name}" if key else name)
    elif settings is not None:
        yield key, settings if isinstance(settings, str) else json.dumps(settings, ensure_ascii=False)
