"""Writing a set of files so that a failure leaves none of them."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from recon.errors import InputError
from recon.formats.output.ownership import Claim, kind_of

_NO_INPUTS = Claim()


def check_writable(folder: Path) -> Path:
    """The nearest existing folder at or above `folder`. Call it before a long computation, to fail early."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{folder}: cannot be the output folder, because {existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: there is no permission to write in {existing}")
    return existing


@contextmanager
def staged(folder: Path, claim: Claim = _NO_INPUTS, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """An empty folder to write in. Its files move into `folder` only if the block succeeds, and `claim` allows all.

    The `outdated` files of an earlier run are deleted, where none takes their place.
    """
    try:
        with tempfile.TemporaryDirectory(prefix=".recon-", dir=check_writable(folder)) as name:
            yield Path(name)
            files = sorted(Path(name).iterdir())
            for file in (file for file in files if os.path.lexists(folder / file.name)):
                claim.check(folder / file.name, kind_of(file), file)
            folder.mkdir(parents=True, exist_ok=True)
            for old in set(outdated) - {file.name for file in files}:
                claim.remove(folder / old)
            for file in files:
                file.replace(folder / file.name)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror or error})") from None
