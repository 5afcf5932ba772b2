"""The tables that a document names, and the record of what was read."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from recon.errors import InputError, nearest
from recon.formats.dates import Epoch
from recon.formats.documents import Section
from recon.formats.spice import SpacecraftClock
from recon.formats.tables.arrays.frames import frame_hash, read_frame
from recon.formats.tables.columns import Choice, Request
from recon.formats.tables.formats import read_table
from recon.formats.tables.table import Table
from recon.formats.tables.times import TimeReader
from recon.formats.text import file_hash, opened, relative_name
from recon.runtime import Floats


def _choices(given: Any) -> list[Choice]:
    choices = given if isinstance(given, list) else [given]
    if not choices or not all(isinstance(each, Choice) for each in choices):
        raise ValueError(f"must be a word or a number, or a list of them; got {given!r:.60}")
    return choices


class TableSource(Section):
    file: str
    fill_value: float | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    repeats: Literal["mean", "first"] | None = None
    where: dict[str, Annotated[list[Choice], BeforeValidator(_choices)]] = Field(default_factory=dict)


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
    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # in place of files, by section or by file name
    spacecraft_clock: SpacecraftClock | None = None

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
        self.hashes[relative_name(path, self.document.parent)] = file_hash(path)

    def path_of(self, key: str, name: str, last: str = "file") -> Path:
        """Of a file that can be read."""
        path = self.document.parent / name.replace("\\", "/")
        try:
            with opened(path):
                return path
        except InputError as error:
            raise self.error(f"{key}.{last}", str(error)) from None

    def table(self, key: str, source: TableSource, wanted: list[str], is_log: bool = False) -> Table:
        """Call `note` once its columns have been read."""
        request = Request(wanted, key, source.decimal, source.sheet, source.where, is_log)
        if (name := next((name for name in (key, source.file) if name in self.frames), None)) is not None:
            table = read_frame(Path(label := f"tables[{name!r}]"), self.frames[name], request)
            self.hashes[label] = self.hashes[source.file] = frame_hash(self.frames[name])
        else:
            table = read_table(path := self.path_of(key, source.file), request)
            for each in dict.fromkeys([path, table.path, *table.data_files]):
                self.record(each)
        self.note(key, table)
        return table.where(request)

    def times(self, table: Table, unit: str | None, unit_key: str, source: TableSource) -> TimeReader:
        shifted = getattr(source, "clock_offset", 0.0) != 0
        return TimeReader(table, unit, unit_key, self.epoch, source.fill_value, shifted, self.spacecraft_clock)

    def note(self, key: str, table: Table) -> None:
        """Takes the doubts that a table has raised so far."""
        self.doubts += [each for doubt in table.doubts if (each := f"{key}: {doubt}") not in self.doubts]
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
                columns[name] = self.times(table, unit, unit_key, source).read(heading)
            elif heading in named or table.has(heading):
                columns[name] = table.numbers(heading, targets[name], unit, unit_key, source.fill_value)
            if name in columns and np.isnan(columns[name]).all():
                raise table.error(f"column {heading!r} has no values")
        self.note(key, table)
        complete = ~np.isnan(list(columns.values())).any(axis=0)
        if held and not complete.all():
            row = int(np.argmin(complete))
            empty = next(headings[name] for name, values in columns.items() if np.isnan(values[row]))
            raise table.error(f"{empty!r} has no value; fill it in, since each row is held until the next", row)
        if not complete.any():
            raise table.error(f"no row has all of {', '.join(columns)}")
        table = replace(table, row_numbers=table.row_numbers[complete])
        return table, {name: values[complete] for name, values in columns.items()}
