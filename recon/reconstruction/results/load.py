"""The load on the vehicle, as the accelerometer measured it."""

import numpy as np
from scipy.constants import g as STANDARD_GRAVITY

from recon.reconstruction.flight import Flight
from recon.runtime import Floats


def load_factor(flight: Flight) -> tuple[Floats, Floats]:
    """Its value and sigma at the regular steps. No estimated error is taken out, so the stated ones count in full."""
    timeline, stated = flight.timeline, flight.case.settings.imu.accelerometer
    record, time, axes = timeline.imu, timeline.time[timeline.regular], timeline.force.shape[1]
    bridged, variance = (
        np.column_stack([np.interp(time, record.centres, column) for column in part[:, :axes].T])
        for part in (record.values, record.variance)
    )
    missing = np.isnan(force := timeline.force[timeline.regular])
    force = np.where(missing, bridged, force)
    variance = np.where(missing, variance, timeline.force_sigma[timeline.regular] ** 2)
    size = np.linalg.norm(force, axis=1)
    sigma = np.sqrt(variance.max(axis=1) + stated.bias**2 + (stated.scale * size) ** 2)
    return size / STANDARD_GRAVITY, sigma / STANDARD_GRAVITY
