"""The public function that reads a case file, and every table that it names."""

from collections.abc import Callable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from recon.atmospheres.prior import load_prior, with_default_sigmas
from recon.case.case import Case
from recon.case.entry import CaseEntry, load_vector
from recon.case.file import CaseFile
from recon.case.kernels import fill_entry, read_clock
from recon.case.sensor_tables import load_samples, no_overlap
from recon.case.typical import left_out, typical_sizes
from recon.errors import InputError, nearest
from recon.formats import dates, units
from recon.formats.documents import read_toml, validate
from recon.formats.sizes import with_sizes
from recon.formats.tables.sources import Sources
from recon.physics.frames import latitude_longitude
from recon.physics.planet import Planet
from recon.planets.constants import check_radius, load_composition, load_planet
from recon.planets.gravity_file import load_harmonics
from recon.planets.orientation import planet_to_j2000
from recon.runtime import numerics
from recon.sensors.common.samples import Samples
from recon.sensors.common.sensor import Loading, Sensor
from recon.vehicle.database import build_aerodynamics, load_coefficients, moments_of
from recon.vehicle.mass import load_mass
from recon.vehicle.thrust import load_thrust

_FEWEST_IMU_SAMPLES = 8


def load_case(
    path: str | PathLike[str],
    *,
    sensors: Mapping[str, Callable[..., Any]] | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> Case:
    """Read a case file, or the `case.toml` in a folder, and every table that it names.

    Args:
        sensors: The model of each `[sensor.<name>]` of your own, by that name, in place of its key `model`. That key
            names a Python file, which this function runs. See docs/how-to/own-sensor.md.
        tables: DataFrames to read in place of files. Each goes by its section, such as "imu" or "vehicle.mass_table",
            which then needs no `file`; or by the name of the file that it replaces. See docs/reference/tables.md.

    Raises InputError, naming the file and the key or row, if any of it cannot be used.
    """
    path = Path(path)
    if path.is_dir():
        path /= "case.toml"
    document, sources = read_toml(path), Sources(path, frames=dict(tables or {}))
    _name_frames(document, sources)
    sources.record(path)
    sources.spacecraft_clock = read_clock(sources, document)
    sources.epoch = _epoch(sources, document)
    fill_entry(sources, document)
    with sources.explaining():
        settings = validate(CaseFile, document, path, sources.epoch)
        for name in (name for name in sensors or () if name not in settings.sensor):
            raise InputError(f"sensors: {path} has no section [sensor.{name}]; {nearest(str(name), settings.sensor)}")
        case = _build_case(settings, sources, {f"sensor.{name}": model for name, model in (sensors or {}).items()})
    for name in (name for name in sources.frames if f"tables[{name!r}]" not in sources.hashes):
        raise InputError(f"tables: {path} has no table {name!r}; {nearest(name, [*case.samples, *case.hashes])}")
    return case


def _name_frames(document: dict[str, Any], sources: Sources) -> None:
    """Gives a `file` to each section that a DataFrame stands for."""
    for name, frame in sources.frames.items():
        if not isinstance(name, str) or not isinstance(frame, pd.DataFrame):
            raise InputError(f"tables: must give a DataFrame for each name; {name!r:.60} has {type(frame).__name__}")
        section: Any = document
        for part in name.split("."):
            section = section.get(part) if isinstance(section, dict) else None
        if isinstance(section, dict):
            section["file"] = f"tables[{name!r}]"


def _epoch(sources: Sources, document: dict[str, Any]) -> dates.Epoch | None:
    """From `entry.date`, or from an `entry.time` that is a date: the clock reads zero then, and it becomes the date."""
    if not isinstance(entry := document.get("entry"), dict) or "time" not in entry:
        return None
    key = "date" if "date" in entry else "time"
    if dates.is_iso(entry["time"]):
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
def _build_case(written: CaseFile, sources: Sources, models: dict[str, Any]) -> Case:
    atmosphere = with_default_sigmas(written.atmosphere, written.planet)
    settings = written.model_copy(update={"atmosphere": atmosphere})
    planet, entry = load_planet(settings.planet), settings.entry
    _check_radii(sources, settings, planet)
    aerodynamics = pitching = None
    if settings.aerodynamics is not None:
        grid = load_coefficients(sources, settings.aerodynamics)
        aerodynamics, pitching = build_aerodynamics(grid, settings.aerodynamics, settings.vehicle), moments_of(grid)
        if settings.estimator.dynamics == "aerodynamics" and settings.imu.kind != "axial" and not grid[2][..., 1].any():
            raise sources.error("estimator.dynamics", '"aerodynamics" needs a table that has normal_coefficient')
    samples, extents = {}, {}
    for key, section in settings.tables().items():
        samples[key], extents[key] = load_samples(sources, key, section, entry)
    duration = _duration(sources, settings, samples["imu"])
    for key, (time, _) in samples.items():
        if not ((time >= 0) & (time <= duration)).any():
            raise no_overlap(sources, key, extents[key], entry)
    from_j2000 = None
    if sources.epoch and settings.planet.is_oriented:
        from_j2000 = planet_to_j2000(settings.planet, sources.epoch.moment).inv()
    loaded = {
        key: section.load(
            Loading(sources, samples[key], planet, from_j2000, key, settings.planet.name, models.get(key))
        )
        for key, section in settings.tables().items()
    }
    _check_times(sources, settings, loaded.get("attitude"), duration)
    vector = load_vector(entry.cartesian, planet, from_j2000) if entry.cartesian else None
    place = np.array(latitude_longitude(vector.mean[:3]) if vector else entry.elements("value")[1:3])
    typical = typical_sizes(settings, planet, samples, loaded)
    unstated = left_out(written, typical)
    sources.doubts += _parachute_doubts(settings, duration)
    return Case(
        name=settings.name or sources.document.resolve().parent.name,
        path=sources.document,
        settings=with_sizes(settings, {key: typical[key] for key in unstated if key in typical}),
        planet=planet,
        atmosphere=load_prior(sources, atmosphere, settings.planet, place),
        aerodynamics=aerodynamics,
        pitching=pitching,
        composition=load_composition(settings.planet),
        harmonics=load_harmonics(sources, settings.planet.gravity, planet),
        mass=load_mass(sources, settings.vehicle),
        thrust=load_thrust(sources, settings.vehicle.thrust),
        samples=samples,
        extents=extents,
        loaded=loaded,
        entry_vector=vector,
        duration=duration,
        hashes=sources.hashes,
        doubts=sources.doubts,
        place=place,
        typical=typical,
        left_out=unstated,
    )


def _check_radii(sources: Sources, settings: CaseFile, planet: Planet) -> None:
    sections: dict[str, CaseEntry | Sensor] = {"entry": settings.entry, **settings.sensors()}
    for name, section in sections.items():
        for key, radius in section.radii(planet).items():
            check_radius(sources, f"{name}.{key}", radius, settings.planet.name, planet)


def _check_times(sources: Sources, settings: CaseFile, attitude: Samples | None, duration: float) -> None:
    start = settings.entry.time
    times = {f"{key}.time": fix.time for key, fix in settings.fixes().items()}
    end = settings.entry.end_time  # which may cut a flight short of its later events
    times |= {f"events.{name}": time for name, time in settings.events.items() if end is None or time <= end}
    for key, time in times.items():
        if time is not None and not 0 <= time - start <= duration + 1e-6:
            raise sources.error(key, f"is not in the flight, from {start:.12g} to {start + duration:.12g} s")
    if attitude is not None:
        (first, last), reach = attitude.time[[0, -1]], 1.5 * np.median(np.diff(attitude.time))
        if first > reach and settings.entry.yaw is None:
            raise sources.error("entry.time", f"is before the first attitude sample, at {start + first:.12g} s")
        if last < duration - reach and settings.driving_attitude is not None:
            raise sources.error("entry.end_time", f"is after the last attitude sample, at {start + last:.12g} s")


def _parachute_doubts(settings: CaseFile, duration: float) -> Iterator[str]:
    start, opened = settings.entry.time, settings.parachutes()
    if settings.parachute and not opened:
        yield "parachute: it was not used, because [sensor.parachute] has its name; rename that sensor"
    for key, each in opened.items():
        if not max(each.open_from, start) < min(np.inf if each.until is None else each.until, start + duration):
            yield f"{key}: it is not open in the flight, from {start:.12g} to {start + duration:.12g} s"
    if opened and settings.aerodynamics is not None and "parachute" not in settings.events:
        until, first = settings.aerodynamics.valid_until, min(each.open_from for each in opened.values())
        if start < first < min(np.inf if until is None else until, start + duration):
            yield (
                f"aerodynamics: the table was used until the parachute is open, at {first:.12g} s; set "
                "aerodynamics.valid_until to just before it starts to open"
            )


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
