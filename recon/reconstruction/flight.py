"""A case as an estimation problem: the model, the prior and the steps."""

from collections.abc import Mapping
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from recon.case.case import Case
from recon.errors import InputError
from recon.filters.consistency import Checks, check
from recon.filters.model import Gaussian, Innovations, Problem
from recon.flight_model.inputs import Step
from recon.flight_model.model import FLOW_ERRORS, FlightModel, ImuAxes, Variability
from recon.flight_model.state import ATTITUDE, ErrorStates, ErrorTerm, FlightState, Place
from recon.flight_model.system import System, Timing
from recon.formats.sizes import is_stated, size_of
from recon.physics.aerodynamics import Curve
from recon.reconstruction.error_terms import flight_errors
from recon.reconstruction.prior import entry_prior
from recon.reconstruction.steps import known_inputs
from recon.reconstruction.timeline import Timeline, build_timeline, with_samples
from recon.runtime import Array
from recon.sensors.common.faults import Fault
from recon.sensors.common.ground import Path
from recon.sensors.common.instrument import Database, Instrument, Setup
from recon.sensors.common.samples import Samples
from recon.sensors.common.sensor import Sensor, clock_term

_VERTICAL_LENGTH = 1.5  # scale heights: the default correlation length of temperature and wind
# Waves grow as the air thins, until they break: the temperature's sigma at these scale heights above the datum.
_GROWTH = Curve(np.array([0.0, 12.0]), np.array([1.0, 3.0]))
_AVERAGING_TIME = 2.0  # s
HORIZONTAL, VERTICAL = (f"atmosphere.{way}_correlation_length" for way in ("horizontal", "vertical"))


class Recovery(NamedTuple):
    """The IMU's noise is multiplied by `factor` while a sensor was out, so that it is believed when it comes back."""

    instrument: str
    start: float  # since entry
    end: float
    factor: float


