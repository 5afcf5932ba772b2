"""The IMU's record reduced to one motion for each filter step. None of this depends on the state."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import maximum_filter1d
from scipy.spatial.transform import Rotation

from recon.flight_model.inputs import Motion
from recon.reconstruction.imu.record import ImuRecord
from recon.runtime import Floats

_RINGING = 0.02  # of the variance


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
    rates = None if record.attitude is None else record.attitude.rate(times)
    return Motion(
        duration=duration,
        rotation=rotation,
        velocity_change=to_middle.apply(velocity),
        position_change=to_middle.apply(position),
        velocity_sigma=velocity_sigma,
        rotation_sigma=rotation_sigma,
        rate_change=None if rates is None else np.diff(rates, axis=0, append=rates[-1:]),
    )


def window_means(record: ImuRecord, times: Floats, width: float) -> tuple[Floats, Floats]:
    """The value and sigma at `times`, `width` apart, from the samples around each. NaN at gaps and at the ends."""
    start, end = times - width / 2, times + width / 2
    means, bridged = decimated(record, record.values, times, width), np.cumsum(~record.measured)
    means[(start < record.centres[0]) | (end > record.centres[-1])] = np.nan
    means[np.interp(end, record.centres, bridged) > np.interp(start, record.centres, bridged)] = np.nan
    variance = _integral_variance(record, start, end)
    # A shock rings faintly in the three windows on either side.
    return means, np.sqrt(np.maximum(variance, _RINGING * maximum_filter1d(variance, 7, axis=0))) / width


def decimated(record: ImuRecord, values: Floats, times: Floats, width: float) -> Floats:
    """A series that is sampled as the record is, at `times` that are `width` apart.

    One running mean would let a fifth of the vibration through, aliased to a slow swing. Three let a hundredth
    through. Differences between the results then give back what the means take from slow motion.
    """
    centres, reach = record.centres, 2 * width
    times = np.concatenate([times[0] - np.array([reach, width]), times, times[-1] + np.array([width, reach])])
    for at in (centres, centres, np.clip(times, centres[0], centres[-1])):
        half = np.clip(np.minimum(at - centres[0], centres[-1] - at), width / 1000, width / 2)
        integral = make_interp_spline(centres, values, k=1).antiderivative()
        values = (integral(at + half) - integral(at - half)) / (2 * half[:, None])
    blur = (1 / 4 + (record.spacing**2 / 2 + (record.period or 0.0) ** 2 / 12) / width**2) / 2
    second, fourth = np.diff(values, 2, axis=0)[1:-1], np.diff(values, 4, axis=0)
    inside = (times[:-4] > centres[0]) & (times[4:] < centres[-1])
    return np.asarray(values[2:-2] + inside[:, None] * ((blur**2 / 2 + blur / 12 + 1 / 960) * fourth - blur * second))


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
