"""Datums as files and options name them."""

import re
from collections.abc import Callable

from recon.formats import units
from recon.physics.planet import Planet
from recon.planets.datums import AREOID, UNSTATED, Datum

_RADII = re.compile(r"(?:(?:sphere|ellipsoid|radius)(?: of)? )?(\d.*?)(?: by (\d.*))?")
_FORMS = '"areoid", "ellipsoid", a sphere\'s radius such as "3389.72 km", or "3396 km by 3378.3 km"'


def parse_datum(text: str, body: Callable[[], tuple[str, Planet]]) -> Datum:
    """Raises ValueError. Sea level and the geoid are taken as the ellipsoid, from which they differ by under 110 m."""
    name = " ".join(text.lower().split())
    if name == "unstated":
        return UNSTATED
    owner, planet = body()
    if "areoid" in name or name == "mola":
        if owner != "mars":
            raise ValueError(f"the areoid is Mars's, and these profiles are of {owner.title()}")
        return AREOID
    if name in ("ellipsoid", "geoid", "sea level", "mean sea level", "wgs84", "wgs 84"):
        return Datum("ellipsoid", planet.equatorial_radius, planet.polar_radius)
    if (match := _RADII.fullmatch(name)) is None:
        raise ValueError(f"{text!r} is not a known datum; give {_FORMS}")
    radii = [round(units.quantity(radius or match[1], "m"), 3) for radius in match.groups()]
    if not all(0.95 * planet.polar_radius < radius < 1.05 * planet.equatorial_radius for radius in radii):
        raise ValueError(f"{text!r} is not near the radius of {owner.title()}; give {_FORMS}")
    return Datum("ellipsoid", *radii)
