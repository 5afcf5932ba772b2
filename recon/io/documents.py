"""TOML documents checked against a schema, with one clear message for the first thing that is wrong."""

import tomllib
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from recon.errors import InputError
from recon.io import dates, units
from recon.io.text import nearest, read_document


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


def unit(target: str) -> BeforeValidator:
    """Marks a field that is written with its unit and held in `target`."""
    return BeforeValidator(partial(units.quantity, target=target))


def _moment(value: Any, info: ValidationInfo) -> float:
    if not dates.is_date(value):
        return units.quantity(value, "s")
    moment = dates.moment_of(value)
    if info.context is None:
        raise ValueError("can be a date only in a case whose entry.time is one, or that has an entry.date")
    return float(info.context.clock(moment))


def _positive(value: float) -> float:
    if not 0 < value < 1e30:
        raise ValueError("must be greater than zero" if value <= 0 else "is too large")
    return value


def _not_negative(value: float) -> float:
    if not 0 <= value < 1e30:
        raise ValueError("must not be negative" if value < 0 else "is too large")
    return value


def _fraction(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError("must be a fraction from 0 to 1; write 5 % as 0.05")
    return value


POSITIVE = AfterValidator(_positive)
NOT_NEGATIVE = AfterValidator(_not_negative)
Fraction = Annotated[float, AfterValidator(_fraction)]
Positive = Annotated[float, POSITIVE]
Time = Annotated[float, unit("s")]
Moment = Annotated[float, BeforeValidator(_moment)]  # on the case's clock
Duration = Annotated[float, unit("s"), POSITIVE]
Rate = Annotated[float, unit("Hz"), POSITIVE]
Angle = Annotated[float, unit("rad")]
AngleSigma = Annotated[float, unit("rad"), NOT_NEGATIVE]
Length = Annotated[float, unit("m"), POSITIVE]
LengthSigma = Annotated[float, unit("m"), NOT_NEGATIVE]
Offset = Annotated[list[Annotated[float, unit("m")]], Field(min_length=3, max_length=3)]
Speed = Annotated[float, unit("m/s"), NOT_NEGATIVE]
Mass = Annotated[float, unit("kg"), POSITIVE]
Area = Annotated[float, unit("m^2"), POSITIVE]

Document = TypeVar("Document", bound=Section)

_EXPECTED = {
    "float_type": "a plain number",
    "int_type": "a whole number",
    "string_type": "text in quotes",
    "list_type": "a list in square brackets",
    "model_type": "a table of keys",
    "dict_type": "a table of keys",
    "finite_number": "a finite number",
}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_document(path))
    except InputError:
        raise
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
        raise InputError(f"{path}: {key}: {problem}") from None
