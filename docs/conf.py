"""Sphinx's settings, for `make docs`."""

import re
from importlib.metadata import version as installed

from sphinx.application import Sphinx
from typer.testing import CliRunner

from recon.catalogue import ENTRIES
from recon.cli.commands import app as program

project, release = "edl-recon", installed("edl-recon")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", "edl-recon"
html_show_copyright = html_copy_source = False
html_show_search_summary = False  # which a site that is opened from disk cannot fetch
default_role, autodoc_member_order, maximum_signature_line_length = "literal", "bysource", 90
myst_heading_anchors = 4
smartquotes = False  # which would turn the dashes of an option into one


def _add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """The contents of an index are the pages below it that it links to, so that no list is kept twice."""
    if name.endswith("index"):
        pages = dict.fromkeys(re.findall(r"\]\((\w[\w/-]*)\.md\)", source[0]))
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *pages, "```", ""])


def _add_commands(app: Sphinx, name: str, source: list[str]) -> None:
    if name == "reference/commands":
        for command in (each for entry in ENTRIES for each in entry.commands.split(", ") if each):
            asked = CliRunner().invoke(program, [*command.split(), "--help"], prog_name="recon", catch_exceptions=False)
            source[0] += f"\n## recon {command}\n\n```text\n{asked.output}```\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_commands)
    app.connect("source-read", _add_contents)
