"""What looks wrong in a case before any filter has run."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from recon.physics.frames import ELEMENTS, EULER_ANGLES
from recon.reconstruction import phrases
from recon.reconstruction.flight import Flight
from recon.reconstruction.screening.dead_reckoning import reckon
from recon.runtime import Array
from recon.sensors.common.mounting import pointing_angles

_FAST_TUMBLE = 2.5  # rad/s across the body, for a tenth of the flight
_FAST_SPIN = 10.0  # rad/s about its axis, likewise, in a vehicle that has an aerodynamic table
_ROUGH = 20.0  # times the stated noise
_WIDE_INCIDENCE = np.radians(45)
_ENTRY_SPEED = 1000.0  # m/s; a slower vehicle need not point along its path, nor slow down


def input_warnings(flight: Flight) -> list[str]:
    checks = (
        _angles,
        _of_sensors,
        _overlap,
        _mass_times,
        _frozen_end,
        _drag,
        _speed_change,
        _turning,
        _incidence,
        _attitude_rates,
    )
    return [*flight.case.doubts, *(doubt for check in checks for doubt in check(flight))]


def _angles(flight: Flight) -> Iterator[str]:
    settings = flight.case.settings
    elements = dict(zip(ELEMENTS + EULER_ANGLES, settings.entry.elements("value"), strict=True))
    angles = {f"entry.{name}": value for name, value in elements.items() if name not in ("radius", "speed")}
    for key, section in settings.sensors().items():
        angles |= {f"{key}.{name}": angle for name, angle in pointing_angles(section).items()}
    if wide := [key for key, angle in angles.items() if abs(angle) > 2 * np.pi + 1e-6]:
        degrees = np.degrees(angles[wide[0]])
        yield f"{', '.join(wide)}: over a full turn ({degrees:.0f} deg); were degrees given as radians?"


def _of_sensors(flight: Flight) -> Iterator[str]:
    for sensor in flight.case.settings.sensors().values():
        yield from sensor.input_warnings()


def _overlap(flight: Flight) -> Iterator[str]:
    case = flight.case
    for key, (time, _) in case.samples.items():
        inside, (_, first, last) = time[(time >= 0) & (time <= case.duration)], case.extents[key]
        if np.ptp(inside) < 0.05 * min(last - first, case.duration):
            yield (
                f"{key}: only {len(inside)} samples lie in the flight, and its times run from {first:.12g} to "
                f"{last:.12g} s; check entry.time, {key}.time_unit and {key}.clock_offset"
            )


def _mass_times(flight: Flight) -> Iterator[str]:
    times = flight.case.mass.time
    if len(times) > 1 and (times[0] > flight.clock[-1] or times[-1] < flight.clock[0]):
        yield f"vehicle.mass_table: its times run from {times[0]:.12g} to {times[-1]:.12g} s, all outside the flight"


def _frozen_end(flight: Flight) -> Iterator[str]:
    time, values = flight.case.samples["imu"]
    time, values = time[time <= flight.case.duration], values[time <= flight.case.duration]
    changes = (np.diff(values, axis=0) != 0).any(axis=1)
    start = len(changes) - int(changes[::-1].argmax())
    if len(values) - start > 8 and changes[max(start - 40, 0) : start].all():
        yield (
            f"imu: every row from {flight.clock[0] + time[start]:.12g} s on is the same; if that means missing, set "
            "imu.fill_value or entry.end_time"
        )


def _drag(flight: Flight) -> Iterator[str]:
    """While the aerodynamic table holds; or, without one, over an entry."""
    case = flight.case
    if case.aerodynamics is None:
        valid = np.linalg.norm(flight.prior.mean.velocity) > _ENTRY_SPEED
    else:
        valid = case.database_is_valid(flight.timeline.time)
    if _wrong_drag(flight, valid) and case.aerodynamics is not None:  # but the table may not reach so slow a flight
        path, planet, temperature = reckon(flight), case.planet, np.exp(np.median(case.atmosphere.log_temperature))
        slowest = case.aerodynamics.mach[0] * np.sqrt(planet.specific_heat_ratio * planet.gas_constant * temperature)
        valid = valid & (
            np.interp(np.arange(np.size(valid)), path.rows, path.speed - path.velocity_sigma) > 0.9 * slowest
        )
    yield from _wrong_drag(flight, valid)


def _wrong_drag(flight: Flight, valid: Array) -> list[str]:
    section = flight.case.settings.imu
    if not len(forces := flight.timeline.force[valid & ~np.isnan(flight.timeline.force[:, 0])]):
        return []
    forces = uniform_filter1d(forces, max(len(forces) // 50, 1), axis=0)
    peak = forces[np.linalg.norm(forces, axis=1).argmax()]
    if np.linalg.norm(peak) < 5 * np.hypot(section.accelerometer.noise, section.accelerometer.bias):
        return []
    if (axis := np.abs(peak).argmax()) != 0:
        return [f"imu: the largest force is along body {'xyz'[axis]}, and drag should be along -x; set imu.mounting"]
    remedy = 'a negative imu.accelerometer.unit, such as "-1 m/s^2"' if len(peak) == 1 else "imu.mounting"
    problem = f"imu: drag has the wrong sign: it peaks at {peak[0]:+.3g} m/s^2 along body x; {remedy} can turn it round"
    return [problem] if peak[0] > 0 else []


def _speed_change(flight: Flight) -> Iterator[str]:
    record, planet, state = flight.timeline.imu, flight.case.planet, flight.prior.mean
    speed, radius = np.linalg.norm(state.velocity), np.linalg.norm(state.position)
    force = np.linalg.norm(record.values[:, :3], axis=1)
    total, fall = np.trapezoid(force, record.time), planet.gravitational_parameter / radius**2 * flight.case.duration
    if speed > _ENTRY_SPEED and total > 2 * speed + 1.5 * fall:
        yield (
            f"imu: the accelerometer adds up to {total:.4g} m/s, from an entry at {speed:.4g} m/s; check "
            "imu.accelerometer.unit and imu.time_unit, and that its columns are not running totals"
        )


def _turning(flight: Flight) -> Iterator[str]:
    record, gyroscope = flight.timeline.imu, flight.case.settings.imu.gyroscope
    if gyroscope is None:
        return
    rates = record.values[:, 3:]
    spin, tumble = (np.quantile(part, 0.9) for part in (np.abs(rates[:, 0]), np.linalg.norm(rates[:, 1:], axis=1)))
    roughness = np.sqrt(np.quantile(record.variance[:, 3:], 0.1)) / gyroscope.noise
    question = f"were degrees given as radians? {phrases.WRONG_IMU}gyroscope.unit"
    if flight.case.aerodynamics is not None and (tumble > _FAST_TUMBLE or spin > _FAST_SPIN):
        yield f"imu: the vehicle often turns at {np.degrees(max(spin, tumble)):.0f} deg/s; {question}"
    elif roughness > _ROUGH and gyroscope.noise > 1e-6:
        yield f"imu: the gyroscope scatters {roughness:.0f} times more than its stated noise; {question} and noise"


def _incidence(flight: Flight) -> Iterator[str]:
    case, state = flight.case, flight.prior.mean
    velocity = state.velocity - np.cross([0.0, 0.0, case.planet.rotation_rate], state.position)
    if state.body_to_inertial is None or case.aerodynamics is None or np.linalg.norm(velocity) < _ENTRY_SPEED:
        return
    nose = Rotation.from_quat(np.array(state.body_to_inertial), scalar_first=True).apply([1, 0, 0])
    if (angle := np.arccos(np.clip(nose @ velocity / np.linalg.norm(velocity), -1, 1))) > _WIDE_INCIDENCE:
        keys = "entry.yaw and pitch" if case.settings.entry.yaw else "attitude.order, direction, frame and mounting"
        yield f"entry: body x points {np.degrees(angle):.0f} deg away from the velocity; check {keys}"


def _attitude_rates(flight: Flight) -> Iterator[str]:
    case, record = flight.case, flight.timeline.imu
    if case.attitude is None or case.settings.attitude is None or case.settings.imu.gyroscope is None:
        return
    time, quaternions = case.attitude
    steps, turns = np.diff(time), Rotation.from_quat(quaternions, scalar_first=True)
    angles = (turns[:-1].inv() * turns[1:]).magnitude()
    clear = (angles > 20 * case.settings.attitude.noise) & (time[:-1] > 0) & (time[1:] < case.duration)
    if np.count_nonzero(clear) > 10:
        rates = np.interp(time[:-1] + steps / 2, record.centres, np.linalg.norm(record.values[:, 3:], axis=1))
        if not 0.5 < (ratio := np.median((rates * steps / angles)[clear])) < 2:
            yield f"imu: the gyroscope turns {ratio:.3g} times as fast as the attitude table; check imu.gyroscope.unit"
