"""One sensor of one flight."""

from typing import NamedTuple

import numpy as np

from recon.reconstruction.model import Sensor
from recon.reconstruction.state import ErrorTerm
from recon.runtime import Array, Floats


class Instrument(NamedTuple):
    name: str
    sensor: Sensor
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
    stuck: Array = None  # its own finding, if it knows better than to look for repeats
    reach: str = ""  # when its model does not hold

    @property
    def observed(self) -> Floats:
        if not self.differenced:
            return self.readings
        return np.repeat(0 * self.readings.sum(axis=1, keepdims=True), len(self.channels), axis=1)
