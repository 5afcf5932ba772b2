"""The marked blocks of the manual's pages, and how they are filled.

A comment on a line of its own marks the table, paragraph or fenced block that follows it.
"""

import re
import textwrap
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
WIDTH = 120
Block = pd.DataFrame | str
_FIGURES = re.compile(r"(?m)^<!-- figures: (?P<study>[\w-]+)\.(?P<name>[\w-]+) -->\n(?P<body>(?:.+\n)+)")


class MismatchError(Exception):
    """A page does not have the blocks, or the rows, that its study gives."""


def pages(root: Path = ROOT) -> list[Path]:
    return [root / "README.md", *sorted((root / "docs").rglob("*.md"))]


def marked(root: Path = ROOT) -> list[tuple[str, str]]:
    """The study and the name of each block of figures."""
    return [
        found.group("study", "name") for page in pages(root) for found in _FIGURES.finditer(page.read_text("utf-8"))
    ]


def filled(study: str, blocks: Mapping[str, Block], root: Path = ROOT) -> dict[Path, str]:
    """The new text of each page that has a block of this study."""
    if odd := {name for owner, name in marked(root) if owner == study} ^ blocks.keys():
        raise MismatchError(f"{study}: only the pages, or only the study, have {', '.join(sorted(odd))}")

    def fill(found: re.Match[str]) -> str:
        if found["study"] != study:
            return found[0]
        block, name = blocks[found["name"]], f"{study}.{found['name']}"
        body = _paragraph(block) if isinstance(block, str) else _table(name, found["body"], block)
        return f"<!-- figures: {name} -->\n{body}\n"

    texts = {page: page.read_text("utf-8") for page in pages(root)}
    return {page: _FIGURES.sub(fill, text) for page, text in texts.items() if f"figures: {study}." in text}


def _paragraph(text: str) -> str:
    """Each line is wrapped by itself, so that a list stays one."""
    options = {"break_long_words": False, "break_on_hyphens": False}
    return "\n".join(
        textwrap.fill(line, WIDTH, subsequent_indent="  " * line.startswith("- "), **options)
        for line in text.strip().splitlines()
    )


def _table(name: str, old: str, measured: pd.DataFrame) -> str:
    """The page keeps its headings, its labels and each cell that `measured` lacks, such as a paper's figure.

    The index of `measured` holds the labels of the rows: their first cells, or as many cells as it has levels.
    """
    header, _, *rows = ([cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in old.splitlines())
    labels = [tuple(row[: measured.index.nlevels]) for row in rows]
    for label, cells in measured.iterrows():
        key = tuple(map(str, label if isinstance(label, tuple) else (label,)))
        if labels.count(key) != 1:
            raise MismatchError(f"{name}: the table has {labels.count(key)} rows labelled {', '.join(key)!r}")
        for heading, text in cells.dropna().items():
            if header.count(str(heading)) != 1:
                raise MismatchError(f"{name}: the table has {header.count(str(heading))} columns headed {heading!r}")
            rows[labels.index(key)][header.index(str(heading))] = str(text)
    lines = ["|" + "".join(f" {cell} |" if cell else " |" for cell in row) for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])