class Flight(NamedTuple):
    case: Case
    timeline: Timeline
    instruments: list[Instrument]
    model: FlightModel
    prior: Gaussian
    steps: Step
    scale_height: float
    withheld: Array  # (steps, channels): the Fault of each sample that the filter is not shown
    terms: dict[str, ErrorTerm]  # those whose sigma is not zero
    turn: Array = None  # a rotation vector, by which the entry attitude has been turned
    widened: Mapping[str, float] = MappingProxyType({})  # what each size was, before the data refuted it
    recovered: tuple[Recovery, ...] = ()
    heading_noise: Samples | None = None  # given if the heading is too loose to iterate on; see loose_attitude.py

    @property
    def observed(self) -> Array:
        return np.hstack([instrument.observed for instrument in self.instruments])

    @property
    def usable(self) -> Array:
        return np.where(self.withheld == Fault.NONE, self.observed, np.nan)

    def without(self, samples: Array, fault: Fault) -> Self:
        return self._replace(withheld=np.where(samples & ~np.isnan(self.usable), np.int8(fault), self.withheld))

    @property
    def system(self) -> System:
        measurements = tuple(instrument.measurement for instrument in self.instruments)
        return System(self.model, measurements, tuple(map(self._timing, self.instruments)))

    @property
    def real_channels(self) -> Array:
        """Which of those that the system gives are not spare."""
        return np.concatenate([np.repeat([True, False], [len(each.channels), each.spare]) for each in self.instruments])

    def problem(self) -> Problem:
        gate = self.by_channel([instrument.gate for instrument in self.instruments])
        return Problem(
            self.system, self.prior, self.inputs, self.usable, gate, self.real_channels, self.reported_elements
        )

    @property
    def reported_elements(self) -> Array:
        """Those of the state on which the path, the air and the coefficients depend."""
        first = self.prior.mean.first_error
        return np.append(np.arange(first), first + self.model.errors.only(FLOW_ERRORS)[1])

    @property
    def places(self) -> list[Place]:
        """Of the terms whose sigma is not zero."""
        return [place for place in self.model.errors.places if place.name in self.terms]

    @property
    def inputs(self) -> Step:
        """The steps, with what the instruments add to them."""
        # Between samples a reading is not used, and any finite value will do.
        readings = {each.name: np.nan_to_num(each.readings, nan=0.5) for each in self.instruments if each.differenced}
        travel: dict[str, Array] = {}
        surveys, motion = {}, self.steps.motion
        for each in self.instruments:
            if each.ground is not None:
                surveys[each.name], moves = (
                    each.ground,
                    np.diff(each.ground.travel, axis=0, append=each.ground.travel[-1:]),
                )
                travel |= {term.name: moves for term in each.error_terms if term.wanders_with == "footprint"}
        for _, start, end, factor in self.recovered:
            wider = np.where((self.steps.time >= start) & (self.steps.time < end), factor, 1.0)[:, None]
            motion = motion._replace(
                velocity_sigma=wider * motion.velocity_sigma, rotation_sigma=wider * motion.rotation_sigma
            )
        if self.heading_noise is not None:
            rates = np.column_stack(
                [np.interp(self.steps.time, self.heading_noise.time, each) for each in self.heading_noise.values.T]
            )
            motion = motion._replace(
                velocity_sigma=np.sqrt(motion.velocity_sigma**2 + rates * motion.duration[:, None])
            )
        return self.steps._replace(readings=readings, surveys=surveys, travel=travel, motion=motion)

    def size(self, key: str) -> float:
        """Of an error, as this flight has it."""
        lengths = self.model.variability
        defaults = {HORIZONTAL: lengths.horizontal_length, VERTICAL: lengths.vertical_length}
        return float(defaults.get(key) or size_of(self.case.settings, key))

    def surveyed(self, path: Path) -> Self:
        """With the ground read along a path."""
        sampled = ~np.isnan(self.observed)
        return self._replace(
            instruments=[
                each._replace(ground=each.surveyor.survey(path, sampled[:, channels].any(axis=1)))
                if each.surveyor
                else each
                for each, channels in self.channels()
            ]
        )

    def turned(self, turn: Array) -> Self:
        """With the entry attitude turned by a rotation vector, in inertial axes."""
        (mean, covariance), rotation = self.prior, Rotation.from_rotvec(turn)
        attitude = rotation * Rotation.from_quat(np.array(mean.body_to_inertial), scalar_first=True)
        change = np.eye(len(covariance))
        change[ATTITUDE, ATTITUDE] = rotation.as_matrix()
        state = mean._replace(body_to_inertial=attitude.as_quat(scalar_first=True))
        return self._replace(prior=Gaussian(state, change @ covariance @ change.T), turn=turn)

    def of(self, case: Case) -> "Flight":
        """The same flight, with the sizes and the clocks of another case. Its ground is not yet surveyed."""
        timeline, steps = self.timeline, self.steps
        if case.shifts != self.case.shifts:
            steps = known_inputs(case, timeline := with_samples(case, timeline.imu, timeline.forces))
        flight = assemble(case, timeline, steps)
        flight = flight._replace(widened=self.widened, recovered=self.recovered, heading_noise=self.heading_noise)
        for instrument, channels in self.channels():
            moved = case.shifts.get(instrument.section, 0.0) - self.case.shifts.get(instrument.section, 0.0)
            rows = np.flatnonzero(self.withheld[:, channels].any(axis=1))
            faults = Samples(self.timeline.time[rows] + moved, self.withheld[rows, channels])
            flight.withheld[:, channels] = np.nan_to_num(faults.at_steps(timeline.time))
        return flight if self.turn is None else flight.turned(self.turn)

    def _timing(self, instrument: Instrument) -> Timing | None:
        key, clock = instrument.section, clock_term(instrument.section)
        if instrument.from_imu or not {clock, instrument.lag} & self.model.errors.sigmas.keys():
            return None
        return Timing(self.case.shifts.get(key, 0.0) - self.case.found_offsets.get(key, 0.0), clock, instrument.lag)

    def as_reference(self, path: FlightState) -> FlightState:
        """A smoothed path made fit to linearise about, by averaging the noise out of its winds and model errors.

        A tailwind lets a smaller gust explain the same change of angle. About a path that still holds the fitted
        noise, thousands of samples would each vote for one, and bias wind and density by several sigmas.
        """
        width = _AVERAGING_TIME / np.diff(self.timeline.time).mean()
        wandering = zip(self.model.errors.clocks, self.model.errors.correlations, strict=True)
        slow = [
            time > _AVERAGING_TIME if clock == "time" else clock not in (None, "footprint", "wave", "wave_slope")
            for clock, time in wandering
        ]
        errors = path.errors.copy()
        errors[:, slow] = gaussian_filter1d(errors.T[slow], width).T
        for parachute in self.case.settings.parachutes().values():  # under which a gust outlasts that average
            errors[np.ix_(parachute.is_open(self.clock), [clock == "air" for clock in self.model.errors.clocks])] = 0.0
        return path._replace(errors=errors)

    def checks(self, innovations: Innovations) -> Checks:
        return check(innovations, self.by_channel([instrument.oscillates for instrument in self.instruments]))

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
    return assemble(case, timeline, known_inputs(case, timeline))


