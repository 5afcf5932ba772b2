"""A case as an estimation problem: the model, the prior and the steps."""

from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from recon.atmospheres.prior import AtmosphereSection
from recon.case.case import Case
from recon.errors import InputError
from recon.filters.model import Gaussian, Problem
from recon.flight_model.inputs import Step
from recon.flight_model.model import POLAR_CAP, FlightModel, ImuAxes, Variability
from recon.flight_model.state import ErrorStates, ErrorTerm, FlightState
from recon.flight_model.system import System
from recon.physics.aerodynamics import Curve
from recon.physics.planet import Planet
from recon.reconstruction.imu.strapdown import integrate
from recon.reconstruction.prior import entry_prior
from recon.reconstruction.timeline import Timeline, build_timeline
from recon.runtime import Array
from recon.sensors.common.faults import Fault
from recon.sensors.common.instrument import Database, Instrument, Setup
from recon.sensors.common.sensor import Sensor

_VERTICAL_LENGTH = 1.5  # scale heights: the default correlation length of temperature and wind
# Waves grow as the air thins, until they break: the temperature's sigma at these scale heights above the datum.
_GROWTH = Curve(np.array([0.0, 12.0]), np.array([1.0, 3.0]))
_AVERAGING_TIME = 2.0  # s


class Flight(NamedTuple):
    case: Case
    timeline: Timeline
    instruments: list[Instrument]
    model: FlightModel
    prior: Gaussian
    steps: Step
    scale_height: float
    withheld: Array  # (steps, channels): the Fault of each sample that the filter is not shown

    @property
    def observed(self) -> Array:
        return np.hstack([instrument.observed for instrument in self.instruments])

    @property
    def usable(self) -> Array:
        return np.where(self.withheld == Fault.NONE, self.observed, np.nan)

    def without(self, samples: Array, fault: Fault) -> Self:
        return self._replace(withheld=np.where(samples & ~np.isnan(self.usable), np.int8(fault), self.withheld))

    def problem(self) -> Problem:
        gate = self.by_channel([instrument.gate for instrument in self.instruments])
        system = System(self.model, tuple(instrument.measurement for instrument in self.instruments))
        return Problem(system, self.prior, self.steps, self.usable, gate)

    def as_reference(self, path: FlightState) -> FlightState:
        """A smoothed path made fit to linearise about, by averaging the noise out of its winds and model errors.

        A tailwind lets a smaller gust explain the same change of angle. About a path that still holds the fitted
        noise, thousands of samples would each vote for one, and bias wind and density by several sigmas.
        """
        width = _AVERAGING_TIME / np.diff(self.timeline.time).mean()
        wandering = zip(self.model.errors.clocks, self.model.errors.correlation_times, strict=True)
        slow = [time > _AVERAGING_TIME if clock == "time" else clock is not None for clock, time in wandering]
        return path._replace(errors=np.where(slow, gaussian_filter1d(path.errors, width, axis=0), path.errors))

    def by_channel(self, values: list[Any]) -> Array:
        """One value for each instrument, repeated for each of its channels."""
        return np.repeat(values, [len(instrument.channels) for instrument in self.instruments])

    def channels(self) -> list[tuple[Instrument, slice]]:
        """Each instrument with its columns of the problem's `observed`."""
        ends = np.cumsum([len(instrument.channels) for instrument in self.instruments])
        return [(each, slice(end - len(each.channels), end)) for each, end in zip(self.instruments, ends, strict=True)]

    @property
    def clock(self) -> Array:
        """The time of each step on the case's clock."""
        return self.timeline.time + self.case.settings.entry.time


def prepare(case: Case) -> Flight:
    """The IMU's faults are bridged. The other sensors' samples are not yet screened."""
    timeline = build_timeline(case)
    mass = np.interp(timeline.time + case.settings.entry.time, *case.mass)
    modelled = None
    if case.settings.estimator.dynamics == "aerodynamics":
        modelled = case.database_is_valid(np.append(timeline.time[1:], np.inf))
    record, rate = timeline.imu, np.zeros((len(timeline.time), 3))
    for axis, rates in enumerate(record.values.T[3:]):
        rate[:, axis] = np.interp(timeline.time, record.centres, rates)
    steps = Step(timeline.time, mass, integrate(record, timeline.time), timeline.force_sigma, modelled, rate, {})
    return assemble(case, timeline, steps)


