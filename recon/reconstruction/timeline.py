"""When the filter steps: at a regular rate, and at every measurement's own time."""

from typing import NamedTuple

import numpy as np

from recon.io.case import Case
from recon.io.case_file import FIXES
from recon.io.samples import Samples
from recon.reconstruction.imu_record import ImuRecord, imu_record
from recon.reconstruction.strapdown import window_means
from recon.runtime import Array, Floats

RATE = 20.0  # Hz
SAME_TIME = 1e-6  # s


class Timeline(NamedTuple):
    time: Floats  # of each step, since entry
    regular: Array  # the steps that results are given at
    imu: ImuRecord
    force: Floats  # (steps, axes): the accelerometer as a measurement; NaN between regular steps and in gaps
    force_sigma: Floats

    def place(self, samples: Samples) -> Floats:
        """A sensor's samples in the rows of their steps, and NaN in the others."""
        placed = np.full((len(self.time), samples.values.shape[1]), np.nan)
        inside = (samples.time >= -SAME_TIME) & (samples.time <= self.time[-1] + SAME_TIME)
        placed[_steps_at(self.time, samples.time[inside])] = samples.values[inside]
        return placed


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
    sensor_times = [samples.time for key, samples in case.samples.items() if key not in drivers]
    sensor_times += [np.array([case.fix_time(key)]) for key in FIXES if getattr(case.settings, key)]
    regular = np.concatenate([[0.0], grid, [case.duration]])
    time = np.unique(np.clip(np.concatenate([regular, *sensor_times]), 0.0, case.duration))
    time = time[np.diff(time, prepend=-1.0) > SAME_TIME]
    axes = len(case.settings.imu.accelerometer.columns)
    force, force_sigma = np.full((len(time), axes), np.nan), np.ones((len(time), axes))
    force[_steps_at(time, grid)], force_sigma[_steps_at(time, grid)] = values[:, :axes], sigma[:, :axes]
    return Timeline(time, np.unique(_steps_at(time, regular)), record, force, force_sigma)


def _steps_at(time: Floats, moments: Floats) -> Array:
    return np.rint(np.interp(moments, time, np.arange(len(time)))).astype(int)
