"""The schema of a case file. docs/reference/case-file.md describes each key."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from recon.atmospheres.prior import AtmosphereSection
from recon.case.entry import CaseEntry
from recon.case.kernels import SpiceSection
from recon.errors import nearest
from recon.formats.documents import KeyProblem, Section, Versioned
from recon.formats.keys import Moment
from recon.physics.frames import EULER_ANGLES
from recon.planets.constants import PlanetSection
from recon.quantities import FLIGHT
from recon.sensors.attitude import AttitudeSection
from recon.sensors.common.sensor import Fix, Sensor, SensorTable
from recon.sensors.fads.section import FadsSection
from recon.sensors.imu import ImuSection
from recon.sensors.own import Name, OwnSection
from recon.sensors.parachute import ParachuteSection
from recon.sensors.registry import SENSORS, with_sections
from recon.vehicle.database import AerodynamicsSection
from recon.vehicle.mass import VehicleSection

_OTHER_NAMES = (
    "accelerometer air area budget database drag event forward geodetic gravity gyroscope incidence launch learnt load "
    "log mass port prior process profile rejection ripple terrain thrust turbulence vertical"
)
_BEFORE_OPENING = 0.1  # s: the accelerometer's samples are averaged over about this long
_TAKEN = {name.partition("_")[0] for name in (*SENSORS, *FLIGHT, *_OTHER_NAMES.split())}


class EstimatorSection(Section):
    dynamics: Literal["imu", "aerodynamics"] = "imu"
    memory: Annotated[int, Field(ge=10, le=10**9)] = 200


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, dict) else given


@with_sections(SENSORS)
class CaseFile(Versioned):
    newest_format = 2

    planet: PlanetSection
    vehicle: VehicleSection
    aerodynamics: AerodynamicsSection | None = None
    atmosphere: AtmosphereSection = Field(default_factory=AtmosphereSection)
    entry: CaseEntry
    spice: SpiceSection | None = None
    imu: ImuSection
    attitude: AttitudeSection | None = None
    sensor: dict[Name, OwnSection] = Field(default_factory=dict)
    parachute: Annotated[list[ParachuteSection], BeforeValidator(_listed)] = Field(default_factory=list)
    events: dict[Name, Moment] = Field(default_factory=dict)
    estimator: EstimatorSection = Field(default_factory=EstimatorSection)
    if TYPE_CHECKING:  # of the other sensors, those that code outside their modules reads
        fads: FadsSection | None = None

    @field_validator("*")
    @classmethod
    def _reads_each_column_once(cls, section: Section | Any) -> Any:
        if isinstance(section, SensorTable):
            columns = [*section.time_columns, *(channel.column for channel in section.channels())]
            if repeated := [column for column in columns if columns.count(column) > 1]:
                raise ValueError(f"column {repeated[0]!r} is named twice")
            for name in section.units.keys() - set(columns):
                raise KeyProblem(f"units.{name}", f"is not one of its columns; {nearest(name, columns)}")
        return section

    @model_validator(mode="after")
    def _has_one_source_of_attitude(self) -> Self:
        imu, history = self.imu, self.attitude
        if imu.kind == "axial":
            for key, section in self.tables().items():
                for needy in section.needing_attitude():
                    raise KeyProblem(f"{key}.{needy}", 'needs three accelerometer axes, but imu.kind is "axial"')
            return self
        if imu.gyroscope is None and history is None:
            raise KeyProblem("imu.gyroscope", f'required with kind = "{imu.kind}", unless there is an [attitude] table')
        given = [angle for angle in EULER_ANGLES if getattr(self.entry, angle) is not None]
        if given and self.driving_attitude is not None:
            raise KeyProblem(f"entry.{given[0]}", "not used, because the [attitude] table gives it; see attitude.bias")
        if len(given) < 3 and (given or history is None):
            missing = next(angle for angle in EULER_ANGLES if angle not in given)
            raise KeyProblem(f"entry.{missing}", f'required with imu.kind = "{imu.kind}"')
        if history is not None and history.drift and imu.gyroscope is not None:
            raise KeyProblem("attitude.drift", "not used with a gyroscope. If it made the history, give just one")
        if history is not None and history.mounting is None and imu.mounting is not None:
            raise KeyProblem("attitude.mounting", 'required with imu.mounting; ["x", "y", "z"] means body axes')
        return self

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        for key, section in (("attitude", self.attitude), ("entry.cartesian", self.entry.cartesian)):
            if section is not None and section.frame == "j2000" and self.entry.date is None:
                raise KeyProblem("entry.date", f'required with {key}.frame = "j2000": the UTC date of entry.time')
            if section is not None and section.frame == "j2000" and not self.planet.is_oriented:
                raise KeyProblem("planet.orientation", f'required with {key}.frame = "j2000"')
        if self.vehicle.nose_radius is not None:
            self.planet.heating_factor(self.vehicle.nose_radius)  # which names the constant if it is missing
        if (aerodynamics := self.aerodynamics) is not None:
            if aerodynamics.valid_until is not None and aerodynamics.valid_until <= self.entry.time:
                raise KeyProblem("aerodynamics.valid_until", "must be later than entry.time, on the same clock")
            if aerodynamics.rarefied is not None and self.vehicle.reference_length is None:
                raise KeyProblem("vehicle.reference_length", "required with aerodynamics.rarefied")
        elif self.estimator.dynamics == "aerodynamics":
            raise KeyProblem("aerodynamics", 'required with estimator.dynamics = "aerodynamics"')
        return self

    @model_validator(mode="after")
    def _own_sensors_have_their_own_names(self) -> Self:
        for name in self.sensor:
            if name.partition("_")[0] in _TAKEN or any(name.startswith(f"{other}_") for other in self.sensor):
                raise KeyProblem(f"sensor.{name}", "results use this name, or its first word, already; choose another")
            try:
                self._reads_each_column_once(self.sensor[name])
            except ValueError as error:
                raise KeyProblem(f"sensor.{name}", str(error)) from None
        return self

    def sensors(self) -> dict[str, Sensor]:
        """In the order of the registry, then the parachutes, and then the user's own."""
        built_in = {key: sensor for key in SENSORS if (sensor := getattr(self, key)) is not None}
        return built_in | self.parachutes() | {f"sensor.{name}": section for name, section in self.sensor.items()}

    def parachutes(self) -> dict[str, ParachuteSection]:
        """Each ends by the time that the next opens, an engine starts or the vehicle lands."""
        if "parachute" in self.sensor:  # results would give both one name
            return {}
        ends = [each.open_from for each in self.parachute]
        ends += [time for name, time in self.events.items() if name in ("engine_start", "touchdown")]
        found = {}
        for number, each in enumerate(self.parachute, 1):
            later = [end for end in ends if end > each.open_from] + [each.until] * (each.until is not None)
            found[f"parachute[{number}]"] = each.model_copy(update={"until": min(later, default=None)})  # type: ignore[type-var]
        return found

    @property
    def database_until(self) -> float:
        """The last time at which the aerodynamic table describes the vehicle."""
        return -math.inf if self.aerodynamics is None else self.entry_shape_until

    @property
    def entry_shape_until(self) -> float:
        """The last time at which the vehicle has the shape that it entered with."""
        ends = [each.open_from for each in self.parachute] + [self.events.get("parachute", math.inf)]
        stated = self.aerodynamics.valid_until if self.aerodynamics else None
        return min(math.inf if stated is None else stated, min(ends) - _BEFORE_OPENING)

    def tables(self) -> dict[str, SensorTable]:
        return {key: section for key, section in self.sensors().items() if isinstance(section, SensorTable)}

    def fixes(self) -> dict[str, Fix]:
        return {key: section for key, section in self if isinstance(section, Fix)}

    @property
    def driving_attitude(self) -> AttitudeSection | None:
        """The attitude history, if it stands in for a gyroscope. Beside one, it is a measurement."""
        return self.attitude if self.imu.gyroscope is None else None
