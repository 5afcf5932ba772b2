"""When the filter steps: at a regular rate, and at every measurement's own time."""

from typing import NamedTuple

import numpy as np

from recon.case.case import Case
from recon.reconstruction.imu.record import ImuRecord, imu_record
from recon.reconstruction.imu.strapdown import decimated, window_means
from recon.runtime import Array, Floats
from recon.sensors.common.samples import SAME_TIME, nearest_steps

RATE = 20.0  # Hz


class Forces(NamedTuple):
    """The accelerometer as a measurement, on the regular grid, with what must be averaged as it is."""

    time: Floats
    value: Floats  # NaN in gaps
    sigma: Floats
    mass: Floats
    thrust: Floats | None


class Timeline(NamedTuple):
    time: Floats  # of each step, since entry
    regular: Array  # the steps that results are given at
    imu: ImuRecord
    forces: Forces
    force: Floats  # (steps, axes): those in the rows of their steps, and NaN in the others
    force_sigma: Floats


def build_timeline(case: Case) -> Timeline:
    """An IMU under twice RATE sets the regular steps itself. A faster one is averaged around steps at RATE."""
    fast = np.median(np.diff(case.samples["imu"].time)) * RATE < 0.501
    record = imu_record(case, margin=4 / RATE if fast else 0.0)
    clock = case.settings.entry.time + record.centres
    known = np.column_stack(
        [1 / case.mass.at(clock).mass, *_thrust(case, clock, record.period or fast * record.spacing)]
    )
    if fast:
        grid = np.arange(np.floor(case.duration * RATE + SAME_TIME) + 1) / RATE
        values, sigma = window_means(record, grid, 1 / RATE)
        known = decimated(record, known - known[0], grid, 1 / RATE) + known[0]
    else:
        inside = (record.centres >= -SAME_TIME) & (record.centres <= case.duration + SAME_TIME)
        grid, sigma, known = record.centres[inside], np.sqrt(record.variance[inside]), known[inside]
        values = np.where(record.measured[:, None], record.values, np.nan)[inside]
    axes = len(case.settings.imu.accelerometer.columns)
    thrust = None if case.thrust is None else known[:, 1:]
    return with_samples(case, record, Forces(grid, values[:, :axes], sigma[:, :axes], 1 / known[:, 0], thrust))


def with_samples(case: Case, record: ImuRecord, forces: Forces) -> Timeline:
    """The part that must be done again when a sensor's clock moves."""
    drivers = ("imu", "attitude") if case.settings.driving_attitude else ("imu",)
    sensor_times = [samples.time for key, samples in case.all_samples().items() if key not in drivers]
    regular = np.concatenate([[0.0], forces.time, [case.duration]])
    time = np.unique(np.clip(np.concatenate([regular, *sensor_times]), 0.0, case.duration))
    time = time[np.diff(time, prepend=-1.0) > SAME_TIME]
    shape, rows = (len(time), forces.value.shape[1]), nearest_steps(time, forces.time)
    force, force_sigma = np.full(shape, np.nan), np.ones(shape)
    force[rows], force_sigma[rows] = forces.value, forces.sigma
    return Timeline(time, np.unique(nearest_steps(time, regular)), record, forces, force, force_sigma)


def _thrust(case: Case, clock: Floats, width: float) -> list[Floats]:
    """On each axis, its mean over `width` about each time."""
    if case.thrust is None:
        return []
    (time, force), width = case.thrust, max(width, 1e-4)
    edges = np.append(time, max(time[-1], clock[-1]) + 1 + width)
    impulses = np.cumsum(np.vstack([np.zeros(3), force * np.diff(edges)[:, None]]), axis=0)
    return [
        np.diff(np.interp([clock - width / 2, clock + width / 2], edges, each), axis=0)[0] / width
        for each in impulses.T
    ]
