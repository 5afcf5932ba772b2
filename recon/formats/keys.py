"""The types of the keys in a document. Each is written with its unit, and held in SI."""

import itertools
import math
from functools import partial
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
)

from recon.formats import dates, units
from recon.formats.documents import KeyProblem, Section


def unit(target: str) -> BeforeValidator:
    """Marks a field that is written with its unit and held in `target`."""
    return BeforeValidator(partial(units.quantity, target=target))


def _moment(value: Any, info: ValidationInfo) -> float:
    if not dates.is_iso(value):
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
TimeSigma = Annotated[float, unit("s"), NOT_NEGATIVE]
Moment = Annotated[float, BeforeValidator(_moment)]  # on the case's clock
Duration = Annotated[float, unit("s"), POSITIVE]
Rate = Annotated[float, unit("Hz"), POSITIVE]
Angle = Annotated[float, unit("rad")]
AngleSigma = Annotated[float, unit("rad"), NOT_NEGATIVE]
Latitude = Annotated[Angle, Field(ge=-1.5708, le=1.5708)]
Length = Annotated[float, unit("m"), POSITIVE]
LengthSigma = Annotated[float, unit("m"), NOT_NEGATIVE]
Offset = Annotated[list[Annotated[float, unit("m")]], Field(min_length=3, max_length=3)]
Speed = Annotated[float, unit("m/s"), NOT_NEGATIVE]
Mass = Annotated[float, unit("kg"), POSITIVE]
Area = Annotated[float, unit("m^2"), POSITIVE]
SpeedNoise = Annotated[float, unit("m/s"), POSITIVE]
RateSigma = Annotated[float, unit("rad/s"), NOT_NEGATIVE]
PressureSigma = Annotated[float, unit("Pa"), NOT_NEGATIVE]


def check_curve(section: Section, knots_key: str, values_key: str) -> None:
    knots, values = getattr(section, knots_key), getattr(section, values_key)
    if not knots or any(later <= earlier for earlier, later in itertools.pairwise(knots)):
        raise KeyProblem(knots_key, "must list one or more numbers in increasing order")
    if len(values) != len(knots):
        raise KeyProblem(values_key, f"has {len(values)} values, but {knots_key} has {len(knots)}")


class UncertainLength(Section):
    value: Length
    sigma: LengthSigma


class UncertainHeight(Section):
    value: Annotated[float, unit("m")]
    sigma: LengthSigma


class UncertainSpeed(Section):
    value: Speed
    sigma: Speed


class UncertainAngle(Section):
    value: Angle
    sigma: AngleSigma


def check_elevations(section: Section, *keys: str) -> None:
    for key in keys:
        if (angle := getattr(section, key)) is not None and abs(angle.value) > math.pi / 2 + 1e-12:
            raise KeyProblem(key, f"must lie between -90 and 90 deg; got {math.degrees(angle.value):g} deg")
