"""Text with units to SI. Failures are ValueErrors, to which the caller adds the file and the key."""

import re
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from recon.formats.code import unhide
from recon.runtime import Array

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
QUANTITY = re.compile(rf"\s*({_NUMBER})\s*(.*?)\s*", re.DOTALL)
_COUNT = re.compile(rf"\s*({_NUMBER})(?:/({_NUMBER}))?\s+(\S.*)")  # "0.05 deg/s", "1/256 s"
_PLUS = re.compile(r"(.+\S) +([-+]) +(\S.*)")  # "0.05 deg/s - 1638.4 deg/s"
_LONGEST = 200  # characters
_TEMPERATURE = re.compile(
    r"(?:deg(?:rees?)?\.?[ _]?|[°º] ?)?(C|F|K|R|celsius|fahrenheit|kelvin|rankine)", re.IGNORECASE
)
_LOAD = re.compile(r"([muµμ]?)(?:[gG]'?s?|gees?|G'?S)")
_WORDS = {
    "psia": "psi",
    "psid": "psi",
    "psf": "(lbf/ft^2)",
    "psfa": "(lbf/ft^2)",
    "lbm": "pound",
    "dps": "(deg/s)",
    "mdps": "(millidegree/s)",
    "fps": "(ft/s)",
    "kts": "knot",
}
_COMPASS = re.compile(r"degrees?[ _]?(?:north|east|n|e)", re.IGNORECASE)
_BARE_EXPONENT = re.compile(r"(?<=[A-Za-z])(-?\d)(?![\w.])")  # m/s2, kg m-3
# pint evaluates its text as arithmetic, so a tower of powers would never return.
_LARGE_POWER = re.compile(r"(\^|\*\*)[\s(+-]*\d(\d|[\s)]*(\^|\*\*))")
_UPPER_CASE = {"pa": "Pa", "hpa": "hPa", "kpa": "kPa", "hz": "Hz", "k": "K", "j": "J", "n": "N"}
_NAMED = ("m", "s", "m/s", "m/s^2", "rad", "rad/s", "Hz", "Hz/s", "Pa", "K", "kg", "kg/m^3", "N", "W/m^2", "V")
_OTHER_SI = ("m^2", "m^3/s^2", "J/(kg*K)", "kg*m^2", "N*m", "Pa/s", "kg/mol")
_DEGREE = np.pi / 180
# Loading pint takes longer than reading a case, and most cases need no units but these.
COMMON = {
    ("km", "m"): 1e3,
    ("km/s", "m/s"): 1e3,
    ("km^3/s^2", "m^3/s^2"): 1e9,
    ("ms", "s"): 1e-3,
    ("hPa", "Pa"): 1e2,
    ("kPa", "Pa"): 1e3,
    ("deg", "rad"): _DEGREE,
    ("degrees_north", "rad"): _DEGREE,
    ("degrees_east", "rad"): _DEGREE,
    ("deg/s", "rad/s"): _DEGREE,
    ("deg/hour", "rad/s"): _DEGREE / 3600,
}
_NO_UNIT = {"", "1", "-", "n/a", "none", "null", "unk"}


def is_blank(unit: str | None) -> bool:
    return unit is None or unit.strip(" \t\xa0\u200b").lower() in _NO_UNIT


def is_known(unit: str) -> bool:
    """As that of a column of any kind."""
    return is_blank(unit) or any(_fits(unit, target) for target in ("", *_NAMED, *_OTHER_SI))


def _fits(unit: str, target: str) -> bool:
    try:
        convert_column(np.ones(1), unit, target)
    except ValueError:
        return False
    return True


def differ(first: str | None, second: str) -> bool:
    """Whether both are units, and of different sizes."""
    try:
        return bool(first) and not is_blank(second) and abs(convert(1.0, second, str(first)) - 1) > 1e-9
    except ValueError:
        return False


def quantity(text: Any, target: str) -> float:
    """The value of a string such as "3396.2 km", in the unit `target`."""
    match = QUANTITY.fullmatch(text) if isinstance(text, str) and len(text) <= _LONGEST else None
    if match is None or not match[2]:
        raise ValueError(f'needs a number and its unit in quotes, such as "1.5 {_customary(target)}"; got {text!r:.60}')
    if match[2].startswith(","):
        raise ValueError(f"{text!r} has a comma in its number; use a decimal point and no thousands separator")
    value = float(convert(float(match[1]), match[2], target))
    if not abs(value) < 1e30:
        raise ValueError(f"{text!r} is too large")
    return value


