"""The names, units and meanings of the quantities in results and truth files."""

from collections.abc import Container
from typing import Any

from recon.formats.variables import Variable

FLIGHT = {
    "radius": Variable("m", "distance from the planet's centre"),
    "altitude": Variable("m", "radius minus the datum radius"),
    "latitude": Variable("deg", "planetocentric latitude"),
    "longitude": Variable("deg", "east longitude"),
    "speed": Variable("m/s", "planet-relative speed"),
    "flight_path_angle": Variable("deg", "planet-relative flight-path angle, positive upwards"),
    "azimuth": Variable("deg", "planet-relative azimuth, clockwise from north"),
    "yaw": Variable("deg", "yaw from north-east-down"),
    "pitch": Variable("deg", "pitch from north-east-down"),
    "roll": Variable("deg", "roll from north-east-down"),
    "density": Variable("kg/m^3", "free-stream density"),
    "pressure": Variable("Pa", "free-stream pressure"),
    "temperature": Variable("K", "free-stream temperature"),
    "wind_north": Variable("m/s", "wind towards the north"),
    "wind_east": Variable("m/s", "wind towards the east"),
    "dynamic_pressure": Variable("Pa", "dynamic pressure"),
    "mach": Variable("1", "Mach number"),
    "angle_of_attack": Variable("deg", "air-relative angle of attack"),
    "sideslip": Variable("deg", "air-relative sideslip angle"),
    "axial_coefficient": Variable("1", "axial force coefficient"),
    "normal_coefficient": Variable("1", "total normal force coefficient"),
    "wind_down": Variable("m/s", "wind downwards"),
}

# For a case that uses geodetic coordinates itself.
GEODETIC = {
    "geodetic_latitude": Variable("deg", "geodetic latitude"),
    "geodetic_height": Variable("m", "height above the ellipsoid"),
}

LOAD = {"load_factor": Variable("1", "sensed acceleration over standard gravity")}

# Inputs evaluated along the reconstructed path, for comparison. They have no sigma.
PRIORS = {
    "prior_density": Variable("kg/m^3", "density of the prior atmosphere"),
    "prior_temperature": Variable("K", "temperature of the prior atmosphere"),
    "database_axial_coefficient": Variable("1", "axial force coefficient of the database"),
    "database_normal_coefficient": Variable("1", "total normal force coefficient of the database"),
}


def vertical(result: Container[Any]) -> str:
    """The variable that its users think of as height."""
    return "geodetic_height" if "geodetic_height" in result else "altitude"


def northward(result: Container[Any]) -> str:
    """The variable that its users think of as latitude."""
    return "geodetic_latitude" if "geodetic_latitude" in result else "latitude"
