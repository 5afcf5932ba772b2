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
    """By the IAU's rotational elements.

    Those elements are too rough for Earth, which takes the IAU 2006 precession and nutation, with UT1 equal to UTC.
    """
    if body.name == "earth":
        tai: Array = dates.julian_tai(np.asarray(moment))
        with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
            universal = erfa.utcut1(*erfa.taiutc(*tai), 0.0)
        return Rotation.from_matrix(erfa.c2t06a(*erfa.taitt(*tai), *universal, 0.0, 0.0)).inv()
    if not body.is_oriented:
        raise InputError(f"planet.orientation: required to place {body.name.title()} in the J2000 frame")
    elements = dict(body.constants()["iau2015"] if body.rotation_model == "iau2015" else body.value("orientation"))
    days = float(dates.to_ephemeris_time(np.asarray(moment))) / erfa.DAYSEC

    def periodic(key: str, wave: Array) -> float:
        terms = elements.get(key, ())
        return float(sum(size * wave(np.radians(phase + rate * days / erfa.DJC)) for size, phase, rate in terms))

    ascension = np.dot(elements["ascension"], [1, days / erfa.DJC]) + periodic("ascension_sines", np.sin)
    declination = np.dot(elements["declination"], [1, days / erfa.DJC]) + periodic("declination_cosines", np.cos)
    meridian = np.dot(elements["meridian"], [1, days]) + periodic("meridian_sines", np.sin)
    return Rotation.from_euler("ZXZ", [ascension + 90, 90 - declination, meridian % 360], degrees=True)
