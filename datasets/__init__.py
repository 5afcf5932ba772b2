"""Built-in planets and scenarios. Each file names its sources."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

TEMPLATE = Path(__file__).with_name("template.toml")


def built_in(kind: str) -> dict[str, Path]:
    """The files in the folder `kind`, by name."""
    return {path.stem: path for path in sorted((Path(__file__).parent / kind).glob("*.toml"))}


@cache
def mars_data(name: str) -> dict[str, Any]:
    """The areoid, Wagner's networks or the variability of density. Callers must not change it."""
    return tomllib.loads(built_in("mars")[name].read_text("utf-8"))
