"""How much is read. Two hours of a six-axis IMU at 1 kHz are 7.2 million rows, and about 0.7 GB as text."""

from pathlib import Path

from recon.errors import InputError

MOST_BYTES = 4_000_000_000
MOST_ROWS = 40_000_000
MOST_DOCUMENT_BYTES = 10_000_000  # of a case or scenario file, and of one line of a table


def check_bytes(path: Path, size: int, limit: int | None = None) -> None:
    if size > (limit := limit or MOST_BYTES):
        raise InputError(f"{path}: holds {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB")


def check_rows(path: Path, rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{path}: has over {MOST_ROWS:,} rows, which is the limit; keep only the flight, or thin it")
