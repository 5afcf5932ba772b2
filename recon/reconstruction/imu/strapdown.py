"""The IMU's record reduced to one motion for each filter step. None of this depends on the state."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from recon.flight_model.inputs import Motion
from recon.reconstruction.imu.record import ImuRecord
from recon.runtime import Floats


def integrate(record: ImuRecord, times: Floats) -> Motion:
    """The motion from each of `times` to the next, with coning and sculling at the IMU's own rate.

    Each sub-interval is halved and takes the two-sample corrections. The last row is a step of no length.
    """
    duration = np.diff(times, append=times[-1])
    integral = _integral(record)
    parts = max(1, int(np.ceil(duration.max() / record.spacing - 1e-3)))
    width = (duration / parts)[:, None]
    turned, velocity, position = Rotation.identity(len(times)), np.zeros((len(times), 3)), np.zeros((len(times), 3))
    start = _six(integral(times))
    for part in range(parts):
        middle, end = (_six(integral(times + (part + fraction) * width[:, 0])) for fraction in (0.5, 1.0))
        (push_1, turn_1), (push_2, turn_2) = np.hsplit(middle - start, 2), np.hsplit(end - middle, 2)
        if record.attitude is not None:
            first, second, third = (record.attitude.at(times + (part + x) * width[:, 0]) for x in (0.0, 0.5, 1.0))
            turn_1, turn_2 = (first.inv() * second).as_rotvec(), (second.inv() * third).as_rotvec()
        push, turn, start = push_1 + push_2, turn_1 + turn_2, end
        swept = np.cross(turn, push)
        sculling = 2 / 3 * (np.cross(turn_1, push_2) + np.cross(push_1, turn_2))
        position += width * (velocity + turned.apply((5 * push_1 + push_2 + swept) / 6))
        velocity += turned.apply(push + swept / 2 + np.cross(turn, swept) / 6 + sculling)
        if record.attitude is None:
            turned = turned * Rotation.from_rotvec(turn + 2 / 3 * np.cross(turn_1, turn_2))
        else:
            turned = turned * first.inv() * third

    rotation = turned.as_rotvec()
    to_middle = Rotation.from_rotvec(-rotation / 2)
    velocity_sigma, rotation_sigma = np.hsplit(_six(np.sqrt(_integral_variance(record, times, times + duration))), 2)
    return Motion(
        duration, rotation, to_middle.apply(velocity), to_middle.apply(position), velocity_sigma, rotation_sigma
    )


def window_means(record: ImuRecord, times: Floats, width: float) -> tuple[Floats, Floats]:
    """The value and sigma at `times`, `width` apart, from the samples around each. NaN at gaps and at the ends."""
    start, end = times - width / 2, times + width / 2
    integral = make_interp_spline(record.centres, record.values, k=1).antiderivative()
    means = (integral(end) - integral(start)) / width
    means[(start < record.centres[0]) | (end > record.centres[-1])] = np.nan
    # A window's mean exceeds the value at its centre by a 24th of the second difference.
    means[1:-1] -= np.nan_to_num(np.diff(means, 2, axis=0)) / 24
    bridged = np.cumsum(~record.measured)
    means[np.interp(end, record.centres, bridged) > np.interp(start, record.centres, bridged)] = np.nan
    return means, np.sqrt(_integral_variance(record, start, end)) / width


def _integral(record: ImuRecord) -> Callable[[Floats], Floats]:
    degree = record.degree
    if record.period is None:
        return make_interp_spline(record.time, record.values, k=degree).antiderivative()  # type: ignore[no-any-return]
    edges = np.insert(record.time, 0, record.time[0] - record.period)
    totals = np.insert(np.cumsum(record.values * record.period, axis=0), 0, 0.0, axis=0)
    return make_interp_spline(edges, totals, k=degree)  # type: ignore[no-any-return]


def _integral_variance(record: ImuRecord, start: Floats, end: Floats) -> Floats:
    centres = record.centres
    middles = (centres[1:] + centres[:-1]) / 2
    edges = np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
    totals = np.insert(np.cumsum(record.variance * np.diff(edges)[:, None] ** 2, axis=0), 0, 0.0, axis=0)
    total = make_interp_spline(edges, totals, k=1)
    # After a huge spike the running total is too coarse to resolve ordinary noise, hence the floor.
    floor = record.variance.min(axis=0) * np.diff(edges).min() * (end - start)[:, None]
    return np.asarray(np.maximum(total(end) - total(start), floor))


def _six(columns: Floats) -> Floats:
    return np.pad(columns, ((0, 0), (0, 6 - columns.shape[1])))