def in_si(text: Any) -> tuple[float, str]:
    """A quantity of any kind, and the SI unit that it is then in. A plain number has none."""
    if isinstance(text, int | float) and not isinstance(text, bool):
        return float(text), ""
    for target in _NAMED:
        with suppress(ValueError):
            return quantity(text, target), target
    try:
        written = _spellings(QUANTITY.fullmatch(text[:_LONGEST])[2], "")[0]  # type: ignore[index]
        target = f"{_registry().Quantity(1.0, written).to_base_units().units:~C}"
        return quantity(text, target), target.replace("**", "^")
    except Exception:  # as in _conversion
        raise ValueError(
            f'needs a plain number, or a number and a known unit in quotes, such as "1.5 Hz"; got {text!r:.60}'
        ) from None


def convert(values: Array, unit: str, target: str) -> Array:
    scale, offset = _conversion(unit.strip(), target)
    return values * scale + offset


def convert_column(values: Array, unit: str, target: str) -> Array:
    """A column's unit can start with the size of one count, and can end with the value at a count of zero."""
    if len(unit) > _LONGEST:
        raise ValueError(f"{unit[:40]!r}... is not a known unit")
    if plus := _PLUS.fullmatch(unit):
        zero = quantity(f"{plus[2]}{plus[3]}", target) if target else float(f"{plus[2]}{plus[3]}")
        # A scale such as Celsius has a zero of its own, which the second part alone brings in.
        return convert_column(values, plus[1], target) - convert_column(np.zeros(1), plus[1], target) + zero
    size = parts = 1.0
    if count := _COUNT.fullmatch(unit):
        size, parts = float(count[1]), float(count[2] or 1)
        if not (size and parts):
            raise ValueError(f"{unit!r} has no size")
        unit = count[3]
    with np.errstate(all="ignore"):
        converted = convert(values * size / parts, unit, target)
    if np.isinf(converted).any():
        raise ValueError(f"a value is too large in {unit!r}")
    return converted


@cache
def _registry() -> Any:
    unhide()
    import pint

    return pint.UnitRegistry()


@cache
def _conversion(unit: str, target: str) -> tuple[float, float]:
    scale = 1.0 if unit == target and unit in _NAMED + _OTHER_SI else COMMON.get((unit, target))
    return by_pint(unit, target) if scale is None else (scale, 0.0)


def by_pint(unit: str, target: str) -> tuple[float, float]:
    """The scale and the offset."""
    registry = _registry()
    known = False
    for spelling in _spellings(unit, target):
        try:
            parsed = registry.parse_units(spelling)
            # Root units keep the radian, so an angle is never taken for a plain number, nor rad/s for Hz.
            matches = registry.get_root_units(parsed)[1] == registry.get_root_units(target)[1]
        except Exception:  # pint's parser lets out whatever its tokenizer and arithmetic raise
            continue
        known = True
        if matches:
            offset, one = (float(registry.Quantity(x, parsed).to(target).magnitude) for x in (0.0, 1.0))
            return one - offset, offset
    problem = "is the wrong kind of unit" if known else "is not a known unit"
    raise ValueError(f"{unit!r} {problem}; expected {f'one like {_customary(target)}' if target else 'a plain number'}")


def _spellings(unit: str, target: str) -> list[str]:
    """The unit as written, then as archives and engineers abbreviate it."""
    if len(unit) > 80 or _LARGE_POWER.search(unit):
        return []
    if target == "m/s^2" and (match := _LOAD.fullmatch(unit)):
        return [match[1] + "standard_gravity"]
    if target == "K" and (match := _TEMPERATURE.fullmatch(unit)):
        return [{"C": "degC", "F": "degF", "K": "K", "R": "degR"}[match[1][0].upper()]]
    if target == "Pa" and unit == "mb":
        return ["mbar"]
    if _COMPASS.fullmatch(unit):
        return ["degree"]
    written = re.sub(r"[A-Za-z]+", lambda word: _WORDS.get(word[0].lower(), word[0]), _BARE_EXPONENT.sub(r"^\1", unit))
    lowered = re.sub(r"[a-z]+", lambda word: _UPPER_CASE.get(word[0], word[0]), written.lower())
    return [written, lowered]


def _customary(target: str) -> str:
    return target.replace("rad", "deg")
