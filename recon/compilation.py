"""Compiled functions that outlive the process.

JAX's own cache saves compiling but not tracing, which takes longer than filtering a flight. So the traced program
is kept too, in JAX's export format, under a hash of this package's source and of the arguments' shapes.
"""

import hashlib
import json
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np
import platformdirs
from jax import export
from jax.experimental.compilation_cache import compilation_cache

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_FILTERS: Any = find_spec("recon.filters")  # in a checkout, it lies outside this folder
_SOURCES = [Path(__file__).parent, Path(_FILTERS.origin).parent]
SOURCE_HASH = hashlib.sha256(
    b"".join(f.read_bytes() for top in _SOURCES for f in sorted(top.rglob("*.py")))
).hexdigest()

_ONE_AT_A_TIME = threading.Lock()
_MOST_PROGRAMS = 64  # of one function, in memory. A sweep over a constant in a user's model makes one for each value.
# On long chains of small operations, XLA's older code generator compiles sooner and runs faster.
_OPTIONS: Any = {"xla_cpu_use_fusion_emitters": False}


def compiled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Like `jax.jit` in double precision, for trees of arrays passed by position. It returns NumPy arrays."""
    programs: dict[Any, tuple[Any, Any]] = {}

    @wraps(function)
    def call(*arguments: Any) -> Any:
        leaves, tree = jax.tree.flatten(arguments)
        leaves = [np.asarray(leaf) for leaf in leaves]
        key = tree, tuple((leaf.shape, leaf.dtype) for leaf in leaves)
        with jax.enable_x64(True):
            if (built := programs.get(key)) is None:
                with _ONE_AT_A_TIME, _cache_folder() as folder:
                    built = programs[key] = _build(function, *key, folder if _is_ours(tree) else None)
                    if len(programs) > _MOST_PROGRAMS:
                        del programs[next(iter(programs))]
            program, layout = built
            return _assemble(layout, [np.asarray(leaf) for leaf in program(*leaves)])

    return call  # type: ignore[return-value]


def _build(function: Callable[..., Any], tree: Any, shapes: Any, folder: Path | None) -> tuple[Any, Any]:
    examples = [np.zeros(*shape) for shape in shapes]
    identity = f"{SOURCE_HASH} {jax.__version__} {jax.default_backend()} {function.__module__} {function.__name__}"
    name = hashlib.sha256(f"{identity} {tree} {shapes}".encode()).hexdigest()
    path = folder / f"{function.__name__}-{name}.traced" if folder else None
    if (stored := _read(path)) is None:
        layouts = []

        def flat(*leaves: Any) -> list[Any]:
            outputs, structure = jax.tree.flatten(function(*jax.tree.unflatten(tree, leaves)))
            layouts.append(_describe(jax.tree.unflatten(structure, range(len(outputs)))))
            return outputs

        traced = export.export(jax.jit(flat))(*examples).serialize()
        stored = json.dumps(layouts[0]).encode() + b"\n" + traced
        _write(path, stored)
    layout, _, program = stored.partition(b"\n")
    lowered = jax.jit(export.deserialize(bytearray(program)).call).lower(*examples)
    with suppress(jax.errors.JaxRuntimeError):  # a later XLA may not know the option
        return lowered.compile(_OPTIONS), json.loads(layout)
    return lowered.compile(), json.loads(layout)


@contextmanager
def _cache_folder() -> Iterator[Path | None]:
    """Points JAX's cache at ours for the block, unless the user has one. With no folder, a run is only slower."""
    names = "jax_compilation_cache_dir", "jax_persistent_cache_min_compile_time_secs"
    before = [getattr(jax.config, name) for name in names]
    folder = before[0] or platformdirs.user_cache_dir("edl-recon", appauthor=False)
    with suppress(OSError):
        Path(folder).mkdir(mode=0o700, parents=True, exist_ok=True)
    if not jax.config.jax_enable_compilation_cache or not os.access(folder, os.W_OK):  # type: ignore[attr-defined]
        yield None
        return

    def configure(values: list[Any]) -> None:
        for name, value in zip(names, values, strict=True):
            jax.config.update(name, value)  # type: ignore[no-untyped-call]
        compilation_cache.reset_cache()

    configure([folder, 0.0])
    try:
        yield Path(folder)
    finally:
        configure(before)


def _read(path: Path | None) -> bytes | None:
    with suppress(OSError):
        data = path.read_bytes() if path else b""
        if data[:32] == hashlib.sha256(data[32:]).digest():
            return data[32:]
    return None


def _write(path: Path | None, data: bytes) -> None:
    if path is not None:
        with suppress(OSError):
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
                file.write(hashlib.sha256(data).digest() + data)
            Path(file.name).replace(path)


def _is_ours(tree: Any) -> bool:
    """The hash cannot see the methods of a class from elsewhere, nor a function that one of ours holds."""
    if (node := tree.node_data()) is None:
        return True
    kind, static = node
    holds_code = isinstance(static, tuple) and any(map(callable, static))
    return (
        kind.__module__.partition(".")[0] in ("recon", "builtins")
        and not holds_code
        and all(map(_is_ours, tree.children()))
    )


def _describe(tree: Any) -> Any:
    """A tree of leaf numbers as plain JSON."""
    if isinstance(tree, dict):
        return {key: _describe(value) for key, value in tree.items()}
    if isinstance(tree, tuple):
        return [f"{type(tree).__module__}:{type(tree).__name__}", *map(_describe, tree)]
    return tree


def _assemble(layout: Any, leaves: list[Any]) -> Any:
    if isinstance(layout, dict):
        return {key: _assemble(value, leaves) for key, value in layout.items()}
    if isinstance(layout, list):
        module, _, name = layout[0].partition(":")
        kind, parts = getattr(import_module(module), name), [_assemble(part, leaves) for part in layout[1:]]
        return tuple(parts) if kind is tuple else kind(*parts)
    return None if layout is None else leaves[layout]
