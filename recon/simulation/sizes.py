"""The sizes of the errors that a scenario of format 2 leaves out. Its case leaves them out too."""

import numpy as np

from recon.case.typical import WEATHER_LENGTH
from recon.formats.documents import Document
from recon.formats.sizes import is_stated, size_of, with_sizes
from recon.planets.constants import load_planet
from recon.scenario.file import Parachute, ScenarioFile
from recon.sensors.common.typical import Seen
from recon.vehicle.parachute import UNSTEADINESS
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
        unsteady = [f"parachute.{name}" for name in UNSTEADINESS] if settings.parachute else []
        return with_sizes(settings, {key: 0.0 for key in unsteady if not is_stated(settings, key)})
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


def drawn_canopy(settings: ScenarioFile, random: np.random.Generator) -> Parachute | None:
    """With its sizes. None if it is steady, and has its stated drag area."""
    if (canopy := settings.parachute) is None:
        return None
    if settings.format > 1:
        return with_drawn_sizes(canopy, {key: size_of(canopy, key) for key in UNSTEADINESS} | canopy.typical(), random)
    unsteady = any(size_of(canopy, key) for key in (*UNSTEADINESS, "relative_sigma"))
    return canopy if unsteady or is_stated(canopy, "mach_factor") else None
