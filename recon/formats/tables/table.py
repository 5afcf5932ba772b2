"""A table as it was read, and its columns as numbers in SI."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from recon.errors import InputError, nearest
from recon.formats import units
from recon.formats.tables.columns import MISSING, Column, Index, Request, is_among, to_number
from recon.runtime import Array, Floats

_USUAL_FILLS = re.compile(r"-1|-99|-?9{3,}(\.9+)?|-32768|-?32767|65535|-?[\d.]+e\+[3-9]\d+")


@dataclass(frozen=True)
class Table:
    path: Path
    columns: list[Column]
    row_numbers: Array  # as the user counts them: lines of a text file, records of a PDS table
    data_files: list[Path] = field(default_factory=list)  # those that `path` points to
    undeclared_fills: dict[str, float] = field(default_factory=dict)  # what looks like one, in the columns read so far
    doubts: list[str] = field(default_factory=list)

    @cached_property
    def _index(self) -> Index:
        return Index(self.columns)

    def has(self, name: str) -> bool:
        return bool(self._index.find(name))

    def column(self, name: str) -> Column:
        if len(places := self._index.find(name)) > 1:
            headings = [self.columns[place].heading for place in places]
            remedy = f"its whole heading, such as {headings[0]!r}, or " * (len(set(headings)) == len(places))
            raise self.error(
                f'{len(places)} columns are named {name!r}; choose one by {remedy}its number, such as "{places[0] + 1}"'
            )
        if not places:
            names = [c.heading if len(self._index.named(c.name)) > 1 else c.name for c in self.columns]
            raise self.error(f"there is no column {name!r:.80}; {nearest(name, dict.fromkeys(names))}")
        if (column := self.columns[places[0]]).problem:
            raise self.error(f"column {name!r} {column.problem}")
        return column

    def unit_of(self, name: str) -> str | None:
        return None if units.is_blank(unit := self.column(name).unit) else unit

    def texts(self, name: str) -> list[str]:
        """The different values in a column."""
        cells = (" ".join(str(cell).split()) for cell in self.column(name).cells.dropna().unique())
        return list({cell.casefold(): cell for cell in cells if cell}.values())

    def error(self, problem: str, row: int | None = None) -> InputError:
        return InputError(f"{self.path}{'' if row is None else f', row {self.row_numbers[row]}'}: {problem}")

    def where(self, request: Request) -> Self:
        """Only the rows that the request chooses."""
        kept = np.ones(len(self.row_numbers), bool)
        for name, choices in request.where.items():
            cells = self.column(name).cells
            kept &= cells.isin([cell for cell in cells.unique() if is_among(cell, choices)]).to_numpy()
            if not kept.any():
                raise no_row(self.path, request, name, self.texts(name))
        if kept.all():
            return self
        columns = [
            replace(c, cells=c.cells[kept].reset_index(drop=True)) if len(c.cells) == len(kept) else c
            for c in self.columns
        ]
        return replace(self, columns=columns, row_numbers=self.row_numbers[kept])

    def numbers(self, name: str, target: str, unit: str | None, unit_key: str, fill_value: float | None) -> Floats:
        """A column in the unit `target`, NaN where missing. `unit`, set by the key `unit_key`, overrides its own."""
        column = self.column(name)
        values = self.parsed(column)
        if fill_value is not None:
            with np.errstate(over="ignore"):  # in a single-precision column, the fill value was rounded too
                values[values == (np.float32(fill_value) if column.cells.dtype == np.float32 else fill_value)] = np.nan
        if (suspect := _likely_fill(values)) is not None:
            self.undeclared_fills[name] = suspect
        return self.converted(name, values, target, unit, unit_key, column.unit)

    def converted(
        self, name: str, values: Floats, target: str, unit: str | None, unit_key: str, own_unit: str | None
    ) -> Floats:
        source, unit = (unit_key, unit) if unit is not None else ("its header", own_unit)
        if unit is None or units.is_blank(unit):
            if target:
                raise self.error(
                    f"column {name!r} has no unit; head it '{name} [unit]'" + f", or set {unit_key}" * bool(unit_key)
                )
            return values
        try:
            return np.asarray(units.convert_column(values, unit, target))
        except ValueError as error:
            remedy = "" if source == unit_key or not unit_key else f"; {unit_key} overrides it"
            raise self.error(f"column {name!r}, as given by {source}: {error}{remedy}") from None

    def parsed(self, column: Column, kind: str = "a number") -> Floats:
        """In the column's own unit."""
        if column.cells.dtype.kind in "fiu":
            values = np.array(column.cells, dtype=np.float64)
        else:
            values = np.full(len(column.cells), np.nan)
            for row, cell in enumerate(column.cells):
                if pd.isna(cell) is True or (text := str(cell).strip()) in MISSING:
                    continue
                try:
                    values[row] = to_number(text)
                except ValueError:
                    raise self.error(f"{text[:40]!r} in column {column.name!r} is not {kind}", row) from None
        with np.errstate(over="ignore"):
            values = values * column.packing[0] + column.packing[1]
        if np.isinf(values).any():
            raise self.error(f"column {column.name!r} is infinite", int(np.isinf(values).argmax()))
        return values


def no_row(path: Path, request: Request, name: str, found: list[str]) -> InputError:
    choice = str(request.where[name][0])
    others = f"; {nearest(choice, found[:1000])}" * bool(found)
    return InputError(f"{path}: no row has {choice!r:.60} in column {name!r}, as {request.key}.where asks{others}")


def _likely_fill(values: Floats) -> float | None:
    """A customary fill value that stands apart, below or above all the others."""
    values = values[~np.isnan(values)]
    for extreme in (values.min(), values.max()) if len(values) else ():
        if _USUAL_FILLS.fullmatch(f"{extreme:.7g}") and len(others := values[values != extreme]):
            apart = np.abs(others - extreme).min() > 0.2 * np.ptp(others)
            if (extreme < 0 < others.min()) or (apart and extreme != -1):
                return float(f"{extreme:.7g}") if abs(extreme) < 1e7 else float(extreme)
    return None
