"""The format of a table's file, found from its content."""

from pathlib import Path

from recon.errors import InputError
from recon.formats import limits
from recon.formats.netcdf import is_netcdf, is_plain_hdf5
from recon.formats.tables.arrays.frames import read_parquet
from recon.formats.tables.arrays.hdf5 import read_hdf5
from recon.formats.tables.arrays.matlab import read_matlab
from recon.formats.tables.arrays.netcdf import read_netcdf
from recon.formats.tables.columns import Request
from recon.formats.tables.pds import product as pds
from recon.formats.tables.table import Table
from recon.formats.tables.text.delimited import read_delimited
from recon.formats.tables.text.workbook import is_workbook, read_workbook
from recon.formats.text import head_of

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def read_table(path: Path, request: Request) -> Table:
    head = head_of(path, 128)
    if head.startswith(_OLD_WORKBOOK):
        raise InputError(f"{path}: this is in Excel's old format, or has a password; save it as plain xlsx")
    if is_workbook(head):
        read = read_workbook
    elif request.sheet is not None:
        raise InputError(f"{path}: this is not an xlsx workbook, so it has no {request.key}.sheet")
    elif head.startswith(b"MATLAB 7.3") or is_plain_hdf5(path, head):
        read = read_hdf5
    elif is_netcdf(head):
        read = read_netcdf
    elif head[126:] in (b"IM", b"MI") and b"\0" in head[124:126]:
        read = read_matlab
    elif head.startswith(b"PAR1\x15"):
        read = read_parquet
    elif pds.is_label(path, head):
        read = pds.read_pds
    else:
        read = pds.read_beside_label if pds.labels_beside(path) else read_delimited
    table = read(path, request)
    limits.check_rows(path, len(table.row_numbers))
    return table
