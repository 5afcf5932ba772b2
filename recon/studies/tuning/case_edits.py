"""A copy of a case file with some settings changed, and its comments and units kept."""

from pathlib import Path
from typing import Any

import tomlkit

from recon.atmospheres.files.sources import BUILT_IN
from recon.case.case import Case
from recon.formats.documents import inline
from recon.formats.output.ownership import SIMULATED, TUNED, Claim
from recon.formats.output.staging import staged
from recon.formats.sizes import steps_of
from recon.formats.text import read_document, relative_name
from recon.formats.units import QUANTITY


def write_changed_case(case: Case, changes: dict[str, tuple[Any, str]], out: Path, claim: Claim) -> None:
    """`changes` gives each dotted key its new value, as `Case.setting` would return it, and its SI unit."""
    document = tomlkit.parse(TUNED + read_document(case.path).removeprefix(TUNED).removeprefix(SIMULATED))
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
    with staged(out.parent, claim) as folder:
        (folder / out.name).write_text(tomlkit.dumps(document), encoding="utf-8")


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _move_paths(table: Any, old: Path, new: Path) -> None:
    for key, value in list(table.items()):
        if isinstance(value, dict):
            _move_paths(value, old, new)
        elif key == "kernels":
            table[key] = [relative_name(old / name.replace("\\", "/"), new) for name in value]
        elif (key == "file" or (key == "source" and value not in BUILT_IN)) and not Path(value).is_absolute():
            table[key] = relative_name(old / value.replace("\\", "/"), new)
