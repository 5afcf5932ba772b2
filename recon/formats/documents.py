"""TOML documents checked against a schema, with one clear message for the first thing that is wrong."""

import re
import tomllib
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import tomlkit
from pydantic import (
    BaseModel,
    ConfigDict,
    ValidationError,
    model_validator,
)

from recon.errors import InputError, nearest
from recon.formats import dates
from recon.formats.text import read_document


class KeyProblem(ValueError):
    """Raised by a check on a whole section, to name the key within it."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise KeyProblem(key, f"unknown key; {nearest(key, cls.model_fields)}")
        return data


Document = TypeVar("Document", bound=Section)

_STRING_OR_COMMENT = re.compile(
    r""""{3}(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|'{3}.*?(?:'{3,5}|\Z)|"(?:\\.|[^\\"\n])*+"?|'[^'\n]*'?|#[^\n]*""", re.DOTALL
)
_LONG_KEY = re.compile(r"(?:\.[ \t]*+[\w-]++[ \t]*+){32}")
_EXPECTED = {
    "float_type": "a plain number",
    "bool_type": "true or false",
    "int_type": "a whole number",
    "string_type": "text in quotes",
    "list_type": "a list in square brackets",
    "model_type": "a table of keys",
    "dict_type": "a table of keys",
    "finite_number": "a finite number",
}


class Versioned(Section):
    newest_format: ClassVar[int] = 1

    format: int
    name: str = ""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        # A newer file has keys that this version does not know, and its format is the more useful thing to report.
        if isinstance(version := data.get("format"), int) and not 1 <= version <= cls.newest_format:
            known = " and ".join(map(str, range(1, cls.newest_format + 1)))
            raise KeyProblem("format", f"this version of edl-recon reads format {known}, not {version}")
        return super()._refuse_unknown_keys(data)  # type: ignore[operator]


def read_toml(path: Path) -> dict[str, Any]:
    text = read_document(path)
    if _LONG_KEY.search(_STRING_OR_COMMENT.sub("s", text)):  # which tomllib would take minutes to read
        raise InputError(f"{path}: a key has over 32 dotted parts, so this is no document of ours")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}") from None


def validate(
    schema: type[Document], document: dict[str, Any], path: Path, epoch: dates.Epoch | None = None
) -> Document:
    try:
        return schema.model_validate(document, context=epoch)
    except ValidationError as failure:
        error = failure.errors()[0]
        location, cause = list(error["loc"]), error.get("ctx", {}).get("error")
        if isinstance(cause, KeyProblem):
            location.append(cause.key)
        if cause is not None:
            problem = str(cause)
        elif error["type"] == "missing":
            problem = "this key is required"
        elif error["type"] in _EXPECTED:
            problem = f"must be {_EXPECTED[error['type']]}; got {error['input']!r:.60}"
        else:
            problem = f"{error['msg'].removeprefix('Input ').removeprefix('List ')}; got {error['input']!r:.60}"
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
        raise InputError(f"{path}: {key[:200]}: {problem}") from None


def inline(value: object) -> str:
    if not isinstance(value, dict):
        return str(tomlkit.item(value).as_string())
    return f"{{ {', '.join(f'{key} = {inline(each)}' for key, each in value.items())} }}"
