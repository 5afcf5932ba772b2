"""The tables that a document names, and the record of what was read."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from recon.errors import InputError, nearest
from recon.formats import limits
from recon.formats.dates import Epoch
from recon.formats.documents import Section
from recon.formats.tables import pds
from recon.formats.tables.delimited import find_header, read_delimited
from recon.formats.tables.netcdf import is_netcdf, read_netcdf
from recon.formats.tables.table import Table
from recon.formats.tables.workbook import is_workbook, read_workbook
from recon.formats.text import file_hash, opened, read_lines
from recon.runtime import Floats

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


class TableSource(Section):
    file: str
    fill_value: float | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    repeats: Literal["mean", "first"] | None = None


class ReferenceTable(TableSource):
    """A table whose columns have standard names. Both mappings are keyed by those names."""

    columns: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)


@dataclass
class Sources:
    """Opens files relative to `document`. Keeps the SHA-256 of each, and any doubt about what one holds."""

    document: Path
    epoch: Epoch | None = None
    hashes: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def error(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.document}: {key}: {problem}")

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Adds the doubts so far to an error, because one of them is often its cause."""
        try:
            yield
        except InputError as error:
            raise InputError(
                ". Also, ".join([str(error), *(each for each in self.doubts[-2:] if each not in str(error))])
            ) from None

    def record(self, path: Path) -> None:
        self.hashes[os.path.relpath(path, self.document.parent)] = file_hash(path)

    def path_of(self, key: str, name: str) -> Path:
        """Of a file that can be read."""
        path = self.document.parent / name.replace("\\", "/")
        try:
            with opened(path):
                return path
        except InputError as error:
            raise self.error(f"{key}.file", str(error)) from None

    def table(self, key: str, source: TableSource, wanted: list[str]) -> Table:
        with opened(path := self.path_of(key, source.file)) as file:
            head = file.read(100)
        if head.startswith(_OLD_WORKBOOK):
            raise self.error(
                f"{key}.file", f"{path} is in Excel's old format, or has a password; save it as plain xlsx"
            )
        if is_workbook(head):
            table = read_workbook(path, wanted, source.decimal, source.sheet, key)
        elif source.sheet is not None:
            raise self.error(f"{key}.sheet", f"{path} is not an xlsx workbook")
        elif is_netcdf(head):
            table = read_netcdf(path, wanted)
        elif pds.is_label(path, head) or (pds.labels_beside(path) and not _names_any(path, wanted)):
            table = pds.read_pds(path, wanted)
        else:
            table = read_delimited(path, wanted, source.decimal)
        limits.check_rows(path, len(table.row_numbers))
        self.doubts += [f"{key}: {doubt}" for doubt in table.doubts]
        for each in dict.fromkeys([path, table.path, *table.data_files]):
            self.record(each)
        return table

    def note_fills(self, key: str, table: Table) -> None:
        """Call it once the table's columns have been read."""
        for value in dict.fromkeys(table.undeclared_fills.values()):
            names = ", ".join(name for name, fill in table.undeclared_fills.items() if fill == value)
            self.doubts.append(f"{key}: {value:.16g} in {names} looks like a fill value; if so, set {key}.fill_value")

    def reference(
        self,
        key: str,
        source: ReferenceTable,
        required: dict[str, str],
        optional: dict[str, str],
        held: bool = False,
        spare: dict[str, str] | None = None,
    ) -> tuple[Table, dict[str, Floats]]:
        """The complete rows of columns with standard names. `required` and `optional` give the SI unit of each.

        Where each row is `held` until the next, none can be left out, so an incomplete one is an error. A `spare`
        column is optional too, but if it cannot be read whole, it is left out and no row is.
        """
        targets = required | optional | (spare := spare or {})
        for mapping in ("columns", "units"):
            for name in getattr(source, mapping):
                if name not in targets:
                    raise self.error(f"{key}.{mapping}.{name}", f"unknown key; {nearest(name, targets)}")
        headings = {name: source.columns.get(name, name) for name in targets}
        named = [heading for name, heading in headings.items() if name in required or name in source.columns]
        table = self.table(key, source, named if all(map(str.isdecimal, named)) else list(headings.values()))
        columns = {}
        for name, heading in headings.items():
            unit, unit_key = source.units.get(name), f"{key}.units.{name}"
            if name in spare and heading not in named:
                try:
                    if table.has(heading):
                        values = table.numbers(heading, spare[name], unit, unit_key, source.fill_value)
                        if np.isnan(values).any():
                            raise table.error(f"{heading!r} has no value", int(np.isnan(values).argmax()))
                        columns[name] = values
                except InputError as error:
                    self.doubts.append(f"{key}: {heading} was not used: {error}")
            elif name == "time":
                columns[name] = table.times(heading, unit, unit_key, self.epoch, source.fill_value)
            elif heading in named or table.has(heading):
                columns[name] = table.numbers(heading, targets[name], unit, unit_key, source.fill_value)
            if name in columns and np.isnan(columns[name]).all():
                raise table.error(f"column {heading!r} has no values")
        self.note_fills(key, table)
        complete = ~np.isnan(list(columns.values())).any(axis=0)
        if held and not complete.all():
            row = int(np.argmin(complete))
            empty = next(headings[name] for name, values in columns.items() if np.isnan(values[row]))
            raise table.error(f"{empty!r} has no value; fill it in, since each row is held until the next", row)
        if not complete.any():
            raise table.error(f"no row has all of {', '.join(columns)}")
        table = replace(table, row_numbers=table.row_numbers[complete])
        return table, {name: values[complete] for name, values in columns.items()}


def _names_any(path: Path, wanted: list[str]) -> bool:
    """Whether the file is text with a header of its own."""
    try:
        return find_header(next(read_lines(path), []), wanted).found > 0
    except InputError:
        return False
