"""The user's own estimator, named as `module:name` or given as a function."""

import hashlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from recon.case.case import Case
from recon.errors import InputError
from recon.formats.code import folder_with, load_name, modules_in

Estimator = Callable[[Case], Any]


@dataclass(frozen=True)
class NamedEstimator:
    """Imported where it runs, so that it can be sent to another process, or with its `files` to another machine."""

    module: str  # or the name of a file in `folder`
    name: str
    folder: Path
    files: tuple[tuple[str, bytes], ...] = ()  # the modules that it imported from that folder

    def load(self) -> Any:
        return load_name(folder_with(self.folder, self.files), self.module, self.name)

    def __call__(self, case: Case) -> Any:
        return self.load()(case)


def resolve(estimator: str | Estimator) -> tuple[Estimator, str, str]:
    """The estimator, its label, and a fingerprint that changes when its source does."""
    if isinstance(estimator, str):
        module, _, name = estimator.rpartition(":")
        if not module or not name:
            raise InputError(f"estimator: must be given as module:name or file.py:name; got {estimator!r}")
        label, file = estimator, Path(module).absolute()
        named = NamedEstimator(file.name, name, file.parent)
        estimator = named if file.suffix == ".py" else NamedEstimator(module, name, Path.cwd())
        try:
            function = estimator.load()
        except Exception as error:  # importing runs the user's code
            raise InputError(f"estimator: {label} cannot be loaded ({type(error).__name__}: {error})") from None
        estimator = replace(estimator, files=modules_in(estimator.folder))
    else:
        function, label = estimator, getattr(estimator, "__name__", type(estimator).__name__)
    if not callable(function):
        raise InputError(f"estimator: {label} must be a function that takes a case")
    return estimator, label, hashlib.sha256(_description(function).encode()).hexdigest()


def _description(function: Any) -> str:
    """Its module's source, and any plain values that are bound to it."""
    owner = getattr(function, "__self__", function)
    bound = [*getattr(function, "args", ()), *getattr(function, "keywords", {}).items()]
    bound += [cell.cell_contents for cell in getattr(function, "__closure__", None) or ()]
    bound += [*(getattr(function, "__defaults__", None) or ()), *getattr(owner, "__dict__", {}).items()]
    parts = [text for value in bound if " at 0x" not in (text := repr(value))]
    function = getattr(function, "func", function)
    for holder in (inspect.getmodule(function), function):
        try:
            parts.append(inspect.getsource(holder))  # type: ignore[arg-type]
        except (OSError, TypeError):
            continue
    return "\n".join(parts)
