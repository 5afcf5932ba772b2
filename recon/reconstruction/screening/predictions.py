"""Each sensor beside what the entry state, the IMU and the prior predict. A wrong unit shows as a factor."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.constants import foot
from scipy.constants import g as STANDARD_GRAVITY
from scipy.spatial.transform import Rotation

from recon.compilation import rowwise
from recon.flight_model.state import ATTITUDE, FlightState
from recon.flight_model.system import System
from recon.formats import units
from recon.physics.atmosphere import ellipsoid_radius
from recon.reconstruction import phrases
from recon.reconstruction.flight import Flight
from recon.reconstruction.screening.dead_reckoning import Reckoning, reckon
from recon.runtime import Array, Floats, take
from recon.sensors.common.instrument import Instrument

_SAMPLES, _MEMBERS = 40, 24  # of each instrument; of the paths that give the spread of a prediction
_FAR = 5.0  # sigmas
_AIR_ALOFT = 0.08  # the prior's error of log pressure, for each scale height above the datum
_FEWEST = 4  # samples
_USUAL_UNITS = {
    "Pa": ("hPa", "kPa", "bar", "psi", "psf", "inHg", "mPa"),
    "m": ("ft", "km", "cm", "mm"),
    "m/s": ("ft/s", "km/h", "knot", "mph", "cm/s", "mm/s", "km/s"),
    "kg/m^3": ("g/m^3", "kg/km^3", "slug/ft^3"),
}


class Prediction(NamedTuple):
    instrument: Instrument
    time: Floats
    observed: Floats  # (times, channels)
    expected: Floats  # (members, times, channels)
    noise: Floats


def prediction_warnings(flight: Flight) -> list[str]:
    """If the IMU is wrong, so is every prediction, and it alone is named."""
    chosen, path = _chosen(flight, _SAMPLES)
    if doubts := [*_weight(flight, path), *_missing_drag(flight, path)]:
        return doubts[:1]
    for instrument, *found in _by_instrument(flight, chosen, path, _MEMBERS):
        datum = ", and atmosphere.above" * (instrument.senses_air and flight.case.settings.atmosphere.file is not None)
        doubts += [doubt + datum for doubt in _disagreement(instrument, *found)]
    return doubts


def predictions(flight: Flight, samples: int) -> list[Prediction]:
    """At so many samples of each sensor but the IMU. The one member is the nominal flight."""
    return list(_by_instrument(flight, *_chosen(flight, samples), count=1))


def _chosen(flight: Flight, samples: int) -> tuple[dict[str, Array], Reckoning]:
    """Some steps of each instrument, and a path through them all."""
    chosen = {}
    for instrument, channels in flight.channels():
        if not instrument.from_imu and len(rows := np.flatnonzero(~np.isnan(flight.usable[:, channels]).all(axis=1))):
            chosen[instrument.name] = rows[np.unique(np.linspace(0, len(rows) - 1, samples).astype(int))]
    return chosen, reckon(flight, _union(chosen))


def _union(chosen: dict[str, Array]) -> Array:
    return np.unique(np.concatenate([[], *chosen.values()])).astype(int)


def _by_instrument(flight: Flight, chosen: dict[str, Array], path: Reckoning, count: int) -> Iterator[Prediction]:
    if not len(rows := _union(chosen)):
        return
    expected, noise = _predictions(flight, take(path, np.searchsorted(path.rows, rows)), count)
    for instrument, channels in flight.channels():
        if (steps := chosen.get(instrument.name)) is not None:
            at = np.searchsorted(rows, steps)
            observed = flight.usable[steps, channels]
            yield Prediction(
                instrument, flight.timeline.time[steps], observed, expected[:, at, channels], noise[at, channels]
            )


def _weight(flight: Flight, path: Reckoning) -> Iterator[str]:
    """A vehicle at rest, in level flight or under a parachute feels its weight, and so a steady force."""
    record, planet = flight.timeline.imu, flight.case.planet
    force = np.linalg.norm(record.values[record.time <= 2.0, :3], axis=1)
    if path.speed[0] > 300 or len(force) < _FEWEST or np.ptp(np.quantile(force, [0.25, 0.75])) > 0.2 * np.median(force):
        return
    ratio = np.median(force) * (path.position[0] @ path.position[0]) / planet.gravitational_parameter
    kind, other = ("rates", "increments") if record.period else ("increments", "rates")
    unit = f"{phrases.WRONG_IMU}accelerometer.unit"
    causes = {
        f"are they {kind}, given as {other}? {phrases.WRONG_IMU}kind": record.spacing ** (-1 if record.period else 1),
        f"is it in g? {unit}": 1 / STANDARD_GRAVITY,
        f"is it in m/s^2, given as g? {unit}": STANDARD_GRAVITY,
        f"is it in ft/s^2? {unit}": 1 / foot,
        f"is it in mg? {unit}": 1000 / STANDARD_GRAVITY,
    }
    cause = min(causes, key=lambda cause: abs(np.log(ratio / causes[cause])))
    # A motor can give any force above the weight, so there the match must be close.
    if abs(np.log(ratio)) > 0.5 and abs(np.log(ratio / causes[cause])) < (0.02 if 1 < ratio < 30 else 0.15):
        yield f"imu: the accelerometer reads {ratio:.3g} times the vehicle's weight at the start; {cause}"


def _missing_drag(flight: Flight, path: Reckoning) -> Iterator[str]:
    """If the accelerometer reads too little, the path dives into air that would have stopped the vehicle."""
    case, air = flight.case, flight.case.atmosphere
    semi_axes = np.array([air.equatorial_radius, air.equatorial_radius, air.polar_radius])
    ground = ellipsoid_radius(semi_axes, path.position, lambda each: np.linalg.norm(each, axis=-1))
    height, time = np.linalg.norm(path.position, axis=1) - ground, flight.timeline.time[path.rows]
    log_density = np.interp(height, air.height, air.log_pressure - air.log_temperature, right=-np.inf)
    coefficient = 0.5 if case.aerodynamics is None else np.abs(case.aerodynamics.table[..., 0, 0]).min()
    loading = case.settings.vehicle.reference_area * coefficient / flight.steps.mass[path.rows]
    drag = np.exp(log_density) / case.planet.gas_constant * path.speed**2 / 2 * loading
    due, speed = np.cumsum(drag * np.diff(time, prepend=0)), path.speed[0]
    if speed > 1000 and (short := (due > 0.3 * speed) & (due > 15 * path.gained) & (path.gained < speed / 2)).any():
        first, increments = short.argmax(), "that its columns are not increments, " * (not case.settings.imu.period)
        yield (
            f"imu: by {flight.clock[0] + time[first]:.12g} s the accelerometer adds up to {path.gained[first]:.3g} "
            f"m/s, where the entry state and the prior predict {due[first]:.3g} m/s of drag; check {increments}"
            "imu.accelerometer.unit, the vehicle's mass and area, and the entry state"
        )


def _predictions(flight: Flight, path: Reckoning, count: int) -> tuple[Floats, Floats]:
    """What `count` members would read, as (members, rows, channels), and the noise of a reading."""
    (mean, covariance), random = flight.prior, np.random.default_rng(0)

    def draw(shape: tuple[int, ...]) -> Floats:
        return random.standard_normal(shape) if count > 1 else np.zeros(shape)

    sizes, axes = np.linalg.eigh(covariance)
    entry = (draw((count, len(sizes))) * np.sqrt(np.abs(sizes)) @ axes.T)[:, None]
    drift, time = draw((count, 1, 8)), flight.timeline.time[path.rows, None]
    position = path.position + entry[..., :3] + entry[..., 3:6] * time + drift[..., :3] * path.position_sigma[:, None]
    velocity = path.velocity + entry[..., 3:6] + drift[..., :3] * path.velocity_sigma[:, None]
    aloft = np.abs(np.linalg.norm(path.position, axis=1) - flight.case.planet.datum_radius) / flight.scale_height
    air, attitude = flight.case.settings.atmosphere, None
    if path.body_to_inertial is not None:
        turns = (entry[..., ATTITUDE] + drift[..., 3:6] * path.attitude_sigma[:, None]).reshape(-1, 3)
        flown = Rotation.from_quat(np.tile(path.body_to_inertial, (count, 1)), scalar_first=True)
        attitude = (Rotation.from_rotvec(turns) * flown).as_quat(scalar_first=True)
    wanders = np.array([clock is not None for clock in flight.model.errors.clocks], bool)
    members = FlightState(
        position.reshape(-1, 3),
        velocity.reshape(-1, 3),
        (drift[..., 6] * np.hypot(air.density_relative_sigma or 0.0, _AIR_ALOFT * np.minimum(aloft, 15))).ravel(),
        np.repeat(drift[:, 0, 7] * air.temperature_relative_sigma, len(time)),
        np.where(wanders, draw((count, len(time), len(wanders))), entry[..., mean.first_error :]).reshape(
            count * len(time), -1
        ),
        attitude,
    )
    system = flight.system._replace(timings=(None,) * len(flight.instruments))
    found = _readings(system, (take(flight.inputs, np.tile(path.rows, count)), members))
    expected, noise = (each[:, flight.real_channels].reshape(count, len(time), -1) for each in found)
    return expected, np.median(noise, axis=0)


@rowwise
def _readings(system: System, row: Any) -> tuple[Array, Array]:
    """The state's air is given as its difference from the prior."""
    (step, state), prior = row, system.model.atmosphere
    state = state._replace(
        log_pressure=state.log_pressure + prior.log_pressure_at(state.position),
        log_temperature=state.log_temperature + prior.log_temperature_at(state.position),
    )
    return system.sensors(state, step)(state)


