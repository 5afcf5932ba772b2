"""Profiles from a table: plain, from GRAM, or from the Planetary Data System."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from recon.atmospheres.ensembles.passes import Pass
from recon.atmospheres.files.layouts import (
    GRAM_UNITS,
    UNITS,
    WIND_STATISTICS,
    Layout,
    every_heading,
    layout_of,
)
from recon.atmospheres.files.profile_list import ProfileSource
from recon.atmospheres.profiles import FEWEST_LEVELS, Profiles
from recon.errors import InputError, nearest
from recon.formats.tables.rows import ascending, require
from recon.formats.tables.sources import Sources
from recon.formats.tables.table import Table
from recon.planets.datums import UNSTATED
from recon.runtime import Array, Floats

KEY = "profiles"
_STATED = ("pressure", "temperature")
_MOST_WITH_ERRORS = 1500  # levels; more are thinned, because their errors are held as a matrix


class Found(NamedTuple):
    """On a datum that the caller is to set."""

    groups: list[Profiles]
    planet: str | None
    datum: str | None
    passes: tuple[Pass, ...] = ()
    nominal: tuple[Floats, ...] | None = None  # beside one member: altitude, log density, sigma and WIND_STATISTICS
    surface: Floats | None = None  # (3, rows): a latitude, a longitude and the radius of its datum there
    by_radius: bool = False  # whether its altitudes are distances from the centre


def open_table(sources: Sources, source: ProfileSource) -> Table:
    for mapping in ("columns", "units"):
        for name in getattr(source, mapping).keys() - UNITS.keys():
            raise sources.error(f"{KEY}.{mapping}.{name}", f"unknown key; {nearest(name, UNITS)}")
    named = list(source.columns.values())
    return sources.table(KEY, source, named if named and all(map(str.isdecimal, named)) else named + every_heading())


def read_table(sources: Sources, source: ProfileSource, table: Table, gas_constant: Callable[[], float]) -> Found:
    if table.has("density_determined"):
        raise table.error("this table lacks the covariance of a reconstruction's errors; give its reconstruction.nc")
    layout = layout_of(table)
    columns = read_columns(sources, source, table, layout, gas_constant)
    by_radius = "altitude" not in columns
    altitude, density = columns.setdefault("altitude", columns.get("radius", np.zeros(0))), columns["density"]
    kept = (altitude > 0 if layout.fill_value else ~np.isnan(altitude)) & ~np.isnan(density)
    if "downrange" in columns and np.nanmax(columns["downrange"]) > np.nanmin(columns["downrange"]):
        sources.doubts.append(f"{table.path}: only its first downrange was read; netCDF keeps a whole track")
        kept &= columns["downrange"] == np.nanmin(columns["downrange"])
    if not by_radius:
        kept &= within(altitude, source)
    require(table, ~kept | (density > 0), "density must be greater than zero; leave such rows out with --highest")
    if len(winds := {"wind_north", "wind_east"} & columns.keys()) == 1:
        sources.doubts.append(f"{table.path}: {winds.pop()} was not read, because the other wind is missing")
    pieces = list(_pieces(table, columns, np.flatnonzero(kept)))
    groups = [
        profile_of(table, source, columns, rows, bool(leg or layout.fill_value))._replace(returning=leg == 2)
        for rows, leg in pieces
    ]
    if not groups or min(len(group.altitude) for group in groups) < 2:
        raise table.error("a profile has too few levels with a density; each needs two, and a fit needs four")
    found = Found(
        groups, layout.planet or _text(table, "planet"), layout.datum or _text(table, "datum"), by_radius=by_radius
    )
    if "time" in columns:
        legs = [rows for rows, leg in pieces if leg]
        found = found._replace(
            passes=tuple(_pass(table, columns, *pair) for pair in zip(legs[::2], legs[1::2], strict=True))
        )
    if len(groups) == 1 and {"nominal", "nominal_sigma"} <= columns.keys():
        names = ("nominal", "nominal_sigma", *WIND_STATISTICS)
        stated = np.column_stack([columns.get(name, np.nan * altitude) for name in names])
        require(
            table, ~kept | ((stated[:, 0] > 0) & (stated[:, 1] >= 0)), "the mean density or its sigma is not positive"
        )
        rows, stated = ascending(table, altitude, stated, "altitude", kept, "mean")
        found = found._replace(nominal=(altitude[rows], np.log(stated[:, 0]), *stated.T[1:]))
    if "surface" not in columns:
        return found
    places = [columns.get(name, 0 * altitude) for name in ("latitude", "longitude", "surface")]
    return found._replace(surface=np.array(places)[:, np.isfinite(places).all(axis=0)])


def within(altitude: Floats, source: ProfileSource) -> Array:
    lowest, highest = (-np.inf if source.lowest is None else source.lowest), source.highest
    return (altitude >= lowest - 1e-6) & (altitude <= (np.inf if highest is None else highest) + 1e-6)


def read_columns(
    sources: Sources, source: ProfileSource, table: Table, layout: Layout, gas_constant: Callable[[], float]
) -> dict[str, Floats]:
    """With a density, however the table gives it."""
    headings = layout.columns | {name: (heading, None) for name, heading in source.columns.items()}
    if not ({"altitude", "radius"} & headings.keys()):
        raise table.error(f"there is no column 'altitude'; name it in a list of profiles, as {KEY}.columns.altitude")
    has_density = bool({"density", "nominal"} & headings.keys())
    if not has_density and not set(_STATED) <= headings.keys():
        raise table.error("a profile needs a 'density' column, or 'pressure' and 'temperature'; a list can rename one")
    fill, columns = layout.fill_value if source.fill_value is None else source.fill_value, {}
    for name, (heading, unit) in headings.items():
        unit, key = source.units.get(name, unit), f"{KEY}.units.{name} in a list of profiles"
        if name == "time" and unit is None and name not in source.columns and not table.unit_of(heading):
            continue  # it is needed only for a pass, which then says so
        signed = name in ("time", "latitude", "longitude") and source.fill_value is None  # where -1 is a value
        with suppress(*[InputError] * (has_density and name in _STATED)):  # which are then only passed on
            columns[name] = table.numbers(heading, (UNITS | GRAM_UNITS)[name], unit, key, None if signed else fill)
    sources.note(KEY, table)
    if "log" in columns:
        require(table, columns["log"] == 0, "LOGSCALE must be 0, so that densities are in kg/m^3")
    if not has_density:
        require(table, ~(columns["temperature"] <= 0), "temperature must be greater than zero")
        columns["density"] = columns["pressure"] / columns["temperature"] / gas_constant()
    if "nominal" in columns:
        columns.setdefault("density", columns["nominal"] * columns.get("ratio", 1.0))
        if "high" in columns:
            columns["nominal_sigma"] = columns["high"] / columns["nominal"] - 1
    if "west" in columns:
        columns["longitude"] = -columns["west"]
    return columns


def _pieces(table: Table, columns: dict[str, Floats], rows: Array) -> Iterator[tuple[Array, int]]:
    """The rows of each profile, and which leg of a pass it is, if any. Members can be stacked with no mark between."""
    altitude = columns["altitude"]
    if "member" in columns:
        rows = rows[np.argsort(columns["member"][rows], kind="stable")]
        parts = np.split(rows, 1 + np.flatnonzero(np.diff(columns["member"][rows]) > 0))
    else:
        steps = np.diff(altitude[rows])
        back = (steps * np.median(steps) < 0) & (np.abs(steps) > np.ptp(altitude[rows]) / 2) if len(steps) else steps
        parts = np.split(rows, 1 + np.flatnonzero(back))
        if not all(len(part) >= FEWEST_LEVELS and _is_monotonic(altitude[part]) for part in parts):
            parts = [rows]
    for part in (each for whole in parts if len(whole) for each in _in_time(table, columns, whole)):
        legs = part[: altitude[part].argmin() + 1], part[altitude[part].argmin() :]
        if all(len(leg) >= FEWEST_LEVELS and _is_monotonic(altitude[leg]) for leg in legs):
            yield from zip(legs, (1, 2), strict=True)
        else:
            yield part, 0


def _in_time(table: Table, columns: dict[str, Floats], rows: Array) -> list[Array]:
    """Each pass or entry among these rows, if they have times."""
    if "time" not in columns or len(np.unique(columns["time"][rows])) < len(rows):
        return [rows]
    from scipy.signal import find_peaks  # which is slow to load

    rows = rows[np.argsort(columns["time"][rows])]
    time, altitude = columns["time"][rows], columns["altitude"][rows]
    peaks = find_peaks(altitude, prominence=np.ptp(altitude) / 3)[0]
    parts = np.split(rows, peaks + (time[peaks + 1] - time[peaks] > time[peaks] - time[peaks - 1]))
    lows = [columns["altitude"][part].argmin() for part in parts]
    if len(parts) > 1 and not all(0 < low < len(part) - 1 for low, part in zip(lows, parts, strict=True)):
        raise table.error("altitude rises and then falls; keep one leg, or number them in a column 'member'")
    if lows[0] > len(rows) - FEWEST_LEVELS:  # an entry, which can pass an altitude twice
        return [rows[altitude <= np.minimum.accumulate(altitude)]]
    return parts


def _is_monotonic(values: Floats) -> bool:
    return bool((np.diff(values) >= 0).all() or (np.diff(values) <= 0).all())


def profile_of(table: Table, source: ProfileSource, columns: dict[str, Floats], rows: Array, twice: bool) -> Profiles:
    """`twice` says that an altitude can come more than once."""
    pairs = {"wind": ("wind_north", "wind_east"), "place": ("latitude", "longitude")}
    pairs = {key: pair for key, pair in pairs.items() if set(pair) <= columns.keys()}
    names = ["density", *({"density_sigma"} & columns.keys()), *(name for pair in pairs.values() for name in pair)]
    part = replace(table, row_numbers=table.row_numbers[rows])
    values, repeats = (
        np.column_stack([columns[name][rows] for name in names]),
        source.repeats or ("mean" if twice else None),
    )
    order, values = ascending(part, columns["altitude"][rows], values, "altitude", None, repeats, KEY)
    stride = int(np.ceil(len(order) / _MOST_WITH_ERRORS)) if "density_sigma" in names else 1
    own, error = dict(zip(names, values[::stride].T, strict=True)), None
    if "density_sigma" in own:
        require(part, ~(columns["density_sigma"][rows] < 0), "the sigma of density must not be negative")
        relative = own["density_sigma"] / own["density"]
        error = np.diag(np.nan_to_num(relative, nan=np.nanmax(relative, initial=0.0)) ** 2)
    wind, place = (np.array([own[name] for name in pairs[key]]) if key in pairs else None for key in ("wind", "place"))
    place = None if place is None or np.isnan(place).any() else place
    altitude, kept = columns["altitude"][rows][order][::stride], rows[order][::stride]
    stated = np.log([columns[name][kept] if name in columns else np.nan * altitude for name in _STATED])
    return Profiles(
        str(table.path),
        UNSTATED,
        altitude,
        np.log(own["density"])[None],
        error,
        None if wind is None else wind[None],
        place,
        stated=np.where(np.isfinite(stated), stated, np.nan)[None] if columns.keys() & set(_STATED) else None,
    )


def _pass(table: Table, columns: dict[str, Floats], inbound: Array, outbound: Array) -> Pass:
    rows = np.append(inbound, outbound[1:])
    time = columns["time"][rows]
    require(
        replace(table, row_numbers=table.row_numbers[rows[1:]]),
        np.diff(time) > 0,
        "a pass needs a new time in each row",
    )
    if abs(lowest := time[len(inbound) - 1]) > np.ptp(time) / 20:  # it is not counted from periapsis
        time = time - lowest
    return Pass(str(table.path), time, columns["altitude"][rows], np.log(columns["density"][rows]))


def _text(table: Table, name: str) -> str | None:
    """The one value of a column of text."""
    if not table.has(name):
        return None
    if len(values := table.texts(name)) > 1:
        raise table.error(f"column {name!r} has both {values[0]!r} and {values[1]!r}; split the table")
    return values[0] if values else None
