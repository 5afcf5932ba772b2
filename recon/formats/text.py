"""Reading text files, whatever saved them."""

import codecs
import hashlib
import io
import itertools
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import charset_normalizer

from recon.errors import InputError
from recon.formats import limits

PADDED, UNENDED = "\0", "\x04"
_BLOCK = 2**23  # bytes
# A card's unwritten bytes are zeros, and those of erased flash memory are all ones.
_UNWRITTEN = re.compile(rb"\0{4,}|\xff{4,}")
_PADDING = re.compile(r"\0[\0\ufffd\xff]*|[\ufffd\xff]{4}[\0\ufffd\xff]*")
_LAST_PADDING = re.compile(r"[\ufffd\xff]{1,3}$")
_CONTROL = re.compile(r"[\x01-\x08]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def opened(path: Path, most_bytes: int | None = None) -> Iterator[io.BufferedReader]:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not a file")
        limits.check_bytes(path, path.stat().st_size, most_bytes)
        with path.open("rb") as file:
            yield file
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)})") from None


def file_hash(path: Path) -> str:
    with opened(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def relative_name(path: Path, folder: Path) -> str:
    """From `folder`; or in full if there is no way from there, as between two drives on Windows."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return path.absolute().as_posix()


def head_of(path: Path, size: int) -> bytes:
    with opened(path) as file:
        return file.read(size)


def read_bytes(path: Path) -> bytes:
    """Of a document, which is small."""
    with opened(path, limits.MOST_DOCUMENT_BYTES) as file:
        return file.read()


def read_document(path: Path) -> str:
    """With plain spaces and line feeds. A legacy code page is refused, because a wrong guess would garble its names."""
    data = read_bytes(path)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding if encoding.startswith("utf") else "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not a text file in UTF-8; save it as UTF-8 text") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").replace("\ufeff", "").rstrip("\x1a")


def read_lines(path: Path, marked: bool = False) -> Iterator[list[str]]:
    """A table's lines, in blocks. A legacy code page is guessed.

    If they are `marked`, PADDED stands for each run of the bytes that a recorder had not yet written, and UNENDED
    ends a last line that has no line feed.
    """
    with opened(path) as file:
        head, counts = file.read(_BLOCK), dict.fromkeys((b"\n", b"\r"), 0)
        if path.stat().st_size > 2 * limits.MOST_ROWS:
            for block in itertools.chain([head], iter(lambda: file.read(_BLOCK), b"")):
                counts = {end: count + block.count(end) for end, count in counts.items()}
                limits.check_rows(path, max(counts.values()))
        file.seek(0)
        written = _UNWRITTEN.sub(b"", head)
        trimmed = written.rstrip(b"\0\xff")  # one of those zeros can be half of a character
        encoding, rest, waiting = _encoding(written if b"\0" in trimmed else trimmed), "", list[str]()
        with io.TextIOWrapper(file, encoding, errors="replace") as stream:
            while text := stream.read(_BLOCK):
                text = rest + text.replace("\ufeff", "")
                if any(mark in text for mark in "\0\ufffd\xff"):
                    text = _PADDING.sub(PADDED, text)
                    if _CONTROL.search(text, 0, 4096) or (not marked and PADDED in text.rstrip(PADDED + "\n")):
                        raise InputError(f"{path}: this is not a text file; save it as UTF-8 text")
                *lines, rest = text.split("\n")
                if len(rest) >= limits.MOST_DOCUMENT_BYTES:
                    raise InputError(f"{path}: a line runs on for over {len(rest):,} characters, so this is no table")
                if waiting:
                    yield waiting
                waiting = lines
    if rest := _LAST_PADDING.sub(PADDED, rest.rstrip("\x1a")):
        waiting.append(rest + UNENDED if marked else rest.rstrip(PADDED))
    if waiting:
        yield waiting


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Only names and units can be beyond ASCII. A wrong guess leaves one unknown, which is an error, not a misreading.
    for encoding in () if b"\0" in data else ("utf-8", "cp1252"):
        try:
            codecs.getincrementaldecoder(encoding)().decode(data)  # the last character may be cut short
        except UnicodeError:
            continue
        return encoding
    guess = charset_normalizer.from_bytes(data).best()
    return guess.encoding if guess else "utf-8"
