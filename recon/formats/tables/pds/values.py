"""What a label says that a column's stored numbers mean. PDS3 and PDS4 have other words for the same things."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from recon.formats.tables.columns import Column, to_number
from recon.runtime import Array, Floats

_BASED = re.compile(r"(\d\d?)#([-+]?\w+)#")  # 16#FF7FFFFB#
_SYMBOLS = ("N/A", "UNK", "NULL")  # which PDS3 allows in a column of any type


class Meaning(NamedTuple):
    name: str
    unit: str | None
    scale: Any
    offset: Any
    constants: Sequence[Any]  # stored values that are no measurement
    lowest: Any  # and those beyond these two are none either
    highest: Any
    is_binary: bool
    heading: str = ""
    bit_mask: Any = None


def column_of(cells: "pd.Series[Any]", meaning: Meaning, doubts: list[str]) -> Column:
    """With NaN for every special value. It is scaled only when it is read, in double precision."""
    scale, offset = number_of(meaning.scale) or 1.0, number_of(meaning.offset) or 0.0
    if cells.dtype.kind not in "fiub":
        cells = cells.map(lambda cell: (cell.decode("latin-1") if isinstance(cell, bytes) else str(cell)).strip())
        cells = cells.mask(cells.isin([*_SYMBOLS, *(str(each).strip() for each in meaning.constants)]))
    numbers = cells.to_numpy() if cells.dtype.kind in "fiu" else np.array([*map(_number_or_nan, cells)])
    special = np.zeros(len(numbers), bool)
    for constant in meaning.constants:
        special |= _is_constant(numbers, number_of(constant), meaning.is_binary)
    if numbers.dtype.kind in "iu" and isinstance(mask := number_of(meaning.bit_mask), int):
        cells = pd.Series(numbers := numbers & np.array(mask % 2 ** (8 * numbers.itemsize)).astype(numbers.dtype))
    # Neither standard says whether the valid range is of stored values or scaled ones. Most values should be in it.
    beyond = min((_beyond(each, meaning) & ~special for each in (numbers, numbers * float(scale) + offset)), key=np.sum)
    if beyond.any():
        doubts.append(f"{beyond.sum()} values of {meaning.name} are beyond the label's valid range, and were left out")
    cells = cells.mask(special | beyond) if (special | beyond).any() else cells
    return Column(meaning.name, meaning.unit, cells, meaning.heading, (float(scale), float(offset)))


def number_of(written: Any) -> int | float | None:
    """Of a number in a label, which can be in quotes, have a unit, or be in another base."""
    if isinstance(written, dict):
        return number_of(written.get("value"))
    if isinstance(written, int | np.integer):
        return int(written)
    text = str(written).strip().strip("\"'").partition("<")[0].strip()
    try:
        if based := _BASED.fullmatch(text):
            return int(based[2], int(based[1]))
        if re.fullmatch(r"0[xXoObB]\w+", text):
            return int(text, 0)
        number = to_number(text)
    except ValueError:
        return None
    return None if np.isnan(number) else int(number) if number.is_integer() and abs(number) < 2**53 else number


def _number_or_nan(cell: Any) -> float:
    try:
        return to_number(str(cell))
    except ValueError:
        return np.nan


def _is_constant(numbers: Array, constant: int | float | None, is_binary: bool) -> Array:
    if constant is None:
        return False
    rounding = 2e-7 if numbers.dtype == np.float32 else 1e-15
    found = np.isclose(numbers.astype(float), float(constant), rtol=rounding, atol=0)
    if is_binary and isinstance(constant, int) and 0 <= constant < 2 ** (8 * numbers.itemsize):  # a pattern of bits
        found |= np.ascontiguousarray(numbers).view(f"u{numbers.itemsize}") == constant
    return found


def _beyond(values: Floats, meaning: Meaning) -> Array:
    lowest, highest = (_bound(each, values, meaning.is_binary) for each in (meaning.lowest, meaning.highest))
    return (values < lowest - 1e-7 * abs(lowest)) | (values > highest + 1e-7 * abs(highest))


def _bound(written: Any, values: Array, is_binary: bool) -> float:
    if (number := number_of(written)) is None:
        return np.nan
    # A bound that is written in another base is a pattern of bits, and pdr leaves only its size to show that.
    bits = 8 * values.itemsize
    if is_binary and isinstance(number, int) and values.dtype.kind in "fi" and 2 ** (bits - 1) <= number < 2**bits:
        return float(np.array(number, f"u{values.itemsize}").view(values.dtype))
    return float(number)