def assemble(case: Case, timeline: Timeline, steps: Step) -> Flight:
    """The part of `prepare` that must be done again when a stated error changes."""
    setups = _setups(case, timeline)
    instruments = [instrument for sensor, setup in setups for instrument in sensor.instruments(setup)]
    if not instruments:
        raise InputError(
            f"{case.path}: aerodynamics: required when the IMU is the only sensor, "
            "with or without quaternions for a gyroscope"
        )
    terms = _air_errors(case.settings.atmosphere)
    terms += [term for sensor, setup in setups for term in sensor.process_errors(setup)]
    terms += [term for instrument in instruments for term in instrument.error_terms]
    scale_height = case.atmosphere.typical_scale_height(case.planet)
    section, imu, history = case.settings.atmosphere, case.settings.imu, case.settings.driving_attitude
    variability = Variability(
        Curve(_GROWTH.knots * scale_height, _GROWTH.values * section.temperature_relative_sigma),
        section.horizontal_pressure_sigma,
        section.vertical_correlation_length or _VERTICAL_LENGTH * scale_height,
        section.horizontal_correlation_length or case.planet.equatorial_radius,
    )
    model = FlightModel(
        planet=case.planet,
        atmosphere=case.atmosphere,
        variability=variability,
        aerodynamics=case.aerodynamics,
        lift_to_drag_sigma=imu.lift_to_drag_sigma,
        errors=ErrorStates.of(terms),
        imu=ImuAxes(
            np.array(imu.mounting) if imu.mounting else None, history.frame if history and history.local else None
        ),
    )
    # Between samples a reading is not used, and any finite value will do.
    readings = {each.name: np.nan_to_num(each.readings, nan=0.5) for each in instruments if each.differenced}
    prior = entry_prior(case, model, scale_height)
    if _can_reach_a_polar_cap(case.planet, prior.mean, timeline.time[-1]):
        model = model._replace(polar_cap=POLAR_CAP)
    withheld = np.full((len(timeline.time), sum(len(each.channels) for each in instruments)), Fault.NONE, np.int8)
    return Flight(case, timeline, instruments, model, prior, steps._replace(readings=readings), scale_height, withheld)


def _can_reach_a_polar_cap(planet: Planet, entry: FlightState, duration: float) -> bool:
    """At the speed of entry, or that of a circular orbit if it is greater."""
    radius = np.linalg.norm(entry.position)
    speed = max(np.linalg.norm(entry.velocity), np.sqrt(planet.gravitational_parameter / radius))
    from_pole = np.arctan2(np.linalg.norm(entry.position[:2]), abs(entry.position[2]))
    return bool(from_pole < POLAR_CAP + speed * duration / radius)


def _setups(case: Case, timeline: Timeline) -> list[tuple[Sensor, Setup]]:
    settings, samples, database = case.settings, case.all_samples(), None
    if settings.aerodynamics is not None and case.aerodynamics is not None:
        database = Database(settings.aerodynamics, case.aerodynamics, case.database_is_valid(timeline.time))
    shared = partial(
        Setup,
        planet=case.planet,
        steps=timeline.time,
        force=timeline.force,
        database=database,
        has_gyroscope=settings.imu.gyroscope is not None,
        incidence_sigma=settings.imu.angle_of_attack_sigma if settings.imu.kind == "axial" else None,
    )
    return [
        (sensor, shared(key=key, samples=samples[key], loaded=case.loaded.get(key)))
        for key, sensor in settings.sensors().items()
    ]


def _air_errors(atmosphere: AtmosphereSection) -> list[ErrorTerm]:
    terms = [
        ErrorTerm("temperature_slope", 1, 1.0, "slope"),
        ErrorTerm("ripple", 1, atmosphere.horizontal_density_sigma, "track"),
    ]
    for name, size, sigma in (("wind", 2, atmosphere.wind_sigma), ("vertical_wind", 1, atmosphere.vertical_wind_sigma)):
        terms += [
            ErrorTerm(name, size, sigma or 0.0, "height"),
            ErrorTerm(f"{name}_slope", size, sigma or 0.0, "slope"),
        ]
    return terms
