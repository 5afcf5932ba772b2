"""How a sensor's axes lie in the body, in any of three forms."""

import re
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator
from scipy.spatial.transform import Rotation

from recon.io import units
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
