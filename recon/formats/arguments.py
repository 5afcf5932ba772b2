"""The checks and units of what users pass to a study."""

from numbers import Real
from typing import Any

import numpy as np

from recon.errors import InputError
from recon.formats import units

Quantity = str | float  # text with its unit, or a number in SI


def length(key: str, value: Quantity | None, positive: bool = False) -> float | None:
    if value is None:
        return None
    metres = float(value) if isinstance(value, Real) else _parsed(key, value, "m")
    if not (0 if positive else -np.inf) < metres < np.inf:
        raise InputError(f"{key}: must be {'greater than zero' if positive else 'finite'}; got {value!r}")
    return metres


def altitudes(lowest: Quantity | None, highest: Quantity | None) -> tuple[float | None, float | None]:
    low, high = length("lowest", lowest), length("highest", highest)
    if low is not None and high is not None and low >= high:
        raise InputError(f"lowest: must be below highest; got {lowest!r} and {highest!r}")
    return low, high


def duration(key: str, value: Quantity | None) -> float | None:
    if value is None:
        return None
    if not 0 <= (seconds := float(value) if isinstance(value, Real) else _parsed(key, value, "s")) < np.inf:
        raise InputError(f"{key}: must be zero or more; got {value!r}")
    return seconds


def angle(key: str, text: str) -> float:
    """A bare number is refused, because degrees and radians are so easily confused."""
    return _parsed(key, text, "rad")


def _parsed(key: str, text: Any, target: str) -> float:
    try:
        return units.quantity(text, target)
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None
