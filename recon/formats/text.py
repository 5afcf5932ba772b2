"""Reading text files, whatever saved them."""

import codecs
import hashlib
import io
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import charset_normalizer

from recon.errors import InputError
from recon.formats import limits

_BLOCK = 2**23  # bytes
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
    return _cleaned(path, text.replace("\r\n", "\n").replace("\r", "\n")).replace("\xa0", " ")


def read_lines(path: Path) -> Iterator[list[str]]:
    """A table's lines, in blocks. A legacy code page is guessed."""
    with opened(path) as file:
        head, lines = file.read(_BLOCK), 0
        if path.stat().st_size > 2 * limits.MOST_ROWS:
            for block in itertools.chain([head], iter(lambda: file.read(_BLOCK), b"")):
                limits.check_rows(path, lines := lines + block.count(b"\n"))
        file.seek(0)
        with io.TextIOWrapper(file, _encoding(head), errors="replace") as stream:
            while text := stream.read(_BLOCK):
                if len(rest := stream.readline(limits.MOST_DOCUMENT_BYTES)) == limits.MOST_DOCUMENT_BYTES:
                    raise InputError(f"{path}: a line runs on for over {len(rest):,} characters, so this is no table")
                yield _cleaned(path, text + rest).removesuffix("\n").split("\n")


def _cleaned(path: Path, text: str) -> str:
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; save it as UTF-8 text")
    return text.replace("\ufeff", "").rstrip("\x1a")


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
