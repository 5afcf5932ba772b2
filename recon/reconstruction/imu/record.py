"""The IMU's samples as an unbroken record at the centre of mass, in body axes, with an honest variance for each."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from recon.case.case import Case
from recon.reconstruction.imu.attitude import AttitudeRecord, attitude_record
from recon.reconstruction.imu.repair import fill_times, largest_knock, repair
from recon.reconstruction.imu.scatter import local_scatter, roughness, vibration
from recon.runtime import Array, Floats
from recon.sensors.common.antenna import arm_of, from_centre
from recon.sensors.common.faults import Fault
from recon.sensors.imu import Gyroscope

# Integrating a gyroscope's samples errs by about this much, however good the instrument is.
_FLOORS = {"accelerometer": 0.0, "gyroscope": 2e-6}  # m/s^2, rad/s
_AVERAGING_TIME = 0.05  # s
_MOST_RECTIFIED, _RECTIFICATION_TIME = 0.5, 1.0  # of the vibration; s for which that bias lasts
_STRETCHES, _FEWEST_GROUPS = 8, 400
_MEDIAN_SQUARE = 0.4549  # of a unit normal variable


class ImuRecord(NamedTuple):
    """Specific force, then angular rate if the attitude is known. Increments are held as their mean rates."""

    time: Floats  # of a sample, or of the end of an increment
    values: Floats
    variance: Floats
    faults: Array  # one column for each of the file's channels
    period: float | None  # of an increment
    attitude: AttitudeRecord | None = None  # if the rates come from it

    @property
    def centres(self) -> Floats:
        return self.time - (self.period or 0.0) / 2

    @property
    def spacing(self) -> float:
        return float(np.median(np.diff(self.time)))

    @property
    def measured(self) -> Array:
        """False where a force was bridged."""
        return (self.faults[:, :3] == Fault.NONE).all(axis=1)

    @property
    def degree(self) -> int:
        """Of a spline through it. A cubic through two stamps that nearly coincide would amplify their noise."""
        steps = np.diff(self.time)
        return 3 if (np.minimum(steps[1:], steps[:-1]) > 0.3 * np.maximum(steps[1:], steps[:-1])).all() else 1

    def spin_up(self) -> Floats:
        """The angular acceleration."""
        if self.degree == 3:
            return np.asarray(make_interp_spline(self.time, self.values[:, 3:], k=3)(self.time, nu=1))
        return np.asarray(np.gradient(self.values[:, 3:], self.time, axis=0))


def imu_record(case: Case, margin: float) -> ImuRecord:
    """The samples that cover the flight and `margin` seconds on either side."""
    section, record = case.settings.imu, sensor_record(case, margin)
    if section.mounting is not None:
        to_body = np.kron(np.eye(len(section.triads())), section.mounting)
        record = record._replace(values=record.values @ to_body.T, variance=record.variance @ to_body.T**2)
    if case.settings.driving_attitude is not None:
        record = _with_rates(record, attitude_record(case, case.duration), case.settings.driving_attitude.noise)
    arm = from_centre(arm_of(section.lever_arm), case.mass.at(case.settings.entry.time + record.centres).centre)
    return record if arm is None or section.kind == "axial" else _at_centre_of_mass(record, arm)


def sensor_record(case: Case, margin: float = 0.0) -> ImuRecord:
    """In the IMU's own place and axes."""
    section = case.settings.imu
    time, values = case.samples["imu"]
    first = max(np.searchsorted(time, -margin + 1e-6) - 1, 0)
    last = np.searchsorted(time, case.duration + margin - 1e-6)
    time, sampled = fill_times(case, "imu", time[first : last + 1], section.period)
    triads = [(name, triad) for name, triad in section.triads().items() for _ in triad.columns]
    values = values[first : last + 1] / (section.period or 1.0)
    knock = largest_knock(values[:, :3])
    channels = [
        repair(time, sampled, samples, triad.noise, triad.range, knock * (name == "accelerometer"))
        for samples, (name, triad) in zip(values.T, triads, strict=True)
    ]
    values, bridging, faults = (np.column_stack(part) for part in zip(*channels, strict=True))
    stated = np.array([triad.noise**2 + _FLOORS[name] ** 2 for name, triad in triads])
    # The scatter counts only once it is clearly above the stated noise, so that clean data keep their stated value.
    variance = np.maximum(stated, local_scatter(time, values) - stated)
    record = ImuRecord(time, values, np.maximum(variance, bridging), faults, section.period)
    if section.gyroscope is not None:
        record.variance[:, 3:] += _rectified(record, section.gyroscope)
    return record


