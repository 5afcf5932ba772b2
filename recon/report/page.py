"""What a report is made of."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:  # a command can then import this without waiting for them
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes


class Panel(NamedTuple):
    name: str  # by which users ask for it, so it never changes
    caption: str
    draw: Callable[[Axes, xr.Dataset], Axes]


class Section(NamedTuple):
    """It is left out if it has neither a table nor a panel."""

    title: str
    text: str = ""
    table: pd.DataFrame | None = None  # of text; its first column heads the rows
    panels: Sequence[Panel] = ()


class Verdict(NamedTuple):
    level: Literal["good", "care", "bad"]
    heading: str
    findings: Sequence[tuple[str, str]] = ()
    steps: Sequence[str] = ()  # what to do next, with code between backticks


class Page(NamedTuple):
    method: str
    headlines: list[tuple[str, str]]
    key: str  # how to read the rest
    sections: list[Section]
    verdict: Verdict | None = None
    events: Section | None = None  # shown before the headlines


def panels_of(
    draw: Callable[[Axes, xr.Dataset, str], Axes], subjects: Sequence[str], name: str, caption: str
) -> list[Panel]:
    """One for each subject, which fills the braces of the name and the caption."""
    bound = [partial(_about, draw, subject) for subject in subjects]
    captions = [caption.format(subject.replace("_", " ")) for subject in subjects]
    return [
        Panel(name.format(subject), text[0].upper() + text[1:], each)
        for subject, text, each in zip(subjects, captions, bound, strict=True)
    ]


def _about(draw: Callable[[Axes, xr.Dataset, str], Axes], subject: str, axes: Axes, result: xr.Dataset) -> Axes:
    return draw(axes, result, subject)
