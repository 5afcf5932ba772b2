"""The one rule for a file that is already there.

A command replaces or deletes a file only if it did not read it, and if the same kind of command wrote it. The file
shows that by a mark of its own, or else the result that was written beside it does.
"""

import os
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from recon.errors import InputError
from recon.formats.netcdf import is_netcdf
from recon.formats.text import file_hash, head_of, opened

SIMULATED = "# Simulated by edl-recon. Another simulation into this folder replaces these files.\n"
TUNED = "# Tuned by edl-recon. Another tuning to this name replaces this file.\n"
_SEARCHED = 2**16  # bytes at each end of a file
# Files that releases have written carry these, so a mark can gain another form but never lose one.
_MARKS = {
    "simulated case": re.escape(SIMULATED.rstrip()),
    "tuned case": re.escape(TUNED.rstrip()),
    "explorer": r'<!doctype html>\n(?:<.*>\n){3}<meta name="generator" content="edl-recon explore">',
    "report": r"(?is:\s*<!doctype html>.*Made by edl-recon \d)",
    "OEM": r"CCSDS_OEM_VERS.*\n.*\nORIGINATOR = edl-recon\s",
    "SPK": r"DAF/SPK (?s:.{8})edl-recon",
    "CK": r"DAF/CK  (?s:.{8})edl-recon",
    "text kernel": r"KPL/\w+\s+Written by edl-recon",
    "reconstruction table": r"time \[s\],.*,dynamic_pressure_sigma .*_determined",
    "as-flown atmosphere": r"altitude .*,as_flown_determined \[1\],planet,datum\s",
    "ensemble table": r"member,.*density \[.*,planet,datum\s",
    "AMAT table": r"# \w+; datum: .*\n# altitude \[m\]  temperature \[K\]  pressure",
    "aerodynamic table": r"mach,total_angle_of_attack \[deg\],axial_coefficient,axial_coefficient_sigma,normal_coeff",
    "aerodynamic section": r"# The sigmas are those at the angle of attack that was flown",
    "journal": r'\{.*"version of edl-recon": ',
    "checkpoint": r"PK\x03\x04(?s:.{26})identity\.npy",
}


class Claim(NamedTuple):
    """What a command knows of the files where it writes."""

    read: Collection[str] = ()  # the hashes of its inputs
    listed: Callable[[Path], bool] = lambda _: False  # whether an earlier result's own record has this file

    def check(self, path: Path, kind: str | None, new: Path | None = None) -> None:
        """Raises unless `path` may be replaced by a file of this kind. One with the same content loses nothing."""
        if path.is_dir():
            raise InputError(f"{path}: is a folder, where a file is to be written")
        if not os.path.lexists(path) or (problem := self._objection(path, kind)) is None:
            return
        if new is None or not path.is_file() or file_hash(path) != file_hash(new):
            raise InputError(f"{path}: {problem}, so it is not replaced; move it, or write to another place")

    def remove(self, path: Path, kind: str | None = None) -> None:
        """Any other file stays."""
        if self._objection(path, kind) is None:
            path.unlink()

    def _objection(self, path: Path, kind: str | None) -> str | None:
        if path.is_file() and self.read and file_hash(path) in self.read:
            return "is an input"
        if path.is_file() and ((kind is not None and kind_of(path) == kind) or self.listed(path)):
            return None
        return "exists, and is not from an earlier run of this command"


def kind_of(path: Path) -> str | None:
    """Of a file that edl-recon wrote, if the file itself shows it."""
    with opened(path) as file:
        if is_netcdf(start := file.read(_SEARCHED)):
            return _kind_of_result(path)
        file.seek(max(file.tell(), path.stat().st_size - _SEARCHED))
        text = (start + file.read()).decode("latin-1").removeprefix("\xef\xbb\xbf")
    return next((kind for kind, mark in _MARKS.items() if re.match(mark, text)), None)


def first_heading(path: Path) -> str:
    return re.split(r"[,\r\n]", head_of(path, 200).decode("utf-8-sig", "replace"))[0]


def _kind_of_result(path: Path) -> str | None:
    import netCDF4

    with suppress(Exception), netCDF4.Dataset(path.absolute()) as dataset:  # its errors come in many classes
        return str(dataset.kind) if str(dataset.source).startswith("edl-recon") else None
    return None
