"""Built-in planets and scenarios. Each file names its sources."""

from pathlib import Path

TEMPLATE = Path(__file__).with_name("template.toml")


def built_in(kind: str) -> dict[str, Path]:
    """The files in the folder `kind`, by name."""
    return {path.stem: path for path in sorted((Path(__file__).parent / kind).glob("*.toml"))}
