"""A case: one flight's settings and data, checked and in SI."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from recon.errors import InputError
from recon.io import dates, units
from recon.io.attitude_history import load_history
from recon.io.case_file import FIXES, CaseFile
from recon.io.documents import read_toml, validate
from recon.io.entry_state import EntryVector, load_vector
from recon.io.environment import check_radius, load_planet, with_default_sigmas
from recon.io.flown_air import load_prior
from recon.io.orientation import planet_to_j2000
from recon.io.port_table import load_ports
from recon.io.samples import Extent, Samples, load_samples, no_overlap
from recon.io.sources import Sources
from recon.io.text import nearest
from recon.io.vehicle import build_aerodynamics, load_coefficients, load_mass
from recon.physics.aerodynamics import Aerodynamics, Curve
from recon.physics.atmosphere import Atmosphere
from recon.physics.frames import latitude_longitude
from recon.physics.planet import Planet
from recon.physics.ports import Ports
from recon.runtime import numerics

_FEWEST_IMU_SAMPLES = 8


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """What `load_case` returns and `reconstruct` takes. Only `name`, `path`, `table` and `setting` are public."""

    name: str
    path: Path
    settings: CaseFile
    planet: Planet
    atmosphere: Atmosphere
    aerodynamics: Aerodynamics | None
    mass: Curve  # against time on the case's clock
    samples: dict[str, Samples]  # by section
    extents: dict[str, Extent]
    attitude: Samples | None  # as `load_history` gives it
    entry_vector: EntryVector | None
    ports: Ports | None
    duration: float
    hashes: dict[str, str]
    doubts: list[str]  # about what the files hold

    def fix_time(self, key: str) -> float:
        """Since entry. By default a fix holds at the end of the flight."""
        time = getattr(self.settings, key).time
        return self.duration if time is None else min(float(time) - self.settings.entry.time, self.duration)

    def table(self, sensor: str) -> pd.DataFrame:
        """The samples of a section such as "imu" or "fads", in SI units and radians, with `time` on its clock."""
        if sensor not in self.samples:
            raise InputError(f"{self.path}: there is no sensor {sensor!r}; {nearest(sensor, self.samples)}")
        (time, values), channels = self.samples[sensor], self.settings.sensors()[sensor].channels()
        columns = ["time", *(channel.column for channel in channels)]
        return pd.DataFrame(np.column_stack([time + self.settings.entry.time, values]), columns=columns)

    def setting(self, key: str) -> Any:
        """The value of a dotted key of the case file, such as "entry.speed.sigma", in SI units and radians."""
        value = self.settings.model_dump()
        value["planet"] |= self.planet._asdict()
        for part in key.split("."):
            if not isinstance(value, dict) or part not in value:
                choices = value if isinstance(value, dict) else ()
                raise InputError(f"{self.path}: there is no setting {key!r}; {nearest(part, choices)}")
            value = value[part]
        return value

    def __repr__(self) -> str:
        return f"<Case {self.name!r}: {self.duration:g} s of {', '.join(self.samples)}>"


def load_case(path: str | PathLike[str]) -> Case:
    """Read a case file, or the `case.toml` in a folder, and every table that it names.

    Raises InputError, naming the file and the key or row, if any of it cannot be used.
    """
    path = Path(path)
    if path.is_dir():
        path /= "case.toml"
    document, sources = read_toml(path), Sources(path)
    sources.record(path)
    sources.epoch = _epoch(sources, document)
    with sources.explaining():
        return _build_case(validate(CaseFile, document, path, sources.epoch), sources)


def check_case(case: object) -> None:
    if not isinstance(case, Case):
        raise InputError(f"a case is needed, not {type(case).__name__}; call recon.load_case(path) first")


def _epoch(sources: Sources, document: dict[str, Any]) -> dates.Epoch | None:
    """From `entry.date`, or from an `entry.time` that is a date: the clock reads zero then, and it becomes the date."""
    if not isinstance(entry := document.get("entry"), dict) or "time" not in entry:
        return None
    key = "date" if "date" in entry else "time"
    if dates.is_date(entry["time"]):
        if key == "date":
            raise sources.error("entry.date", "not used when entry.time is a date itself")
        entry["date"], entry["time"] = entry["time"], "0 s"
    elif key == "time":
        return None
    try:
        moment, key = dates.moment_of(entry["date"]), "time"
        return dates.Epoch(moment, units.quantity(entry["time"], "s"))
    except ValueError as error:
        raise sources.error(f"entry.{key}", str(error)) from None


@numerics()
@np.errstate(all="ignore")
def _build_case(settings: CaseFile, sources: Sources) -> Case:
    atmosphere = with_default_sigmas(settings.atmosphere, settings.planet.name)
    settings = settings.model_copy(update={"atmosphere": atmosphere})
    planet, entry = load_planet(settings.planet), settings.entry
    _check_radii(sources, settings, planet)
    aerodynamics = None
    if settings.aerodynamics is not None:
        grid = load_coefficients(sources, settings.aerodynamics)
        aerodynamics = build_aerodynamics(grid, settings.aerodynamics, settings.vehicle)
        if settings.estimator.dynamics == "aerodynamics" and settings.imu.kind != "axial" and not grid[2][..., 1].any():
            raise sources.error("estimator.dynamics", '"aerodynamics" needs a table that has normal_coefficient')
    samples, extents = {}, {}
    for key, section in settings.sensors().items():
        samples[key], extents[key] = load_samples(sources, key, section, entry)
    duration = _duration(sources, settings, samples["imu"])
    for key, (time, _) in samples.items():
        if not ((time >= 0) & (time <= duration)).any():
            raise no_overlap(sources, key, extents[key], entry)
    from_j2000 = planet_to_j2000(settings.planet.name, sources.epoch.moment).inv() if sources.epoch else None
    attitude = None
    if settings.attitude is not None:
        attitude = load_history(sources, settings.attitude, samples["attitude"], planet, from_j2000)
    _check_times(sources, settings, attitude, duration)
    vector = load_vector(entry.cartesian, planet, from_j2000) if entry.cartesian else None
    place = np.array(latitude_longitude(vector.mean[:3]) if vector else entry.elements("value")[1:3])
    return Case(
        name=settings.name or sources.document.resolve().parent.name,
        path=sources.document,
        settings=settings,
        planet=planet,
        atmosphere=load_prior(sources, atmosphere, settings.planet.name, planet, place),
        aerodynamics=aerodynamics,
        mass=load_mass(sources, settings.vehicle),
        samples=samples,
        extents=extents,
        attitude=attitude,
        entry_vector=vector,
        ports=load_ports(sources, settings.fads, planet.specific_heat_ratio) if settings.fads else None,
        duration=duration,
        hashes=sources.hashes,
        doubts=sources.doubts,
    )


def _check_radii(sources: Sources, settings: CaseFile, planet: Planet) -> None:
    radii = {}
    for key, place in (("entry", settings.entry), ("landing_site", settings.landing_site)):
        if place is not None and place.radius is not None:
            radii[f"{key}.radius"] = place.radius.value
        if place is not None and place.height is not None:
            radii[f"{key}.height"] = planet.polar_radius + place.height.value
    if settings.altimeter is not None and settings.altimeter.terrain_radius is not None:
        radii["altimeter.terrain_radius"] = settings.altimeter.terrain_radius
    if settings.entry.cartesian is not None:
        radii["entry.cartesian.position"] = float(np.linalg.norm(settings.entry.cartesian.position))
    if settings.surface_pressure is not None and settings.surface_pressure.radius is not None:
        radii["surface_pressure.radius"] = settings.surface_pressure.radius
    for key, radius in radii.items():
        check_radius(sources, key, radius, settings.planet.name, planet)


def _check_times(sources: Sources, settings: CaseFile, attitude: Samples | None, duration: float) -> None:
    start = settings.entry.time
    for key in FIXES:
        time = getattr(getattr(settings, key), "time", None)
        if time is not None and not 0 <= time - start <= duration + 1e-6:
            raise sources.error(f"{key}.time", f"is not in the flight, from {start:.12g} to {start + duration:.12g} s")
    if attitude is not None:
        (first, last), reach = attitude.time[[0, -1]], 1.5 * np.median(np.diff(attitude.time))
        if first > reach and settings.entry.yaw is None:
            raise sources.error("entry.time", f"is before the first attitude sample, at {start + first:.12g} s")
        if last < duration - reach and settings.driving_attitude is not None:
            raise sources.error("entry.end_time", f"is after the last attitude sample, at {start + last:.12g} s")


def _duration(sources: Sources, settings: CaseFile, imu: Samples) -> float:
    entry, time = settings.entry, imu.time
    duration = time.max(initial=0.0) if entry.end_time is None else entry.end_time - entry.time
    if (count := np.count_nonzero((time >= 0) & (time <= duration))) < _FEWEST_IMU_SAMPLES:
        raise sources.error("imu.file", f"only {count} samples lie in the flight; {_FEWEST_IMU_SAMPLES} are needed")
    spacing = float(np.median(np.diff(time)))
    if (rate := settings.imu.rate) is not None and abs(spacing * rate - 1) > 0.25:
        raise sources.error("imu.rate", f"is {rate:g} Hz, but the samples come at {1 / spacing:.4g} Hz")
    if time[0] > 1.5 * spacing:
        raise sources.error("entry.time", f"is before the first IMU sample, at {entry.time + time[0]:.12g} s")
    if duration > time[-1] + 1.5 * spacing:
        raise sources.error("entry.end_time", f"is after the last IMU sample, at {entry.time + time[-1]:.12g} s")
    return float(min(duration, time[-1]))
