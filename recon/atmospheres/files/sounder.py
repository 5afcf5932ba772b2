"""Profiles from Mars Climate Sounder's tables."""

import re
from collections.abc import Callable

import numpy as np

from recon.atmospheres.files.layouts import SOUNDER
from recon.atmospheres.files.profile_list import ProfileSource
from recon.atmospheres.files.tables import KEY, Found, profile_of, within
from recon.formats.tables.rows import require
from recon.formats.tables.sources import Sources, TableSource
from recon.formats.tables.table import Table

_SOUNDER_FILL = -9999.0


def is_sounder_meta(name: str) -> bool:
    return re.search(r"(?i)_meta\.\w+$", name) is not None


def read_sounder(sources: Sources, source: ProfileSource, table: Table, gas_constant: Callable[[], float]) -> Found:
    """Its `Alt` is above the local surface, and the radii that tie it to the areoid are in a second file."""
    name = re.sub(r"(?i)data(\.\w+)$", r"meta\1", source.file)
    if name == source.file or not (sources.document.parent / name).is_file():
        raise table.error(
            "Mars Climate Sounder's heights need the surface radii: put NAME_meta.csv beside NAME_data.csv"
        )
    wanted = {"Prof#": ("", "1"), "Surf_rad": ("m", "km"), "Are_rad": ("m", "km")}
    wanted |= {"Profile_lat": ("rad", "deg"), "Profile_lon": ("rad", "deg")}
    meta = sources.table(KEY, TableSource(file=name), list(wanted))
    about = {
        row[0]: row[1:]
        for row in np.column_stack([meta.numbers(key, *units, KEY, _SOUNDER_FILL) for key, units in wanted.items()])
    }
    units = (("", "1"), ("Pa", "Pa"), ("K", "K"), ("K", "K"), ("m", "km"))
    number, pressure, temperature, error, height = (
        table.numbers(key, *unit, KEY, _SOUNDER_FILL) for key, unit in zip(SOUNDER, units, strict=True)
    )
    valid = ~np.isnan(number + pressure + temperature + height)
    require(table, ~valid | ((pressure > 0) & (temperature > 0)), "pressure and temperature must be greater than zero")
    require(table, ~valid | np.isin(number, list(about)), f"this profile is not in {meta.path.name}")
    density, groups, numbers = pressure / temperature / gas_constant(), [], np.unique(number[valid])
    for each in numbers:
        surface, areoid, *place = about[each]
        columns = {
            "altitude": height + surface - areoid,
            "density": density,
            "density_sigma": density * error / temperature,
        }
        columns |= {
            key: np.full(len(height), value) for key, value in zip(("latitude", "longitude"), place, strict=True)
        }
        if len(rows := np.flatnonzero(valid & (number == each) & within(columns["altitude"], source))) > 1:
            groups.append(profile_of(table, source, columns, rows, True))
    if not groups:
        raise table.error("no profile has two levels with a temperature and a known surface")
    if len(groups) < len(numbers):
        sources.doubts.append(
            f"{table.path}: {len(numbers) - len(groups)} profiles have no two usable levels, and were left out"
        )
    return Found(groups, "mars", "areoid")
