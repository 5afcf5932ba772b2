"""What is given against Mach number: a sigma, or a table on a grid of Mach numbers and angles."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, ValidationError, model_validator

from recon.formats.documents import Section
from recon.formats.keys import Fraction, Positive, check_curve
from recon.formats.tables.rows import ascending
from recon.formats.tables.table import Table
from recon.physics.aerodynamics import Curve
from recon.runtime import Floats


class SigmaAgainstMach(Section):
    mach: list[Positive]
    value: list[Fraction]

    @model_validator(mode="after")
    def _matches(self) -> Self:
        check_curve(self, "mach", "value")
        return self


def _constant_or_curve(data: Any) -> Any:
    return {"mach": [1.0], "value": [data]} if isinstance(data, int | float) else data


def _as_written(data: Any) -> Any:
    if isinstance(data, dict):
        try:
            return SigmaAgainstMach.model_validate(data)
        except ValidationError:
            raise ValueError("a curve needs increasing `mach`, and a `value` from 0 to 1 for each") from None
    if isinstance(data, bool) or not isinstance(data, int | float) or not 0 <= data <= 1:
        raise ValueError(f"must be a plain number from 0 to 1, or a curve against Mach; got {data!r:.60}")
    return data


MachSigma = Annotated[SigmaAgainstMach, BeforeValidator(_constant_or_curve)]
# It stays a number if it was written as one.
FractionOrCurve = Annotated[float | SigmaAgainstMach, BeforeValidator(_as_written)]


def sigma_curve(sigma: SigmaAgainstMach) -> Curve:
    return Curve(np.array(sigma.mach), np.array(sigma.value))


def on_grid(
    table: Table,
    axes: list[Floats],
    values: Floats,
    repeats: str | None,
    section: str | None,
    lengths: tuple[int, ...] = (),
) -> tuple[list[Floats], Floats]:
    """The knots of Mach number and of angles, or of the `lengths` among the axes, and the values on their full grid."""
    knots, places = zip(*(np.unique(axis, return_inverse=True) for axis in axes), strict=True)
    shape = tuple(map(len, knots))
    if math.prod(shape) > 1e15:
        raise table.error("the rows do not form a grid; every Mach number needs every angle")
    cells = np.ravel_multi_index(places, shape).astype(float)
    rows, values = ascending(table, cells, values, "Mach number and angle", None, repeats, section)
    if len(rows) < math.prod(shape):
        absent = np.unravel_index((np.append(cells[rows], -1) != np.arange(len(rows) + 1)).argmax(), shape)
        mach, *others = (axis[index] for axis, index in zip(knots, absent, strict=True))
        where = [f"{each:g} m" if n in lengths else f"{np.degrees(each):g} deg" for n, each in enumerate(others, 1)]
        raise table.error(
            f"there is no row for Mach {mach:g} at {' and '.join(where)}; every Mach number needs every angle"
        )
    return list(knots), values.reshape(*shape, -1)
