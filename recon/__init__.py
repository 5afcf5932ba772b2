"""Statistical post-flight reconstruction of planetary entry, descent and landing.

The public interface is the names in `__all__`, and those in `recon.filters.__all__`. Every other module is internal.
"""

from importlib import import_module
from typing import Any

from recon.catalogue import NAMES as _NAMES

__all__ = sorted(_NAMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("edl-recon")
    if name == "filters":
        return import_module("recon.filters")
    if name not in _NAMES:
        raise AttributeError(f"module 'recon' has no attribute {name!r}")
    return _NAMES[name].find("run", name)


def __dir__() -> list[str]:
    return [*__all__, "filters", "__version__"]
