"""Trim, and the slope and the damping of the pitching moment, from several cycles of the vehicle's own oscillation.

The moment is regressed on angle of attack and pitch rate: the equation-error method, in a band about the natural
frequency. Gusts both drive the motion and are the error of that equation, as docs/method/moments.md explains.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from scipy.spatial.transform import Rotation

from recon.reconstruction.aerodynamics.moments import AirMoments
from recon.reconstruction.estimation.outcome import Outcome
from recon.runtime import Array, Floats, take
from recon.sensors.common.faults import runs

_CYCLES, _FEWEST_CYCLES, _MOST_WINDOWS = 8, 5, 100  # of a window
_BAND = 2.2  # the factor on either side of the natural frequency
_POINTS, _FEWEST_POINTS = 16, 6  # a cycle: of the resampled window, and of the IMU's samples
_STEADY_WIND = 3.0  # s
_MOVING_CENTRE = 1e-4  # reference lengths a second
_LONGEST_GAP = 0.25  # s


class Window(NamedTuple):
    """Means over its cycles. Each pair is a value and its sigma."""

    start: Array  # since entry
    end: Array
    step: Array  # of the moments, at its middle
    mach: Array
    dynamic_pressure: tuple[Array, Array]
    frequency: tuple[Array, Array]  # Hz
    trim_angle_of_attack: tuple[Array, Array]
    pitching_moment_slope: tuple[Array, Array]
    pitch_damping: tuple[Array, Array]


class _Motion(NamedTuple):
    time: Floats
    moment: Floats  # the coefficient, about the centre of mass
    angle: Floats  # of attack, in a wind without its gusts
    rate: Floats  # times L / 2 V
    jets: Floats
    stiffness: Floats  # q S L / I
    drag: Floats  # q S L^2 / (2 V I)
    gusts: Floats  # rad/s: the corner of their spectrum
    true_angle: Floats
    angle_sigma: Floats
    moment_sigma: Floats  # of its lasting errors
    mach: Floats
    pressure: Floats
    scale_sigma: Floats


def windows(outcome: Outcome, moments: AirMoments, usable: Array) -> list[Window]:
    """Over the `usable` steps of the moments. None spans a gap in the IMU's data, or a shift of the centre of mass."""
    motion, time, size = _motion(outcome, moments), moments.time, outcome.flight.case.settings.vehicle
    count = max(round(1 / np.median(np.diff(time))), 1)
    usable = usable & np.isfinite(motion.moment) & (np.gradient(time) < max(_LONGEST_GAP, 2 / count))
    moving = np.linalg.norm(np.gradient(moments.centre, time, axis=0), axis=1) > _MOVING_CENTRE * moments.length
    usable &= ~maximum_filter1d(moving, count)
    found = []
    for first, last in runs(usable):
        stretch = take(motion, slice(first, last))
        for part, slope in _parts(stretch) if last - first > _FEWEST_CYCLES * _FEWEST_POINTS else ():
            if (window := _fitted(take(stretch, part), slope, size.inertia_relative_sigma)) is not None:
                found.append(window._replace(step=first + part.start + window.step))
    return found


def _motion(outcome: Outcome, moments: AirMoments) -> _Motion:
    (value, sigma), settings = take(outcome.track, moments.steps), outcome.flight.case.settings
    climb, azimuth, width = value["flight_path_angle"], value["azimuth"], _STEADY_WIND / np.diff(moments.time).mean()
    along = np.column_stack([np.cos(climb) * np.cos(azimuth), np.cos(climb) * np.sin(azimuth), -np.sin(climb)])
    # The estimated gusts would bring in the lag of the ports, and a millisecond of it passes for damping.
    wind = gaussian_filter1d(np.column_stack([value[f"wind_{way}"] for way in ("north", "east", "down")]), width, 0)
    body_to_local = Rotation.from_euler("ZYX", np.column_stack([value[name] for name in ("yaw", "pitch", "roll")]))
    air = body_to_local.inv().apply(value["speed"][:, None] * along - wind)
    reduced, stiffness = moments.length / (2 * value["airspeed"]), moments.scale / moments.inertia[:, 1]
    return _Motion(
        time=moments.time,
        moment=moments.about_centre[:, 1] / moments.scale,
        angle=np.unwrap(np.arctan2(air[:, 2], air[:, 0])),
        rate=moments.rate[:, 1] * reduced,
        jets=moments.thrusters[:, 1] / moments.scale,
        stiffness=stiffness,
        drag=stiffness * reduced,
        gusts=value["airspeed"] / settings.atmosphere.turbulence_length,
        true_angle=value["angle_of_attack"],
        angle_sigma=sigma["angle_of_attack"],
        moment_sigma=moments.thrusters_sigma[:, 1] / moments.scale,
        mach=value["mach"],
        pressure=value["dynamic_pressure"],
        scale_sigma=moments.scale_sigma,
    )


