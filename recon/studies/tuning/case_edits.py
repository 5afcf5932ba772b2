"""A copy of a case file with some settings changed, and its comments and units kept."""

import os
from pathlib import Path
from typing import Any

import tomlkit

from recon.atmospheres.files.sources import BUILT_IN
from recon.case.case import Case
from recon.formats.documents import inline
from recon.formats.sizes import steps_of
from recon.formats.staging import staged
from recon.formats.text import read_document
from recon.formats.units import QUANTITY


def write_changed_case(case: Case, changes: dict[str, tuple[Any, str]], out: Path) -> None:
    """`changes` gives each dotted key its new value, as `Case.setting` would return it, and its SI unit."""
    document = tomlkit.parse(read_document(case.path))
    for key, (value, unit) in changes.items():
        *sections, last = steps_of(key)
        table: Any = document
        for section in sections:
            if isinstance(section, str):
                table = table.setdefault(section, {})
            elif isinstance(table, list):  # a list of one may be written as its only table
                table = table[section]
        if isinstance(value, dict):
            values = [_rounded(each) for each in value["value"]]
            if isinstance(table.get(last), dict):
                table[last]["value"] = values
            elif len(values) > 1:
                table[last] = tomlkit.value(inline({"mach": value["mach"], "value": values}))
            else:
                table[last] = values[0]
        elif not unit:
            table[last] = _rounded(value)
        elif (stated := case.setting(key)) and (parts := QUANTITY.fullmatch(table.get(last, ""))):
            table[last] = f"{float(parts[1]) * value / stated:.3g} {parts[2]}"
        else:
            table[last] = f"{value:.3g} {unit}"
    if (home := case.path.parent.resolve()) != out.parent.resolve():
        _move_paths(document, home, out.parent.resolve())
    with staged(out.parent) as folder:
        (folder / out.name).write_text(tomlkit.dumps(document), encoding="utf-8")


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _move_paths(table: Any, old: Path, new: Path) -> None:
    for key, value in list(table.items()):
        if isinstance(value, dict):
            _move_paths(value, old, new)
        elif (key == "file" or (key == "source" and value not in BUILT_IN)) and not Path(value).is_absolute():
            table[key] = Path(os.path.relpath(old / value.replace("\\", "/"), new)).as_posix()
