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

WINDS = ("wind_north", "wind_east")

# A result has those that its case has the means to give.
MOMENTS = tuple(f"{axis}_moment_coefficient" for axis in ("rolling", "pitching", "yawing"))
VEHICLE = {
    "bank_angle": Variable("deg", "bank about the velocity through the air, positive to the right"),
    "side_coefficient": Variable("1", "force coefficient along body y"),
    **{name: Variable("1", f"{name.replace('_', ' ')}, in body axes about the reference point") for name in MOMENTS},
    "drag_area": Variable("m^2", "drag over dynamic pressure, of all that descends under a parachute"),
    "heat_flux": Variable("W/m^2", "convective heat flux at the stagnation point, by Sutton and Graves"),
    "heat_load": Variable("J/m^2", "integral of the heat flux"),
}

# About the centre of mass. A result gives the mean of each over several cycles of the pitching motion.
STABILITY = {
    "trim_angle_of_attack": Variable("deg", "angle of attack at which there is no pitching moment"),
    "pitching_moment_slope": Variable("1/rad", "slope of the pitching moment coefficient against angle of attack"),
    "pitch_damping": Variable("1/rad", "its slope against pitch rate times reference length over twice the airspeed"),
}

# For a case that uses geodetic coordinates itself, and on a planet with no surface.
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
    "database_pitching_moment_coefficient": Variable("1", "pitching moment coefficient of the database"),
    "database_yawing_moment_coefficient": Variable("1", "yawing moment coefficient of the database"),
}

# Each has a sigma, and a column in a result's table.
SERIES = FLIGHT | GEODETIC | LOAD | VEHICLE


def vertical(result: Container[Any]) -> str:
    """The variable that its users think of as height."""
    return "geodetic_height" if "geodetic_height" in result else "altitude"


def northward(result: Container[Any]) -> str:
    """The variable that its users think of as latitude."""
    return "geodetic_latitude" if "geodetic_latitude" in result else "latitude"