def assemble(case: Case, timeline: Timeline, steps: Step) -> Flight:
    """The part of `prepare` that must be done again when a stated error changes."""
    setups = _setups(case, timeline)
    try:
        instruments = [
            each._replace(section=setup.key) for sensor, setup in setups for each in sensor.instruments(setup)
        ]
    except InputError as error:
        raise InputError(f"{case.path}: {error}") from error.__cause__
    if not instruments:
        raise InputError(
            f"{case.path}: aerodynamics: required when the IMU is the only sensor, "
            "with or without quaternions for a gyroscope"
        )
    terms = flight_errors(case, steps)
    terms += [term for sensor, setup in setups for term in sensor.process_errors(setup)]
    terms += [term for instrument in instruments for term in instrument.error_terms]
    terms += [
        ErrorTerm(
            clock_term(key), 1, table.clock_sigma, key=f"{key}.clock_sigma", mean=case.found_offsets.get(key, 0.0)
        )
        for key, table in case.settings.tables().items()
    ]
    # A sigma that is written as zero keeps its place, so that no change of a number needs another program.
    terms = [term for term in terms if term.curve.values.any() or is_stated(case.settings, term.key)]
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
        atmosphere=case.atmosphere.with_room(),
        variability=variability,
        aerodynamics=case.aerodynamics and case.aerodynamics.with_room(),
        lift_to_drag_sigma=imu.lift_to_drag_sigma,
        errors=ErrorStates.of(terms),
        imu=ImuAxes(
            np.array(imu.mounting) if imu.mounting else None, history.frame if history and history.local else None
        ),
        composition=case.composition,
        harmonics=case.harmonics,
    )
    withheld = np.full((len(timeline.time), sum(len(each.channels) for each in instruments)), Fault.NONE, np.int8)
    placed = {term.name: term for term in terms if term.curve.values.any()}
    prior = entry_prior(case, model, scale_height, steps.rate[0])
    return Flight(case, timeline, instruments, model, prior, steps, scale_height, withheld, placed)


def _setups(case: Case, timeline: Timeline) -> list[tuple[Sensor, Setup]]:
    settings, samples, database = case.settings, case.all_samples(), None
    if settings.aerodynamics is not None and case.aerodynamics is not None:
        database = Database(settings.aerodynamics, case.aerodynamics, case.database_is_valid(timeline.time))
    shared = partial(
        Setup,
        start=settings.entry.time,
        place=case.place,
        planet=case.planet,
        steps=timeline.time,
        force=timeline.force,
        database=database,
        has_gyroscope=settings.imu.gyroscope is not None,
        incidence_sigma=settings.imu.angle_of_attack_sigma if settings.imu.kind == "axial" else None,
    )
    return [
        (sensor, shared(key=key, samples=samples.get(key, samples["imu"]), loaded=case.loaded.get(key)))
        for key, sensor in settings.sensors().items()
    ]
