"""A simulated flight as the files of an ordinary case."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from recon.formats.documents import FORMAT
from recon.formats.tables.sources import ReferenceTable
from recon.physics.frames import ELEMENTS, EULER_ANGLES
from recon.planets.datums import Datum
from recon.quantities import FLIGHT
from recon.runtime import Floats
from recon.scenario.loading import Scenario
from recon.sensors.common.sensor import SensorTable
from recon.sensors.common.simulation import SimulatedSensor, Truth
from recon.sensors.registry import SENSORS
from recon.simulation.trajectory import Trajectory
from recon.simulation.vehicle import NEVER, RELEASE_TIME

_SIMULATION_ONLY = {*ReferenceTable.model_fields, "source", "cone_half_angle", "trimmed", "attitude_sigma"}


class CaseFiles(NamedTuple):
    document: dict[str, Any]  # case.toml
    tables: dict[str, pd.DataFrame]  # by file name
    truth: pd.DataFrame


def case_files(scenario: Scenario, trajectory: Trajectory, name: str, random: np.random.Generator) -> CaseFiles:
    settings, start = scenario.settings, scenario.settings.entry.time
    time = RELEASE_TIME * np.arange(np.floor(trajectory.duration / RELEASE_TIME + 1e-6) + 1)
    truth = trajectory.truth(time)
    # One stream each, so that changing one sensor leaves the others' errors as they were.
    entry_random, *sensor_randoms = random.spawn(1 + len(SENSORS))
    document: dict[str, Any] = {"format": FORMAT, "name": name}
    for key in ("planet", "vehicle", "aerodynamics", "atmosphere", "entry"):
        if (section := scenario.document.get(key)) is not None:
            document[key] = {k: v for k, v in section.items() if k not in _SIMULATION_ONLY}
    document["entry"] |= _entry_estimate(scenario, trajectory.elements, truth, entry_random)
    document["entry"].pop("end_time", None)
    tables = {}

    def add(key: str, headings: list[str], rows: Floats) -> None:
        tables[f"{key}.csv"] = pd.DataFrame(
            np.column_stack([start + rows[:, 0], rows[:, 1:]]), columns=["time [s]", *headings]
        )

    if np.ptp(truth.mass) > 0:
        bends = np.abs(np.diff(truth.mass, 2, prepend=np.inf, append=np.inf)) > 1e-9
        add("mass", ["mass [kg]"], np.column_stack([time, truth.mass])[bends])
        del document["vehicle"]["mass"]
        document["vehicle"]["mass_table"] = {"file": "mass.csv"}
    tables["aero.csv"], document["aerodynamics"]["file"] = _aerodynamic_table(scenario), "aero.csv"
    if trajectory.events.parachute < NEVER:
        document["aerodynamics"]["valid_until"] = f"{start + trajectory.events.parachute - RELEASE_TIME:.15g} s"
    if settings.atmosphere.file is not None or settings.atmosphere.source is not None:
        tables["atmosphere.csv"], document["atmosphere"]["file"] = _atmosphere_table(scenario), "atmosphere.csv"

    for (key, kind), own_random in zip(SENSORS.items(), sensor_randoms, strict=True):
        sensor: SimulatedSensor | None = getattr(settings, key, None)
        # There are no rows if the flight never came within the sensor's range.
        if sensor is not None and len(rows := sensor.record(trajectory, own_random)):
            written = {k: v for k, v in scenario.document[key].items() if k in kind.model_fields}
            document[key] = {"file": f"{key}.csv"} | sensor.case_keys(written, scenario.document)
            section = kind.model_validate(document[key])
            assert isinstance(section, SensorTable)
            add(key, [f"{channel.column} [{channel.si_unit}]" for channel in section.channels()], rows)

    columns = {f"{key} [{variable.unit}]": truth.quantities[key] * variable.factor for key, variable in FLIGHT.items()}
    return CaseFiles(document, tables, pd.DataFrame({"time [s]": start + time} | columns))


def _entry_estimate(scenario: Scenario, start: Floats, truth: Truth, random: np.random.Generator) -> dict[str, Any]:
    """The true entry state, plus errors of the stated sigmas."""
    entry, written = scenario.settings.entry, scenario.document["entry"]
    true = [*start, *(truth.quantities[key][0] for key in EULER_ANGLES)]
    estimate = random.normal(true, [*entry.elements("sigma")[:6], *[entry.attitude_sigma] * 3])
    elements = {}
    for key, value in zip(ELEMENTS + EULER_ANGLES, estimate, strict=True):
        if key in ("latitude", "flight_path_angle", "pitch"):
            value = np.clip(value, -np.pi / 2, np.pi / 2)
        sigma = written[key]["sigma"] if key in ELEMENTS else written["attitude_sigma"]
        elements[key] = {"value": f"{value * FLIGHT[key].factor:.13g} {FLIGHT[key].unit}", "sigma": sigma}
    return elements


def _aerodynamic_table(scenario: Scenario) -> pd.DataFrame:
    database = scenario.aerodynamics
    mach, angle = np.meshgrid(database.mach, np.degrees(database.total_angle_of_attack), indexing="ij")
    rows = np.column_stack([mach.ravel(), angle.ravel(), database.table.reshape(-1, 2)])
    return pd.DataFrame(
        rows, columns=["mach", "total_angle_of_attack [deg]", "axial_coefficient", "normal_coefficient"]
    )


def _atmosphere_table(scenario: Scenario) -> pd.DataFrame:
    """A table is above the datum's sphere, so a prior on another surface is moved to it at the entry's latitude."""
    prior, latitude = scenario.atmosphere, scenario.settings.entry.latitude.value
    surface = Datum("ellipsoid", prior.equatorial_radius, prior.polar_radius).radius(latitude, 0.0)
    rows = np.column_stack(
        [
            prior.height + round(surface - scenario.planet.datum_radius, 3),
            np.exp(prior.log_pressure),
            np.exp(prior.log_temperature),
        ]
    )
    return pd.DataFrame(rows, columns=["altitude [m]", "pressure [Pa]", "temperature [K]"])
