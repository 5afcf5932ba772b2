"""Every sensor, by the key of its section in a case.

The order is that of the filter's channels and error states, and of a simulation's random draws. So add at the end.
"""

from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import Any

from pydantic import create_model

from recon.formats.documents import Document
from recon.sensors.common.sensor import Sensor

_SECTIONS = {
    "imu": "imu:ImuSection",
    "fads": "fads.section:FadsSection",
    "altimeter": "altimeter.section:AltimeterSection",
    "doppler": "doppler:DopplerSection",
    "attitude": "attitude:AttitudeSection",
    "gnss": "gnss:GnssSection",
    "static_pressure": "air:StaticPressureSection",
    "density_sensor": "air:DensitySensorSection",
    "airspeed_sensor": "air:AirspeedSensorSection",
    "landing_site": "landing_site:LandingSiteSection",
    "surface_pressure": "surface_pressure:SurfacePressureSection",
}

SENSORS: dict[str, type[Sensor]] = {key: resolve_name(f"recon.sensors.{name}") for key, name in _SECTIONS.items()}
SIMULATED = {key: sensor.simulated for key, sensor in SENSORS.items() if sensor.simulated is not None}


def with_sections(sections: Mapping[str, Any]) -> Callable[[type[Document]], type[Document]]:
    """Decorates a schema, to give it each of these that it lacks as an optional section."""

    def extended(schema: type[Document]) -> type[Document]:
        fields: Any = {key: (each | None, None) for key, each in sections.items() if key not in schema.model_fields}
        made: type[Document] = create_model(schema.__name__, __base__=schema, __module__=schema.__module__, **fields)
        return made

    return extended
