"""The schema of a scenario: a flight to simulate, and the sensors to carry. See docs/reference/scenario-file.md."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from recon.atmospheres.prior import AtmosphereSection
from recon.atmospheres.weather import WeatherSource
from recon.case.entry import EntryBase
from recon.formats.documents import KeyProblem, Section, Versioned
from recon.formats.keys import (
    NOT_NEGATIVE,
    POSITIVE,
    Angle,
    AngleSigma,
    Area,
    Duration,
    Fraction,
    Length,
    Mass,
    Offset,
    Positive,
    RateSigma,
    Speed,
    UncertainAngle,
    UncertainLength,
    UncertainSpeed,
    check_curve,
    unit,
)
from recon.formats.tables.sources import ReferenceTable
from recon.physics.frames import EULER_ANGLES
from recon.planets.constants import PlanetSection
from recon.scenario.guidance import Dispersions, Guidance
from recon.sensors.altimeter.simulated import SimulatedAltimeter
from recon.sensors.fads.simulated import SimulatedFads
from recon.sensors.imu import SimulatedImu
from recon.sensors.registry import SIMULATED, with_sections
from recon.vehicle.database import AerodynamicErrors
from recon.vehicle.mass import VehicleSize
from recon.vehicle.parachute import Canopy


class Vehicle(VehicleSize):
    mass: Mass


class Trimmed(Section):
    drag_coefficient: Positive
    lift_coefficient: Annotated[float, NOT_NEGATIVE]


class Aerodynamics(ReferenceTable, AerodynamicErrors):
    file: str | None = None  # type: ignore[assignment]
    cone_half_angle: Annotated[Angle, Field(gt=0.5, lt=1.57)] | None = None
    trimmed: Trimmed | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(each is not None for each in (self.file, self.cone_half_angle, self.trimmed)) != 1:
            raise KeyProblem("file", "give either file or cone_half_angle, or else trimmed")
        return self


class Weather(WeatherSource):
    follow_latitude: bool = False
    surface_pressure_sigma: Fraction = 0.05
    temperature_waves: Fraction = 0.02
    along_track_waves: Fraction = 0.007
    upper_warming_sigma: Fraction = 0.0

    @property
    def _of_a_source(self) -> tuple[str, ...]:
        return (*super()._of_a_source, "follow_latitude")


class Entry(EntryBase):
    velocity_frame: Literal["relative", "inertial"]
    radius: UncertainLength
    latitude: UncertainAngle
    longitude: UncertainAngle
    speed: UncertainSpeed
    flight_path_angle: UncertainAngle
    azimuth: UncertainAngle
    attitude_sigma: AngleSigma

    @model_validator(mode="after")
    def _leaves_attitude_to_the_flight(self) -> Self:
        for key in EULER_ANGLES:
            if getattr(self, key) is not None:
                raise KeyProblem(key, "a scenario's attitude follows from [flight]; give only attitude_sigma")
        return self


class Trim(Section):
    mach: list[Positive]
    angle: list[Angle]

    @model_validator(mode="after")
    def _matches(self) -> Self:
        check_curve(self, "mach", "angle")
        return self


class Bank(Section):
    speed: list[Speed]
    angle: list[Angle]

    @model_validator(mode="after")
    def _matches(self) -> Self:
        check_curve(self, "speed", "angle")
        return self


class Flight(Section):
    terrain_radius: Length
    trim: Trim | None = None
    bank: Bank | None = None
    spin_rate: Annotated[float, unit("rad/s"), Field(ge=-3, le=3)] = 0.0
    oscillation: Annotated[AngleSigma, Field(le=0.3)] = 0.0
    oscillation_period: Annotated[Duration, Field(ge=0.5)] = 2.5


class Ballast(Section):
    mach: Positive
    count: Annotated[int, Field(ge=1, le=100)]
    mass: Mass
    interval: Duration


class Parachute(Canopy):
    mach: Positive
    inflation_time: Duration = 1.0


class HeatShield(Section):
    delay: Duration
    mass: Mass


class Jettison(Section):
    mass: Mass
    reference_area: Area


class PoweredDescent(Section):
    height: Annotated[Length, Field(ge=100)]
    released_mass: Mass
    exhaust_speed: Annotated[Speed, POSITIVE]
    touchdown_speed: Annotated[Speed, POSITIVE]


_THREE = Field(min_length=3, max_length=3)


class Thrusters(Section):
    moments: Annotated[list[Annotated[float, unit("N*m"), NOT_NEGATIVE]], _THREE]
    arm: Length
    deadbands: Annotated[list[RateSigma], _THREE]
    relative_sigma: Fraction = 0.0


class RigidBody(Section):
    inertia: Annotated[list[Annotated[float, unit("kg*m^2"), POSITIVE]], _THREE]
    centre_of_mass: Offset
    centre_of_pressure: Offset
    pitch_damping: float = 0.0
    thrusters: Thrusters


class LandingSite(Section):
    sigma: Length
    at_rest: bool = False


@with_sections(SIMULATED)
class ScenarioFile(Versioned):
    newest_format = 2

    base: str | None = None
    omit: list[str] = Field(default_factory=list)
    planet: PlanetSection
    vehicle: Vehicle
    aerodynamics: Aerodynamics
    atmosphere: AtmosphereSection = Field(default_factory=AtmosphereSection)
    weather: Weather = Field(default_factory=Weather)
    entry: Entry
    flight: Flight
    rigid_body: RigidBody | None = None
    landing_site: LandingSite | None = None
    jettison: Jettison | None = None
    ballast: Ballast | None = None
    parachute: Parachute | None = None
    heat_shield: HeatShield | None = None
    powered_descent: PoweredDescent | None = None
    imu: SimulatedImu
    guidance: Guidance | None = None
    dispersions: Dispersions = Field(default_factory=Dispersions)
    if TYPE_CHECKING:  # of the other sensors, those that code outside their modules reads
        fads: SimulatedFads | None = None
        altimeter: SimulatedAltimeter | None = None

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if self.aerodynamics.rarefied is not None and self.vehicle.reference_length is None:
            raise KeyProblem("vehicle.reference_length", "required with aerodynamics.rarefied")
        if self.vehicle.nose_radius is not None:
            self.planet.heating_factor(self.vehicle.nose_radius)  # which names the constant if it is missing
        if self.planet.gravity is not None:
            raise KeyProblem(
                "planet.gravity", "is only for a case; planet.gravity_sigma gives a scenario its anomalies"
            )
        if self.aerodynamics.moment_sigma:
            raise KeyProblem("aerodynamics.moment_sigma", "is only for a case")
        if self.rigid_body is not None:
            if self.vehicle.reference_length is None:
                raise KeyProblem("vehicle.reference_length", "required with [rigid_body]")
            if self.aerodynamics.trimmed is not None or self.flight.spin_rate:
                raise KeyProblem("rigid_body", "cannot fly with aerodynamics.trimmed or flight.spin_rate")
        if (
            self.imu.kind == "axial"
            and self.altimeter is not None
            and (self.altimeter.beams or self.altimeter.lever_arm)
        ):
            raise KeyProblem(
                "altimeter", 'its beams and lever_arm need three accelerometer axes, but imu.kind is "axial"'
            )
        if self.entry.radius.value <= self.flight.terrain_radius:
            raise KeyProblem("flight.terrain_radius", "must be less than entry.radius")
        if self.guidance is None and "dispersions" in self.model_fields_set:
            raise KeyProblem("dispersions", "is only used with [guidance]")
        if self.jettison is not None:
            self._check_jettison(self.jettison)
        if self.aerodynamics.trimmed is not None and self.flight.trim is not None:
            raise KeyProblem("flight.trim", "follows from aerodynamics.trimmed, so leave it out")
        for key in ("heat_shield", "powered_descent"):
            if getattr(self, key) is not None and self.parachute is None:
                raise KeyProblem(key, "needs a [parachute] before it")
        shed = self.ballast.count * self.ballast.mass if self.ballast else 0.0
        shed += getattr(self.heat_shield, "mass", 0.0) + getattr(self.powered_descent, "released_mass", 0.0)
        if shed >= self.vehicle.mass:
            raise KeyProblem("vehicle.mass", f"must be more than the {shed:g} kg that the vehicle sheds")
        return self

    def _check_jettison(self, shed: Jettison) -> None:
        if self.guidance is None or self.guidance.orbit is None:
            raise KeyProblem("jettison", "needs guidance.orbit, as guidance chooses its time")
        for key in ("rigid_body", "ballast", "parachute"):
            if getattr(self, key) is not None:
                raise KeyProblem("jettison", f"cannot be flown with [{key}]")
        if shed.mass >= self.vehicle.mass:
            raise KeyProblem("jettison.mass", "must be less than vehicle.mass")
        if shed.reference_area / self.vehicle.reference_area >= 1 - shed.mass / self.vehicle.mass:
            raise KeyProblem("jettison.reference_area", "is the area that is left, and must fall by more than the mass")