def _disagreement(instrument: Instrument, time: Floats, observed: Floats, expected: Floats, noise: Floats) -> list[str]:
    """One line for all of the channels that disagree as the first does."""
    found = {
        name: factor
        for name, *each in zip(instrument.channels, observed.T, expected.transpose(2, 0, 1), noise.T, strict=True)
        if (factor := _factor(instrument, time, *each)) is not None
    }
    if not found:
        return []
    names, factor = ", ".join(found), float(np.median(list(found.values())))
    start, cause = f"{instrument.name}: {names}", f"check {instrument.advice}"
    if np.isnan(factor):
        return [f"{start}: the readings are far from what the entry state and the prior predict; {cause}"]
    with suppress(KeyError):
        unit = min(_USUAL_UNITS[instrument.unit], key=lambda each: abs(_miss(factor, each, instrument.unit)))
        if abs(_miss(factor, unit, instrument.unit)) < 0.4:
            cause = f"{phrases.WRONG_UNIT} {unit}? If not, {cause}"
    return [f"{start}: the readings are {factor:.2g} times what the entry state and the prior predict; {cause}"]


def _miss(factor: float, unit: str, si_unit: str) -> float:
    return float(np.log(abs(factor) * units.convert(1.0, unit, si_unit))) if factor > 0 else np.inf


