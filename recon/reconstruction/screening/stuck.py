"""Samples that only repeat an earlier one."""

import numpy as np

from recon.reconstruction.flight import Flight
from recon.runtime import Array
from recon.sensors.common.faults import Fault, repeated
from recon.sensors.common.instrument import Instrument


def without_stuck(flight: Flight) -> Flight:
    found = [np.broadcast_to(_stuck(each), each.observed.shape) for each in flight.instruments]
    return flight.without(np.hstack(found), Fault.STUCK)


def _stuck(instrument: Instrument) -> Array:
    if instrument.from_imu:
        return False
    if instrument.stuck is not None:
        return instrument.stuck
    if instrument.device:
        return repeated(instrument.readings)[:, None]
    return np.column_stack([repeated(each[:, None]) for each in instrument.readings.T])
