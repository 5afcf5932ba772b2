"""The sizes that format 2 gives to the errors that a case leaves out."""

from typing import Any

from recon.case.file import CaseFile
from recon.formats.sizes import is_stated
from recon.physics.planet import Planet
from recon.sensors.common.samples import Samples
from recon.vehicle.parachute import UNSTEADINESS

WEATHER_LENGTH = 0.3  # of the planet's radius: how far the air stays alike
# These have defaults in either format.
DEFAULTED = (
    "aerodynamics.normal_relative_sigma",
    "atmosphere.temperature_relative_sigma",
    "atmosphere.horizontal_density_sigma",
    "atmosphere.wind_sigma",
    "atmosphere.vertical_correlation_length",
    "imu.angle_of_attack_sigma",
)


def typical_sizes(
    settings: CaseFile, planet: Planet, samples: dict[str, Samples], loaded: dict[str, Any]
) -> dict[str, float]:
    """By their dotted keys, whether or not the case states them."""
    sections = {"planet": settings.planet.typical(), "atmosphere": settings.atmosphere.typical()}
    sections["atmosphere"]["horizontal_correlation_length"] = WEATHER_LENGTH * planet.equatorial_radius
    if settings.aerodynamics is not None:
        sections |= {"vehicle": settings.vehicle.typical(), "aerodynamics": settings.aerodynamics.typical()}
    sections |= {key: each.typical() for key, each in settings.parachutes().items()}
    imu = settings.imu
    for key, section in settings.tables().items():
        own_clock = (section.file, section.sheet, section.time_column) != (imu.file, imu.sheet, imu.time_column)
        sections[key] = section.typical(section.seen(samples[key], loaded[key])._replace(own_clock=own_clock))
    return {f"{key}.{name}": size for key, sizes in sections.items() for name, size in sizes.items()}


def left_out(settings: CaseFile, sizes: dict[str, float]) -> list[str]:
    """The keys that the data may widen. `settings` are as they were written."""
    unsteady = [f"{key}.{name}" for key in settings.parachutes() for name in UNSTEADINESS]
    return (
        [key for key in dict.fromkeys((*sizes, *DEFAULTED, *unsteady)) if not is_stated(settings, key)]
        if settings.format > 1
        else []
    )
