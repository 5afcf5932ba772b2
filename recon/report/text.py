"""Numbers as people read them."""

import math

import numpy as np


def with_sigma(value: float, sigma: float, unit: str = "") -> str:
    """Rounded to the second digit of the sigma."""
    if sigma == 0:
        return f"{value:.6g} {unit}".strip()
    places, exponent = 1 - math.floor(math.log10(sigma)), math.floor(math.log10(max(abs(value), sigma)))
    if places > 6 and exponent < 0:
        return f"({with_sigma(value / 10.0**exponent, sigma / 10.0**exponent)})e{exponent} {unit}".strip()
    places = min(places, 12)
    return f"{round(value, places) + 0.0:.{max(places, 0)}f} ± {round(sigma, places):.{max(places, 0)}f} {unit}".strip()


def cell(value: float, form: str, suffix: str = "") -> str:
    """A number for a table, in which a dash is a missing value."""
    return f"{value:{form}}{suffix}" if np.isfinite(value) else "-"


def readable_unit(unit: str) -> str:
    return "" if unit == "1" else unit.replace("degree", "deg").replace("^3", "³").replace("^2", "²")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
