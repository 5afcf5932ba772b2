"""Telling a netCDF file by its content, and whether it is whole."""

import math
from importlib.util import find_spec
from pathlib import Path

from recon.errors import InputError
from recon.formats.text import head_of, opened

_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF"
_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))  # of each type


def is_netcdf(head: bytes) -> bool:
    return head.startswith((*_CLASSIC, _HDF5))


def is_plain_hdf5(path: Path, head: bytes) -> bool:
    """Whether it is HDF5 that was not written as netCDF. Without h5py, netCDF's library reads what it can."""
    if not head.startswith(_HDF5) or find_spec("h5py") is None:
        return False
    start = head_of(path, 2**20)
    return not any(mark in start for mark in (b"_NCProperties", b"_Netcdf4", b"a netCDF dimension"))


def check_whole(path: Path) -> None:
    """The library reads what is missing from a classic file as zeros. HDF5 checks its own length."""
    size = path.stat().st_size
    with opened(path) as file:
        if (magic := file.read(4)) not in _CLASSIC:
            return
        wide = 8 if magic[3] == 5 else 4

        def number(length: int = wide) -> int:
            if len(data := file.read(length)) < length:
                raise InputError(f"{path}: the file ends within its header; is it cut short?")
            return int.from_bytes(data)

        def skip(item: int = 1) -> None:
            file.seek(min(-(-number() * item // 4) * 4, size), 1)

        def listed() -> range:
            number(4)
            return range(number())

        def skip_attributes() -> None:
            for _ in listed():
                skip()
                skip(_BYTES.get(number(4), 1))

        records, lengths, fixed, repeated = number(), [], [0], []
        for _ in listed():
            skip()
            lengths.append(number())
        skip_attributes()
        for _ in listed():
            skip()
            axes = [number() for _ in range(number())][:32]
            shape = [lengths[axis] for axis in axes if axis < len(lengths)]
            skip_attributes()
            length, _, start = _BYTES.get(number(4), 1), number(), number(4 if magic[3] == 1 else 8)
            length *= math.prod(filter(None, shape))
            repeated.append((start, length)) if shape[:1] == [0] else fixed.append(start + length)
    record = sum(length + -length % 4 * (len(repeated) > 1) for _, length in repeated)
    counted = 0 < records < 2 ** (8 * wide) - 1  # the largest number means that the file's own length tells
    if (
        needed := max(fixed + [start + (records - 1) * record + length for start, length in repeated if counted])
    ) > size:
        raise InputError(f"{path}: its header promises {needed:,} bytes, but the file has {size:,}; is it cut short?")