def _parts(motion: _Motion) -> Iterator[tuple[slice, float]]:
    """Stretches of equal numbers of cycles, with a first guess of the slope. Differences take the trim out of it."""
    moment, angle = (np.diff(each) * motion.stiffness[1:] ** 0.5 for each in (motion.moment, motion.angle))
    slope = float(np.abs(moment @ angle) / max(angle @ angle, 1e-300))
    cycles = cumulative_trapezoid(np.sqrt(slope * motion.stiffness), motion.time, initial=0) / (2 * np.pi)
    if cycles[-1] >= _FEWEST_CYCLES:
        count = int(np.clip(round(cycles[-1] / _CYCLES), 1, _MOST_WINDOWS))
        edges = np.searchsorted(cycles, np.linspace(0, cycles[-1], count + 1))
        yield from ((slice(start, end + 1), slope) for start, end in pairwise(edges))


def _fitted(motion: _Motion, slope: float, inertia_sigma: float) -> Window | None:
    """None if the vehicle does not oscillate, or if its IMU is too slow to follow it."""
    phase = cumulative_trapezoid(np.sqrt(motion.stiffness), motion.time, initial=0)
    for _ in range(3):  # each centres the band on the frequency that the last one found
        cycles = np.sqrt(slope) * phase[-1] / (2 * np.pi)
        if not _FEWEST_CYCLES - 1 < cycles < len(phase) / _FEWEST_POINTS:
            return None
        count = int(_POINTS * cycles)
        times = np.interp((np.arange(count) + 0.5) / count * phase[-1], phase, motion.time)
        even = _Motion(*make_interp_spline(motion.time, np.column_stack(motion), k=3)(times).T)
        (fitted, damping), covariance = _regression(even, cycles, np.sqrt(slope * even.stiffness.mean()))
        if not (slope := -fitted) > 0:
            return None
    slope_sigma, damping_sigma = np.sqrt(np.diag(covariance))
    weights = np.hanning(count + 2)[1:-1] / np.hanning(count + 2).sum()
    mean = _Motion(*(weights @ each for each in even))
    offset = mean.moment - damping * mean.rate
    trim_sigma = np.linalg.norm([mean.angle_sigma, mean.moment_sigma / slope, offset * slope_sigma / slope**2])
    scale_sigma, frequency = (
        np.hypot(mean.scale_sigma, inertia_sigma),
        float(np.sqrt(slope * mean.stiffness)) / (2 * np.pi),
    )
    return Window(
        start=motion.time[0],
        end=motion.time[-1],
        step=int(np.searchsorted(motion.time, mean.time)),
        mach=mean.mach,
        dynamic_pressure=(mean.pressure, mean.pressure * mean.scale_sigma),
        frequency=(frequency, frequency * slope_sigma / slope / 2),
        trim_angle_of_attack=(mean.true_angle + offset / slope, trim_sigma),
        pitching_moment_slope=(-slope, np.hypot(slope_sigma, slope * scale_sigma)),
        pitch_damping=(damping, np.hypot(damping_sigma, damping * scale_sigma)),
    )


def _regression(even: _Motion, cycles: float, frequency: float) -> tuple[Floats, Floats]:
    """The slope and the damping, and their covariance, from samples that are evenly spaced in phase.

    Gusts bias the slope one way below the natural frequency, and the other way above it. Once they are made white,
    those biases cancel over a band that is symmetric in log frequency.
    """
    place = np.linspace(-1, 1, len(even.time))
    series = np.column_stack([even.moment, even.angle, even.rate, even.jets])
    trend = np.polynomial.legendre.legvander(place, 3)
    moment, angle, rate, jets = (series - trend @ np.linalg.lstsq(trend, series)[0]).T
    # The slope may change along the window, and the thrusters' strength is not exact.
    columns = np.column_stack([moment, angle, rate, angle * place, *[jets] * bool(np.abs(even.jets).max() > 1e-6)])
    ratio = np.arange(len(place)) / (2 * cycles)
    band = (ratio > 1 / _BAND) & (ratio < _BAND)
    rows = (dct(columns, axis=0, norm="ortho") * np.hypot(ratio * frequency, even.gusts.mean())[:, None])[band]
    sizes = np.maximum(np.linalg.norm(rows, axis=0), 1e-300)
    known, inputs = rows[:, 0], rows[:, 1:] / sizes[1:]
    inverse, freedom = np.linalg.pinv(inputs.T @ inputs, hermitian=True), len(rows) - inputs.shape[1]
    fitted = inverse @ inputs.T @ known
    covariance = np.sum((known - inputs @ fitted) ** 2) / freedom * inverse / np.outer(sizes[1:], sizes[1:])
    # Steady motion does no net work, so least squares alone finds no damping. The likelihood's Jacobian restores it.
    restored = covariance[1] * np.trapezoid(even.drag, even.time) / 2
    # The size of the gusts is only an estimate. That gives Student's t, and makes the restored part uncertain too.
    covariance = covariance * freedom / (freedom - 2) + np.outer(restored, restored) * 2 / freedom
    return (fitted / sizes[1:] - restored)[:2], covariance[:2, :2]
