"""A gravity field from a file: a PDS spherical harmonics table (SHADR), or an ICGEM file."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Annotated

import numpy as np
from pydantic import Field

from recon.errors import InputError
from recon.formats.documents import Section
from recon.formats.tables.sources import Sources
from recon.formats.text import read_lines
from recon.physics.gravity import Harmonics
from recon.physics.planet import Planet

_KEY = "planet.gravity"
_LAYOUTS = "a PDS SHADR table, whose first row starts with the radius and GM, or an ICGEM file"
_SAME_BODY = 0.02  # the most by which the file's radius and GM may differ from the planet's


class GravityFile(Section):
    file: str
    degree: Annotated[int, Field(ge=2, le=360)] = 21


def load_harmonics(sources: Sources, section: GravityFile | None, planet: Planet) -> Harmonics | None:
    if section is None:
        return None
    path = sources.path_of(_KEY, section.file)
    sources.record(path)
    lines = enumerate((re.split(r"[\s,]+", line.strip()) for line in chain.from_iterable(read_lines(path))), 1)
    rows = ((number, cells) for number, cells in lines if cells[0])
    constants = _heading(sources, rows, planet)
    terms, highest = np.full((2, section.degree + 1, section.degree + 1), np.nan), 0
    for number, cells in rows:
        try:
            degree, order, cosine, sine = map(_number, cells[cells[0].startswith("gfc") :][:4])
            if not (0 <= order <= degree and degree == int(degree) and order == int(order) and abs(cosine + sine) < 2):
                raise ValueError
        except (ValueError, OverflowError):
            raise InputError(f"{path}, line {number}: this is not a degree, an order, C and S") from None
        highest = max(highest, int(degree))
        if degree <= section.degree:
            terms[:, int(degree), int(order)] = cosine, sine
    if highest < section.degree:
        raise sources.error(f"{_KEY}.degree", f"is {section.degree}, but {path} stops at degree {highest}")
    if len(absent := np.argwhere(np.tril(np.isnan(terms[0]))[2:])):
        raise InputError(f"{path}: there is no row for degree {absent[0, 0] + 2} and order {absent[0, 1]}")
    terms = np.nan_to_num(terms)
    terms[0, 0, 0] = 1.0
    if abs((j2 := -np.sqrt(5) * terms[0, 2, 0]) - planet.j2) > 0.2 * abs(planet.j2) + 1e-5:
        problem = f"its J2 is {j2:.4g}, and the planet's is {planet.j2:.4g}; the terms must be fully normalised"
        raise sources.error(f"{_KEY}.file", problem)
    return Harmonics(*constants, *terms)


def _heading(sources: Sources, rows: Iterator[tuple[int, list[str]]], planet: Planet) -> tuple[float, float]:
    """GM and the reference radius. Archives give them in either order, and in metres or kilometres."""
    _, first = next(rows, (0, [""]))
    try:
        if re.fullmatch(r"[-+.\d].*", first[0]):
            given = [_number(cell) for cell in first[:2]]
        else:
            keys = {first[0]: first[-1]}
            while not (cells := next(rows)[1])[0].startswith("end_of_head"):
                keys[cells[0]] = cells[-1]
            given = [_number(value) for key, value in keys.items() if key == "radius" or "gravity_constant" in key]
        one, other = given
    except (ValueError, StopIteration):
        raise sources.error(f"{_KEY}.file", f"must be {_LAYOUTS}") from None
    wanted = np.array([planet.gravitational_parameter, planet.equatorial_radius])
    for pair in ([one, other], [other, one]):
        for found in (np.array(pair), np.array(pair) * [1e9, 1e3]):
            if np.abs(found / wanted - 1).max() < _SAME_BODY:
                return float(found[0]), float(found[1])
    raise sources.error(f"{_KEY}.file", f"its radius and GM, {one:g} and {other:g}, are not this planet's")


def _number(cell: str) -> float:
    return float(cell.upper().replace("D", "E"))
