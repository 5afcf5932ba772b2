"""The sizes of errors in a document, by their dotted keys. Of a curve against Mach, the size is its largest value."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, get_args

import numpy as np
from pydantic import BaseModel

Part = TypeVar("Part", bound=BaseModel)


def steps_of(key: str) -> list[str | int]:
    """Names, and places in lists: "parachute[1].drag_area" has "parachute", 0 and "drag_area"."""
    return [
        int(each[1:-1]) - 1 if re.fullmatch(r"\[\d+\]", each) else each for each in re.split(r"\.|(?=\[\d+\])", key)
    ]


def is_stated(document: BaseModel, key: str) -> bool:
    """Whether it was written, and not left to its default."""
    above, _, last = key.rpartition(".")
    section = part_at(document, above) if above else document
    return last in (section if isinstance(section, dict) else getattr(section, "model_fields_set", ()))


def part_at(document: BaseModel, key: str) -> Any:
    """None if a section on the way is absent."""
    part: Any = document
    for name in steps_of(key):
        if isinstance(name, int):
            part = part[name]
        else:
            part = part.get(name) if isinstance(part, dict) else getattr(part, name, None)
    return part


def size_of(document: BaseModel, key: str) -> float:
    part = part_at(document, key)
    return float(max(part.value) if isinstance(part, BaseModel) else part or 0.0)  # type: ignore[attr-defined]


def unit_of(document: BaseModel, key: str) -> str:
    """In SI."""
    above, _, last = key.rpartition(".")
    section = part_at(document, above)

    def within(marks: Iterable[Any]) -> str:
        found = (
            getattr(getattr(mark, "func", None), "keywords", {}).get("target") or within(get_args(mark))
            for mark in marks
        )
        return next(filter(None, found), "")

    field = type(section).model_fields[last]
    return within([*field.metadata, field.annotation]) or getattr(section, "si_unit", "")


def with_sizes(document: Part, sizes: Mapping[str, float]) -> Part:
    """A curve keeps its shape."""
    for key, size in sizes.items():
        document = _resized(document, steps_of(key), size)
    return document


def _resized(part: Any, path: list[Any], size: float) -> Any:
    if path and isinstance(part, list):
        return [_resized(each, path[1:], size) if place == path[0] else each for place, each in enumerate(part)]
    if path and isinstance(part, dict):
        return part | {path[0]: _resized(part[path[0]], path[1:], size)}
    if path:
        return part.model_copy(update={path[0]: _resized(getattr(part, path[0]), path[1:], size)})
    if isinstance(part, BaseModel):
        values = np.array(part.value)  # type: ignore[attr-defined]
        shape = values / values.max() if values.any() else np.ones(len(values))
        return part.model_copy(update={"value": (size * shape).tolist()})
    return float(size)
