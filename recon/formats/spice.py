"""NAIF's SPICE toolkit, through spiceypy, and a spacecraft's clock."""

import re
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from recon.errors import InputError
from recon.formats import dates
from recon.formats.code import extra
from recon.formats.text import head_of
from recon.runtime import Array


@contextmanager
def kernel_pool(kernels: Sequence[Path], owner: str) -> Iterator[Any]:
    """spiceypy with only these kernels loaded; the caller's own come back afterwards. Its errors name `owner`.

    A meta-kernel's paths start from its own folder, which is the current one meanwhile.
    """
    spice, paths = extra("spiceypy", "spice", f"{owner}: SPICE"), [path.absolute() for path in kernels]
    lists = [path.parent for path in paths if head_of(path, 6) == b"KPL/MK" or path.suffix.lower() in (".tm", ".mk")]
    try:
        with spice.KernelPool([]), chdir(lists[0] if lists else "."):
            for key, value in dates.DELTET.items():  # so that no leap-seconds kernel is needed
                spice.pdpool(f"DELTET/{key}", np.atleast_1d(value))
            for path in paths:
                spice.furnsh(str(path))
            yield spice
    except spice.exceptions.SpiceyError as error:
        problem = " ".join(str(getattr(error, "long", "") or getattr(error, "short", "") or error).split())
        raise InputError(f"{owner}: {problem[:400]}") from None


def loaded_files(spice: Any) -> list[Path]:
    return [Path(spice.kdata(number, "ALL")[0]).absolute() for number in range(spice.ktotal("ALL"))]


class SpacecraftClock(NamedTuple):
    kernels: list[Path]
    spacecraft: int

    def moments(self, counts: Array, owner: str) -> Array:
        """Of SPICE's clock strings, such as "1/397501174:064", or of decimal counts of the clock's first field."""
        with kernel_pool(self.kernels, owner) as spice:
            if counts.dtype.kind not in "fiu":
                return dates.from_ephemeris_time(np.array([spice.scs2e(self.spacecraft, str(each)) for each in counts]))
            whole = np.union1d(np.floor(counts), np.ceil(counts))
            times = np.array([spice.scs2e(self.spacecraft, f"{each:.0f}") for each in whole])
        return dates.from_ephemeris_time(times[:1])[0] + np.rint(
            np.interp(counts, whole, times - times[0]) * 1e9
        ).astype(int)

    def moment(self, reading: str, owner: str) -> int:
        is_decimal = re.fullmatch(r"\d{1,15}(\.\d*)?", reading)
        return int(self.moments(np.array([float(reading) if is_decimal else reading]), owner)[0])
