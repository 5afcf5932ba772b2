"""Samples that only repeat an earlier one, or that their own sensor knows to be bad."""

import numpy as np

from recon.reconstruction.flight import Flight
from recon.runtime import Array
from recon.sensors.common.faults import Fault, repeated
from recon.sensors.common.instrument import Instrument


def without_stuck(flight: Flight) -> Flight:
    found = [np.broadcast_to(_stuck(each), each.observed.shape) for each in flight.instruments]
    faults = np.hstack(found)
    for fault in (Fault.STUCK, Fault.COPY, Fault.OUT_OF_LOCK):
        flight = flight.without(faults == fault, fault)
    return flight


def _stuck(instrument: Instrument) -> Array:
    if instrument.from_imu:
        return Fault.NONE
    if instrument.stuck is not None:
        return instrument.stuck
    if instrument.device:
        return repeated(instrument.readings)[:, None]
    return np.column_stack([repeated(each[:, None]) for each in instrument.readings.T])
