"""When the filter steps: at a regular rate, and at every measurement's own time."""

from typing import NamedTuple

import numpy as np

from recon.case.case import Case
from recon.reconstruction.imu.record import ImuRecord, imu_record
from recon.reconstruction.imu.strapdown import window_means
from recon.runtime import Array, Floats
from recon.sensors.common.samples import SAME_TIME, nearest_steps

RATE = 20.0  # Hz


class Timeline(NamedTuple):
    time: Floats  # of each step, since entry
    regular: Array  # the steps that results are given at
    imu: ImuRecord
    force: Floats  # (steps, axes): the accelerometer as a measurement; NaN between regular steps and in gaps
    force_sigma: Floats


def build_timeline(case: Case) -> Timeline:
    """An IMU under twice RATE sets the regular steps itself. A faster one is averaged around steps at RATE."""
    fast = np.median(np.diff(case.samples["imu"].time)) * RATE < 0.501
    record = imu_record(case, margin=1 / RATE if fast else 0.0)
    if fast:
        grid = np.arange(np.floor(case.duration * RATE + SAME_TIME) + 1) / RATE
        values, sigma = window_means(record, grid, 1 / RATE)
    else:
        inside = (record.centres >= -SAME_TIME) & (record.centres <= case.duration + SAME_TIME)
        grid, sigma = record.centres[inside], np.sqrt(record.variance[inside])
        values = np.where(record.measured[:, None], record.values, np.nan)[inside]

    drivers = ("imu", "attitude") if case.settings.driving_attitude else ("imu",)
    sensor_times = [samples.time for key, samples in case.all_samples().items() if key not in drivers]
    regular = np.concatenate([[0.0], grid, [case.duration]])
    time = np.unique(np.clip(np.concatenate([regular, *sensor_times]), 0.0, case.duration))
    time = time[np.diff(time, prepend=-1.0) > SAME_TIME]
    axes = len(case.settings.imu.accelerometer.columns)
    force, force_sigma = np.full((len(time), axes), np.nan), np.ones((len(time), axes))
    force[nearest_steps(time, grid)], force_sigma[nearest_steps(time, grid)] = values[:, :axes], sigma[:, :axes]
    return Timeline(time, np.unique(nearest_steps(time, regular)), record, force, force_sigma)
