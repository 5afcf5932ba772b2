"""Sphinx's settings, for `make docs`."""

from importlib.metadata import version as installed

project, release = "edl-recon", installed("edl-recon")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxcontrib.typer"]
html_theme, html_title = "furo", "edl-recon"
html_show_copyright = html_copy_source = False
myst_heading_anchors = 3
smartquotes = False  # which would turn the dashes of an option into one
