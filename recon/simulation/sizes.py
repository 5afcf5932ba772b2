"""The sizes of the errors that a scenario of format 2 leaves out. Its case leaves them out too."""

import numpy as np

from recon.case.typical import WEATHER_LENGTH
from recon.formats.documents import Document
from recon.formats.sizes import is_stated, with_sizes
from recon.planets.constants import load_planet
from recon.scenario.file import ScenarioFile
from recon.sensors.common.typical import Seen
from recon.vehicle.thrust import TYPICAL_THRUST_SIGMA

# Sizes are drawn evenly in their logarithm, over a factor of four. A typical size is the RMS of that.
_RANGE = 4.0
_LEAST = np.sqrt(2 * np.log(_RANGE) / (_RANGE**2 - 1))


def with_drawn_sizes(section: Document, typical: dict[str, float], random: np.random.Generator) -> Document:
    sizes = {key: size * _LEAST * _RANGE ** random.uniform() for key, size in typical.items()}
    return with_sizes(section, {key: size for key, size in sizes.items() if not is_stated(section, key)})


def before_flight(settings: ScenarioFile, random: np.random.Generator) -> ScenarioFile:
    """With those that shape the flight and the ground. A sensor's own follow from what it reads."""
    if settings.format == 1:
        return settings
    sections = {key: getattr(settings, key).typical() for key in ("planet", "atmosphere", "vehicle", "aerodynamics")}
    radius = load_planet(settings.planet).equatorial_radius
    sections["atmosphere"]["horizontal_correlation_length"] = WEATHER_LENGTH * radius
    if settings.rigid_body is not None:
        sections["rigid_body"] = {"thrusters.relative_sigma": TYPICAL_THRUST_SIGMA}
    if settings.altimeter is not None:
        slope = "terrain_slope_sigma"
        sections["altimeter"] = {slope: settings.altimeter.typical(Seen(0.0, 1.0))[slope]}
    typical = {f"{key}.{name}": size for key, sizes in sections.items() for name, size in sizes.items()}
    return with_drawn_sizes(settings, typical, random)
