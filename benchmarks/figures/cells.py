"""Measured figures as the text of a table's cells."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd


def significant(value: float, digits: int = 2) -> str:
    """Without an exponent, and with its trailing zeros. A dash is a missing value."""
    if not math.isfinite(value := float(value)):
        return "-"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:z,.{max(digits - 1 - math.floor(math.log10(abs(rounded) or 1)), 0)}f}"


def interval(value: float, low: float, high: float, form: str = ".2f") -> str:
    shown = (f"{float(each):z{form}}" if math.isfinite(each) else "-" for each in (value, low, high))
    return "{} ({} to {})".format(*shown)


def table(rows: Mapping[Any, Mapping[str, str]]) -> pd.DataFrame:
    """From each row's label, or tuple of labels, to its cells by their headings."""
    return pd.DataFrame.from_dict(dict(rows), orient="index")
