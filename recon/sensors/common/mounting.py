"""Where a sensor sits in the body, and which way it points."""

import re
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field
from scipy.spatial.transform import Rotation

from recon.formats import units
from recon.formats.documents import Section
from recon.formats.keys import Angle
from recon.physics.frames import EULER_ANGLES
from recon.runtime import Floats

_FORMS = (
    'must be the sensor\'s axes along body x, y and z, such as ["z", "-y", "x"]; or a 3 by 3 matrix from sensor to '
    "body; or a table of yaw, pitch and roll"
)


def _sensor_to_body(given: Any) -> list[list[float]]:
    matrix = _matrix(given)
    if not np.abs(matrix @ matrix.T - np.eye(3)).max() < 2e-3:
        raise ValueError("is not a rotation: the three axes must be at right angles, and of unit length")
    if np.linalg.det(matrix) < 0:
        raise ValueError("is a mirror image, not a rotation; change the sign of one axis")
    left, _, right = np.linalg.svd(matrix)  # the nearest rotation to a matrix of rounded numbers
    rows: list[list[float]] = (left @ right).tolist()
    return rows


def _matrix(given: Any) -> Floats:
    if isinstance(given, dict) and given.keys() <= set(EULER_ANGLES):
        angles = [units.quantity(given.get(name, "0 deg"), "rad") for name in EULER_ANGLES]
        return np.asarray(Rotation.from_euler("ZYX", angles).as_matrix())
    if isinstance(given, list) and len(given) == 3:
        if all(isinstance(axis, str) and re.fullmatch("[-+]?[xyz]", axis.lower()) for axis in given):
            return np.array([np.eye(3)["xyz".index(axis[-1].lower())] * (-1) ** (axis[0] == "-") for axis in given])
        rows = [row for row in given if isinstance(row, list) and len(row) == 3]
        if sum(isinstance(cell, int | float) and abs(cell) < 2 for row in rows for cell in row) == 9:
            return np.array(given, float)
    raise ValueError(_FORMS)


Mounting = Annotated[list[list[float]], BeforeValidator(_sensor_to_body)]


class Pointing(Section):
    cone: Angle
    clock: Angle


class Direction(Pointing):
    """A port's normal or a radar's beam, with the column of its readings."""

    column: str


Directions = Annotated[list[Direction], Field(min_length=1)]


def cones_and_clocks(places: Sequence[Pointing]) -> Floats:
    return np.array([(place.cone, place.clock) for place in places]).T


def pointing_angles(section: Section) -> dict[str, float]:
    """The cone and clock angles of all its ports or beams, by their keys."""
    return {
        f"{key}[{number}].{angle}": getattr(place, angle)
        for key, places in section
        for number, place in enumerate(places if isinstance(places, list) else (), 1)
        for angle in (("cone", "clock") if isinstance(place, Pointing) else ())
    }