def _rectified(record: ImuRecord, gyroscope: Gyroscope) -> Floats:
    """The bias that shaking gives a gyroscope, as white noise. By default, one that is poor at rest gets more."""
    share = gyroscope.rectification
    if share is None:
        share = min(gyroscope.bias / gyroscope.noise, _MOST_RECTIFIED)
    if share == 0:
        return np.zeros(1)
    shaking = np.maximum(vibration(record.values[:, 3:], record.spacing) - 4 * gyroscope.noise**2, 0.0)
    return share**2 * shaking * 2 * _RECTIFICATION_TIME / record.spacing


def noise_bounds(case: Case) -> dict[str, tuple[float, float]]:
    """For each triad, the least and the most that its noise can be, from the scatter of its samples.

    An instrument that filters its samples hides its noise from their scatter. So there is an upper bound only if
    means of several samples scatter as white noise would.
    """
    record = sensor_record(case)
    kept = (record.faults == Fault.NONE).all(axis=1)
    time, values = record.time[kept], record.values[kept]
    group = max(round(_AVERAGING_TIME / record.spacing), 4)
    if (groups := len(time) // group) < _FEWEST_GROUPS:
        return {}
    means = [part[: groups * group].reshape(groups, group, *part.shape[1:]).mean(axis=1) for part in (time, values)]
    squares, bounds = (roughness(time, values), group * roughness(*means)), {}
    for name, start in zip(case.settings.imu.triads(), (0, 3), strict=False):
        single, grouped = (_quiet_variance(each[:, start : start + 3]) for each in squares)
        white = 0 < grouped < 1.5 * single
        bounds[name] = max(single - _FLOORS[name] ** 2, 0.0) ** 0.5, max(single, grouped) ** 0.5 if white else np.inf
    return bounds


def _quiet_variance(squares: Floats) -> float:
    """From the stretches in which the vehicle shakes least."""
    medians = [np.median(stretch) for stretch in np.array_split(squares, _STRETCHES)]
    return float(np.quantile(medians, 0.25)) / _MEDIAN_SQUARE


def _with_rates(record: ImuRecord, history: AttitudeRecord, noise: float) -> ImuRecord:
    """The history's own noise does not add up in attitude, but it does turn each force a little."""
    widths = np.gradient(record.time)
    added = np.gradient(np.interp(record.centres, history.time, history.variance)) / widths**2
    turned = noise**2 * np.sum(record.values**2, axis=1) * max(np.median(np.diff(history.time)) / record.spacing, 1.0)
    across = np.maximum(1 - record.values**2 / (np.sum(record.values**2, axis=1, keepdims=True) + 1e-60), 0.0)
    rate_variance = np.repeat(added[:, None] + _FLOORS["gyroscope"] ** 2, 3, axis=1)
    return record._replace(
        values=np.hstack([record.values, history.rate(record.centres)]),
        variance=np.hstack([record.variance + turned[:, None] * across, rate_variance]),
        attitude=history,
    )


def _at_centre_of_mass(record: ImuRecord, arm: Floats) -> ImuRecord:
    """Less the centripetal and the tangential acceleration of the IMU's own place."""
    force, rate = np.hsplit(record.values, 2)
    force = force - np.cross(record.spin_up(), arm) - np.cross(rate, np.cross(rate, arm))
    # Over any stretch, the gyroscope's noise enters only at the two ends. This is right for one filter step.
    scatter = record.variance[:, 3:] if record.attitude is None else local_scatter(record.time, rate)
    added = _crossed(scatter, arm**2) * 2 / (record.spacing * max(record.spacing, _AVERAGING_TIME))
    return record._replace(values=np.hstack([force, rate]), variance=record.variance + np.pad(added, ((0, 0), (0, 3))))


def _crossed(first: Floats, second: Floats) -> Floats:
    """The variance of a cross product, from the squares of its factors' components."""
    return np.asarray(np.roll(first, 1, -1) * np.roll(second, 2, -1) + np.roll(first, 2, -1) * np.roll(second, 1, -1))