def _factor(instrument: Instrument, time: Floats, observed: Floats, expected: Floats, noise: Floats) -> float | None:
    """None if a channel agrees with the members. Otherwise the factor that explains it, or NaN if none does."""
    known = np.isfinite(observed + noise + expected.sum(axis=0))
    time, observed, expected, noise = time[known], observed[known], expected[:, known], noise[known]
    if len(observed) < (_FEWEST if instrument.differenced else 1):
        return None
    by_factor = instrument.unit in ("Pa", "kg/m^3")  # so errs the air
    outside, factor = _compared(observed, expected, noise, by_factor)
    if instrument.differenced:
        return np.nan if outside.mean() > 0.5 or outside[: 2 * _FEWEST].all() else None
    if not by_factor:  # the change in a height is predicted much better than the height is, and its bend better still
        for trend in (np.ones((len(time), 1)), np.column_stack([np.ones(len(time)), time - time.mean()])):
            without = np.eye(len(time)) - trend @ np.linalg.pinv(trend)
            factor = _compared(observed @ without, expected @ without, noise, by_factor=False)[1] or factor
    return np.nan if factor is None and outside.mean() > 0.5 else factor


def _compared(observed: Floats, expected: Floats, noise: Floats, by_factor: bool) -> tuple[Array, float | None]:
    """Which readings lie far from the members; and, if many do, any factor that brings nearly all of them in."""
    sides = _FAR * np.array([[-1], [1]])
    bounds, logs = expected.mean(axis=0) + sides * expected.std(axis=0), np.log(expected)
    bounds = np.where(by_factor & np.isfinite(logs).all(axis=0), np.exp(logs.mean(0) + sides * logs.std(0)), bounds)
    lowest, highest = bounds + sides * noise
    if (outside := (observed < lowest) | (observed > highest)).sum() < max(min(_FEWEST, len(noise)), len(noise) / 10):
        return outside, None
    factor = float(np.median((observed / np.median(expected, axis=0))[outside]))
    left = ~((observed / factor >= lowest) & (observed / factor <= highest))
    return outside, factor if not 0.75 < factor < 1.33 and left.sum() <= outside.sum() / 10 else None
