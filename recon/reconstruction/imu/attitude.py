"""A quaternion history as a smooth function of time, to stand in for a gyroscope."""

from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from recon.case.case import Case
from recon.errors import InputError
from recon.reconstruction.imu.repair import fill_times
from recon.reconstruction.imu.scatter import local_scatter
from recon.runtime import Array, Floats, take
from recon.sensors.common.faults import Fault, held, runs, spikes, stuck

_NUDGE = 1e-4  # s, for the rate


class AttitudeRecord(NamedTuple):
    time: Floats  # with its gaps filled in
    faults: Array
    spline: Any
    variance: Floats  # about each axis: what interpolating has added up to each time

    def at(self, time: Floats) -> Rotation:
        return Rotation.from_quat(self.spline(time), scalar_first=True)

    def rate(self, time: Floats) -> Floats:
        return np.asarray((self.at(time - _NUDGE).inv() * self.at(time + _NUDGE)).as_rotvec() / (2 * _NUDGE))


def entry_attitude(case: Case) -> Floats:
    """The history at entry."""
    return np.asarray(attitude_record(case, 0.0).at(np.zeros(1)).as_quat(scalar_first=True)[0])


def attitude_record(case: Case, until: float) -> AttitudeRecord:
    assert case.attitude is not None
    assert case.settings.attitude is not None
    (time, quaternions), noise = take(case.attitude, ~held(case.attitude.values)), case.settings.attitude.noise
    near = slice(max(np.searchsorted(time, 0.0) - 8, 0), np.searchsorted(time, until) + 8)
    time, quaternions = time[near], quaternions[near]
    filled, sampled = fill_times(case, "attitude", time, None)
    found = Fault.SPIKE * np.any([spikes(part, noise / 2, 1) for part in quaternions.T], axis=0)
    for start, end in runs(stuck(quaternions, 0.3)):
        if start and end < len(time):
            found[start + 1 : end] = Fault.STUCK
        elif start > 1 and time[start] < until and np.ptp(quaternions[start - 2 : start], axis=0).max() > noise / 4:
            raise InputError(
                f"{case.path}: attitude.file: it stops dead at {case.settings.entry.time + time[start]:.12g} s, and "
                "never moves again; set entry.end_time to that time, or attitude.fill_value"
            )
    faults = np.full(len(filled), Fault.GAP, np.int8)
    faults[sampled] = found
    time, quaternions = time[found == Fault.NONE], quaternions[found == Fault.NONE]
    steps = np.diff(time)
    # A cubic through two stamps that nearly coincide would amplify their noise.
    spline = make_interp_spline(time, quaternions, k=3 if steps.min() > 0.1 * np.median(steps) else 1)

    # An angle is twice a change of quaternion. Between samples, the spline errs by a part of what they scatter.
    scatter = 4 * local_scatter(time, quaternions).sum(axis=1) / 3
    variance = np.interp(filled, time, np.maximum(scatter - 4 * noise**2, 0.0) / 16)
    speeds = 2 * np.diff(quaternions, axis=0) / steps[:, None]
    for start, end in runs(faults != Fault.NONE):
        count, index = end - start, np.searchsorted(time, filled[start])
        length = (count + 1) * np.median(steps)
        nearby = speeds[max(index - count - 4, 0) : index + count + 3]
        variance[start:end] += nearby.var(axis=0).sum() / 3 * (length / 4) ** 2 / count
    return AttitudeRecord(filled, faults, spline, np.cumsum(variance))
