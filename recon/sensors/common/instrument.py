"""A sensor on one flight: what it is told of that flight, and what it gives the filter."""

from typing import Any, NamedTuple

import numpy as np

from recon.flight_model.state import ErrorTerm
from recon.flight_model.system import Measurement
from recon.physics.aerodynamics import Aerodynamics
from recon.physics.planet import Planet
from recon.runtime import Array, Floats
from recon.sensors.common.ground import Ground, Surveyor
from recon.sensors.common.samples import Samples
from recon.vehicle.database import AerodynamicsSection


class Database(NamedTuple):
    section: AerodynamicsSection
    table: Aerodynamics
    valid: Array  # the steps at which it describes the vehicle


class Setup(NamedTuple):
    key: str  # of the sensor's section
    start: float  # the time of entry on the case's clock
    planet: Planet
    place: Floats  # the latitude and longitude of entry
    samples: Samples
    loaded: Any  # what its `load` returned
    steps: Floats  # the time of each, since entry
    force: Floats  # (steps, axes): the accelerometer's mean about each regular step, in body axes
    database: Database | None
    has_gyroscope: bool
    incidence_sigma: float | None  # of the angle of attack, if the attitude is not known

    @property
    def readings(self) -> Floats:
        return self.samples.at_steps(self.steps)


class Instrument(NamedTuple):
    """Channels that share a measurement model and a unit. Most sensors have one."""

    name: str
    measurement: Measurement
    channels: list[str]
    unit: str
    readings: Floats  # (steps, columns); NaN where there is no sample
    error_terms: list[ErrorTerm]
    senses_air: bool
    advice: str  # what to check when this sensor disagrees with the estimate
    gate: float = 6.0  # sigmas
    noise_may_fall: bool = True  # whether innovations that are too small mean that the stated noise is too large
    from_imu: bool = False  # if so, its faults have been mended already
    device: str | None = None  # given where its channels, and any others of that device, fail together
    # For readings that cannot be subtracted, such as quaternions. The sensor finds them in `Step.readings`, and gives
    # the state's difference from them, which is observed to be zero.
    differenced: bool = False
    oscillates: bool = False  # whether its errors are mostly swings, which the filter takes as a noise of their size
    stuck: Array = None  # the Fault of each sample, if it knows better than to look for repeats
    reach: str = ""  # when its model does not hold
    ends: str = ""  # of one from the IMU: the key that says how long its model holds
    lag: str = ""  # the error term that delays each channel
    present: Array = None  # (steps, channels) of a differenced one, if a row that lacks a column is still of use
    # Of one that looks at the ground. It finds its row of `ground` in `Step.surveys`.
    surveyor: Surveyor | None = None
    ground: Ground | None = None
    spare: int = 0  # further channels that its measurement gives, which never have a sample
    section: str = ""  # the key of its sensor, which is filled in for it

    @property
    def observed(self) -> Floats:
        if not self.differenced:
            return self.readings
        if self.present is not None:
            return np.where(self.present, 0.0, np.nan)
        return np.repeat(0 * self.readings.sum(axis=1, keepdims=True), len(self.channels), axis=1)
