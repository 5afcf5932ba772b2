"""How a planet lies in the J2000 frame at a date."""

import warnings

import erfa
import numpy as np
from scipy.spatial.transform import Rotation

from recon.errors import InputError
from recon.formats import dates
from recon.planets.constants import PlanetSection
from recon.runtime import Array


def planet_to_j2000(body: PlanetSection, moment: int) -> Rotation:
    """By the IAU's rotational elements. Terrestrial Time stands in for TDB, from which it differs by under 2 ms.

    Those elements are too rough for Earth, which takes the IAU 2006 precession and nutation, with UT1 equal to UTC.
    """
    tai: Array = dates.julian_tai(np.asarray(moment))
    terrestrial = erfa.taitt(*tai)
    if body.name == "earth":
        with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
            universal = erfa.utcut1(*erfa.taiutc(*tai), 0.0)
        return Rotation.from_matrix(erfa.c2t06a(*terrestrial, *universal, 0.0, 0.0)).inv()
    if not body.is_oriented:
        raise InputError(f"planet.orientation: required to place {body.name.title()} in the J2000 frame")
    elements = dict(body.value("orientation"))
    days = terrestrial[0] - erfa.DJ00 + terrestrial[1]
    ascension, declination = (np.dot(elements[key], [1, days / erfa.DJC]) for key in ("ascension", "declination"))
    meridian = np.dot(elements["meridian"], [1, days])
    return Rotation.from_euler("ZXZ", [ascension + 90, 90 - declination, meridian % 360], degrees=True)
