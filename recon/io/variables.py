"""The names, units and meanings of the variables in results and truth files."""

import math
from typing import NamedTuple


class Variable(NamedTuple):
    unit: str  # as CSV headers give it
    meaning: str

    @property
    def factor(self) -> float:
        """From SI to the file's unit."""
        return 180 / math.pi if self.unit.startswith("deg") else 1.0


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

SENSOR_ERRORS = {
    "accelerometer_bias": Variable("m/s^2", "accelerometer bias"),
    "accelerometer_scale": Variable("1", "accelerometer scale error"),
    "gyroscope_bias": Variable("deg/s", "gyroscope bias"),
    "gyroscope_scale": Variable("1", "gyroscope scale error"),
    "port_scale": Variable("1", "constant relative error of each port"),
    "port_error": Variable("1", "Mach-dependent relative error of each port"),
    "altimeter_bias": Variable("m", "altimeter bias"),
    "doppler_bias": Variable("m/s", "bias of each Doppler beam"),
    "static_pressure_bias": Variable("Pa", "static pressure bias"),
    "static_pressure_scale": Variable("1", "static pressure scale error"),
    "density_sensor_bias": Variable("kg/m^3", "density sensor bias"),
    "density_sensor_scale": Variable("1", "density sensor scale error"),
    "airspeed_sensor_bias": Variable("m/s", "airspeed sensor bias"),
    "airspeed_sensor_scale": Variable("1", "airspeed sensor scale error"),
}


def cf_unit(unit: str) -> str:
    """UDUNITS spells the degree out."""
    return unit.replace("deg", "degree")
