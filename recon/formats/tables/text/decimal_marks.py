"""Numbers that are written with a decimal comma, or with their thousands grouped."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from recon.errors import InputError
from recon.formats.tables.columns import to_number

_DECIMAL_COMMA = r"\s*[-+\u2212]?\d*,\d+(?:[eEdD][-+]?\d+)?\s*"
# With both marks, or with spaces, there is no doubt which of them groups the thousands.
_GROUPED = r"^\s*([-+]?\d{1,3}(?:(?:,\d{3})+(?=\.)|(?:\.\d{3})+(?=,)|(?:[\xa0\u202f]\d{3})+))([.,]\d+|)\s*$"
_ONE_MARK = 'use one mark only, or set decimal = "." if commas group the thousands'
_THOUSANDS = r"\s*[-+\u2212]?[1-9]\d{0,2},\d{3}\s*"


class DecimalMarks:
    """Rewrites decimal commas as points, and keeps the evidence of whether that was right."""

    def __init__(self, path: Path) -> None:
        self._path, self._example = path, ""
        self._has_points, self._could_be_thousands = False, True

    def read(self, cells: "pd.Series[Any]", decimal: str | None) -> "pd.Series[Any]":
        if cells.dtype.kind in "fiu":
            self._has_points |= bool((cells.dropna() % 1 != 0).any())
            return cells
        text = cells.dropna().astype(str).str.replace(_GROUPED, _ungrouped, regex=True)
        if decimal == ".":
            text = text.mask(text.str.fullmatch(r"\s*[-+]?[1-9]\d{0,2}(?:,\d{3})+\s*"), text.str.replace(",", ""))
        commas = text[text.str.fullmatch(_DECIMAL_COMMA)] if decimal != "." else text[:0]
        rewritten = text.str.replace(",", ".") if len(commas) else text
        if len(commas):
            self._example = self._example or f"{self._path}, row {commas.index[0]}: {commas.iloc[0]!r}"
            self._could_be_thousands &= bool(commas.str.fullmatch(_THOUSANDS).all())
        try:
            numbers = rewritten.map(to_number).astype(float).reindex(cells.index)
        except ValueError:  # dates, or a bad cell that the table will name
            return rewritten.reindex(cells.index)
        self._has_points |= bool(text.str.contains(".", regex=False).any())
        return numbers

    def check(self, decimal: str | None) -> list[str]:
        """Returns any doubt that is short of an error."""
        if self._example and self._has_points:
            raise InputError(f"{self._example} has a comma, but other numbers have a point; {_ONE_MARK}")
        if self._example and self._could_be_thousands and decimal is None:
            raise InputError(f'{self._example} is ambiguous; if its comma is a decimal mark, set decimal = ","')
        return ['decimal is ",", but points were read as decimal marks'] * (decimal == "," and self._has_points)


def _ungrouped(number: re.Match[str]) -> str:
    return re.sub(r"[^-\d]", "", number[1]) + number[2]
