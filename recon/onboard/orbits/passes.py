"""Densities by orbit, from one table or from one for each pass."""

from os import PathLike

import numpy as np

from recon.atmospheres.files.layouts import every_heading, layout_of
from recon.atmospheres.files.profile_list import ProfileSource
from recon.atmospheres.files.tables import KEY, read_columns
from recon.atmospheres.profiles import Profiles
from recon.errors import InputError
from recon.formats.tables.rows import require
from recon.formats.tables.sources import Sources
from recon.planets.datums import UNSTATED, Body
from recon.runtime import Floats


def read_orbits(sources: Sources, files: list[str | PathLike[str]], body: Body) -> tuple[Floats, Floats, Floats]:
    """The orbit, the altitude and the density of every whole row."""
    if not files or not all(isinstance(file, str | PathLike) for file in files):
        raise InputError(f"passes: must be a file, or a list of them; got {files!r:.80}")
    parts: list[Floats] = []
    for number, file in enumerate(files, 1):
        source = ProfileSource(file=str(file))
        table = sources.table(KEY, source, ["orbit", *every_heading()])
        if len(files) == 1 and not table.has("orbit"):
            raise table.error("there is no column 'orbit'; add one, or give one table for each pass")
        columns = read_columns(sources, source, table, layout_of(table), lambda: body.planet.gas_constant)
        if "altitude" not in columns:
            raise table.error("there is no column 'altitude'")
        orbit = (
            table.numbers("orbit", "", None, KEY, None)
            if table.has("orbit")
            else np.full(len(table.row_numbers), number)
        )
        rows = np.column_stack([orbit, columns["altitude"], columns["density"]])
        require(table, ~(rows[:, 2] <= 0), "density must be greater than zero; leave that cell blank")
        if not len(rows := rows[~np.isnan(rows).any(axis=1)]):
            raise table.error("no row has an orbit, an altitude and a density")
        middle = np.median(rows, axis=0)
        Profiles(str(table.path), UNSTATED, middle[1:2], np.log(middle[None, 2:])).require_plausible(body)
        if any(np.isin(rows[:, 0], each[:, 0]).any() or np.array_equal(rows[:, 1:], each[:, 1:]) for each in parts):
            raise table.error("it repeats a pass, or the number of an orbit, of an earlier table")
        parts.append(rows)
    orbit, altitude, density = np.vstack(parts).T
    return orbit, altitude, density
