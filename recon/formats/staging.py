"""Writing a set of files so that a failure leaves none of them."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from recon.errors import InputError


def check_writable(folder: Path) -> Path:
    """The nearest existing folder at or above `folder`. Call it before a long computation, to fail early."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{folder}: cannot be the output folder, because {existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: there is no permission to write in {existing}")
    return existing


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """An empty folder to write in. Its files move into `folder` only if the block succeeds."""
    try:
        with tempfile.TemporaryDirectory(prefix=".recon-", dir=check_writable(folder)) as name:
            yield Path(name)
            files = sorted(Path(name).iterdir())
            for file in files:
                if (folder / file.name).is_dir():
                    raise InputError(f"{folder / file.name}: is a folder, where a file is to be written")
            folder.mkdir(parents=True, exist_ok=True)
            for file in files:
                file.replace(folder / file.name)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror or error})") from None
