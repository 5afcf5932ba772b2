"""A case file to fill in."""

import os
from os import PathLike
from pathlib import Path

from recon.datasets import TEMPLATE
from recon.errors import InputError
from recon.formats.output.staging import staged


def init(folder: str | PathLike[str]) -> Path:
    """Write a commented `case.toml` in `folder`, and return its path. An existing one is never replaced."""
    path = Path(folder) / "case.toml"
    if os.path.lexists(path):
        raise InputError(f"{path}: exists already; choose another folder, or move it away")
    with staged(path.parent) as scratch:
        (scratch / path.name).write_bytes(TEMPLATE.read_bytes())
    return path
