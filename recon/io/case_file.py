"""The schema of a case file. docs/case-file.md describes each key."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from recon.io import sections, sensor_sections
from recon.io.documents import KeyProblem, Mass, Moment, Section
from recon.io.sensor_sections import SensorTable
from recon.io.state_sections import CaseEntry, LandingSite, SurfacePressure
from recon.physics.frames import EULER_ANGLES

FIXES = ("landing_site", "surface_pressure")


class VehicleSection(sections.VehicleSize):
    mass: Mass | None = None
    mass_table: sections.ReferenceTable | None = None

    @model_validator(mode="after")
    def _has_one_mass(self) -> Self:
        if (self.mass is None) == (self.mass_table is None):
            raise KeyProblem("mass", "give either mass or mass_table")
        return self


class AerodynamicsSection(sections.ReferenceTable, sections.AerodynamicErrors):
    valid_until: Moment | None = None


class EstimatorSection(Section):
    dynamics: Literal["imu", "aerodynamics"] = "imu"
    memory: Annotated[int, Field(ge=10, le=10**9)] = 200


class CaseFile(sections.Versioned):
    planet: sections.PlanetSection
    vehicle: VehicleSection
    aerodynamics: AerodynamicsSection | None = None
    atmosphere: sections.AtmosphereSection = Field(default_factory=sections.AtmosphereSection)
    entry: CaseEntry
    imu: sensor_sections.ImuSection
    attitude: sensor_sections.AttitudeSection | None = None
    fads: sensor_sections.FadsSection | None = None
    altimeter: sensor_sections.AltimeterSection | None = None
    doppler: sensor_sections.DopplerSection | None = None
    gnss: sensor_sections.GnssSection | None = None
    static_pressure: sensor_sections.StaticPressureSection | None = None
    density_sensor: sensor_sections.DensitySensorSection | None = None
    airspeed_sensor: sensor_sections.AirspeedSensorSection | None = None
    landing_site: LandingSite | None = None
    surface_pressure: SurfacePressure | None = None
    estimator: EstimatorSection = Field(default_factory=EstimatorSection)

    @field_validator("*")
    @classmethod
    def _reads_each_column_once(cls, section: Section | Any) -> Any:
        if isinstance(section, SensorTable):
            columns = [section.time_column, *(channel.column for channel in section.channels())]
            if repeated := [column for column in columns if columns.count(column) > 1]:
                raise ValueError(f"column {repeated[0]!r} is named twice")
        return section

    @model_validator(mode="after")
    def _has_one_source_of_attitude(self) -> Self:
        imu, history = self.imu, self.attitude
        if imu.kind == "axial":
            for key, section in self.sensors().items():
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
        if (aerodynamics := self.aerodynamics) is not None:
            if aerodynamics.valid_until is not None and aerodynamics.valid_until <= self.entry.time:
                raise KeyProblem("aerodynamics.valid_until", "must be later than entry.time, on the same clock")
            if aerodynamics.rarefied is not None and self.vehicle.reference_length is None:
                raise KeyProblem("vehicle.reference_length", "required with aerodynamics.rarefied")
        elif self.estimator.dynamics == "aerodynamics":
            raise KeyProblem("aerodynamics", 'required with estimator.dynamics = "aerodynamics"')
        return self

    def sensors(self) -> dict[str, SensorTable]:
        return {key: section for key, section in self if isinstance(section, SensorTable)}

    @property
    def driving_attitude(self) -> sensor_sections.AttitudeSection | None:
        """The attitude history, if it stands in for a gyroscope. Beside one, it is a measurement."""
        return self.attitude if self.imu.gyroscope is None else None
