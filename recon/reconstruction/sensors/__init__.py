"""What the estimator compares with the state. A sensor is one module here and one entry in SENSORS."""

from collections.abc import Callable

from recon.io.case import Case
from recon.reconstruction.sensors import accelerometer, air, altimeter, attitude, doppler, fixes, gnss, ports
from recon.reconstruction.sensors.instrument import Instrument
from recon.reconstruction.timeline import Timeline

SENSORS: tuple[Callable[[Case, Timeline], Instrument | None], ...] = (
    accelerometer.from_case,
    ports.from_case,
    altimeter.from_case,
    doppler.from_case,
    attitude.from_case,
    gnss.position_from_case,
    gnss.velocity_from_case,
    air.static_pressure_from_case,
    air.density_from_case,
    air.airspeed_from_case,
    fixes.landing_site_from_case,
    fixes.surface_pressure_from_case,
)
