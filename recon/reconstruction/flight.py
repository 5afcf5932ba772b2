"""A case as an estimation problem: the model, the prior and the steps."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from recon.errors import InputError
from recon.filters.model import Gaussian, Problem
from recon.io.case import Case
from recon.physics.aerodynamics import Curve
from recon.reconstruction.faults import Fault, repeated
from recon.reconstruction.model import FlightModel, Step, Variability
from recon.reconstruction.navigation import ImuAxes
from recon.reconstruction.prior import entry_prior
from recon.reconstruction.sensors import SENSORS
from recon.reconstruction.sensors.accelerometer import database_is_valid
from recon.reconstruction.sensors.instrument import Instrument
from recon.reconstruction.state import ErrorStates, ErrorTerm, FlightState
from recon.reconstruction.strapdown import integrate
from recon.reconstruction.timeline import Timeline, build_timeline
from recon.runtime import Array

_VERTICAL_LENGTH = 1.5  # scale heights: the default correlation length of temperature and wind
# Waves grow as the air thins, until they break: the temperature's sigma at these scale heights above the datum.
_GROWTH = Curve(np.array([0.0, 12.0]), np.array([1.0, 3.0]))
_STEADYING_TIME = 2.0  # s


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
        return Problem(self.model, self.prior, self.steps, self.usable, gate)

    def steadied(self, path: FlightState) -> FlightState:
        """A smoothed path made fit to linearise about, by averaging the noise out of its winds and model errors.

        A tailwind lets a smaller gust explain the same change of angle. About a path that still holds the fitted
        noise, thousands of samples would each vote for one, and bias wind and density by several sigmas.
        """
        width = _STEADYING_TIME / np.diff(self.timeline.time).mean()
        slow = [clock not in (None, "time") for clock in self.model.errors.clocks]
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
    timeline = build_timeline(case)
    mass = np.interp(timeline.time + case.settings.entry.time, *case.mass)
    modelled = None
    if case.settings.estimator.dynamics == "aerodynamics":
        modelled = database_is_valid(case, np.append(timeline.time[1:], np.inf))
    record, rate = timeline.imu, np.zeros((len(timeline.time), 3))
    for axis, rates in enumerate(record.values.T[3:]):
        rate[:, axis] = np.interp(timeline.time, record.centres, rates)
    steps = Step(timeline.time, mass, integrate(record, timeline.time), timeline.force_sigma, modelled, rate, {})
    return assemble(case, timeline, steps)


def assemble(case: Case, timeline: Timeline, steps: Step) -> Flight:
    instruments = [instrument for build in SENSORS if (instrument := build(case, timeline)) is not None]
    if not instruments:
        raise InputError(
            f"{case.path}: aerodynamics: required when the IMU is the only sensor, "
            "with or without quaternions for a gyroscope"
        )
    terms = _process_errors(case) + [term for instrument in instruments for term in instrument.error_terms]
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
        sensors=tuple(instrument.sensor for instrument in instruments),
        imu=ImuAxes(
            np.array(imu.mounting) if imu.mounting else None, history.frame if history and history.local else None
        ),
        receiver_time=case.settings.gnss.wander_time if case.settings.gnss else 1.0,
    )
    # Between samples a reading is not used, and any finite value will do.
    readings = {each.name: np.nan_to_num(each.readings, nan=0.5) for each in instruments if each.differenced}
    prior, withheld = entry_prior(case, model, scale_height), np.hstack([_stuck(each) for each in instruments])
    return Flight(case, timeline, instruments, model, prior, steps._replace(readings=readings), scale_height, withheld)


def _stuck(instrument: Instrument) -> Array:
    if instrument.from_imu or instrument.stuck is not None:
        found = False if instrument.from_imu else instrument.stuck
    elif instrument.device:
        found = repeated(instrument.readings)[:, None]
    else:
        found = np.column_stack([repeated(each[:, None]) for each in instrument.readings.T])
    return np.full(instrument.observed.shape, found * Fault.STUCK, np.int8)


def _process_errors(case: Case) -> list[ErrorTerm]:
    imu, atmosphere = case.settings.imu, case.settings.atmosphere
    terms = [
        ErrorTerm("temperature_slope", 1, 1.0, "slope"),
        ErrorTerm("ripple", 1, atmosphere.horizontal_density_sigma, "track"),
    ]
    for name, size, sigma in (("wind", 2, atmosphere.wind_sigma), ("vertical_wind", 1, atmosphere.vertical_wind_sigma)):
        terms += [
            ErrorTerm(name, size, sigma or 0.0, "height"),
            ErrorTerm(f"{name}_slope", size, sigma or 0.0, "slope"),
        ]
    for name, triad in imu.triads().items():
        size = len(triad.columns)
        terms += [ErrorTerm(f"{name}_bias", size, triad.bias), ErrorTerm(f"{name}_scale", size, triad.scale)]
    if (history := case.settings.driving_attitude) is not None:
        terms += [ErrorTerm("gyroscope_bias", 3, history.drift), ErrorTerm("attitude_noise", 3, history.noise, "time")]
    if imu.kind == "axial":
        # Drag is the axial force times about the cosine of a total angle of attack that is not measured.
        terms.append(ErrorTerm("drag_ratio", 1, imu.angle_of_attack_sigma**2, "mach"))
    return terms
