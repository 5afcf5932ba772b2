"""A simulated flight as the files of an ordinary case."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from recon.atmospheres.datums import Datum
from recon.io.scenario import Scenario
from recon.io.sections import FORMAT, ReferenceTable
from recon.io.variables import FLIGHT
from recon.physics.frames import ELEMENTS, EULER_ANGLES
from recon.runtime import Floats
from recon.simulation.sensors import record_altimeter, record_fads, record_imu
from recon.simulation.trajectory import Trajectory, Truth
from recon.simulation.vehicle import NEVER, RELEASE_TIME

_SIMULATION_ONLY = {
    *ReferenceTable.model_fields,
    "source",
    "cone_half_angle",
    "trimmed",
    "lowest_dynamic_pressure",
    "highest",
    "attitude_sigma",
}


class CaseFiles(NamedTuple):
    document: dict[str, Any]  # case.toml
    tables: dict[str, pd.DataFrame]  # by file name
    truth: pd.DataFrame


def case_files(scenario: Scenario, trajectory: Trajectory, name: str, random: np.random.Generator) -> CaseFiles:
    settings, start = scenario.settings, scenario.settings.entry.time
    time = RELEASE_TIME * np.arange(np.floor(trajectory.duration / RELEASE_TIME + 1e-6) + 1)
    truth = trajectory.truth(time)
    # One stream each, so that changing one sensor leaves the others' errors as they were.
    entry_random, imu_random, fads_random, altimeter_random = random.spawn(4)
    document: dict[str, Any] = {"format": FORMAT, "name": name}
    for key in ("planet", "vehicle", "aerodynamics", "atmosphere", "entry", "imu", "fads", "altimeter"):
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

    add("imu", _name_imu_columns(document["imu"]), record_imu(trajectory, settings.imu, imu_random))
    if settings.fads is not None:
        ports = [{"column": f"p{n}"} | port for n, port in enumerate(document["fads"]["ports"], 1)]
        document["fads"]["ports"] = ports
        add(
            "fads",
            [f"{port['column']} [Pa]" for port in ports],
            record_fads(trajectory, settings.fads, scenario.ports, fads_random),
        )
    if settings.altimeter is not None:
        document["altimeter"] |= {"column": "height", "terrain_radius": scenario.document["flight"]["terrain_radius"]}
        add("altimeter", ["height [m]"], record_altimeter(trajectory, settings.altimeter, altimeter_random))
    for key in {"imu", "fads", "altimeter"} & set(document):
        document[key] = {"file": f"{key}.csv"} | {k: v for k, v in document[key].items() if k != "rate" or key == "imu"}
        if tables[f"{key}.csv"].empty:  # the flight never came within this sensor's range
            del document[key], tables[f"{key}.csv"]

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


def _name_imu_columns(section: dict[str, Any]) -> list[str]:
    """Add the column names to the case's section, and return their headings."""
    forms = [("dv", "m/s"), ("dtheta", "rad")] if section["kind"] == "increments" else [("a", "m/s^2"), ("w", "rad/s")]
    axes = "xyz"
    if section["kind"] == "axial":
        forms, axes = forms[:1], "x"
        section.pop("gyroscope", None)
    for key, (prefix, _) in zip(("accelerometer", "gyroscope"), forms, strict=False):
        section[key] = {"columns": [prefix + axis for axis in axes]} | section[key]
    return [f"{prefix}{axis} [{unit}]" for prefix, unit in forms for axis in axes]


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
