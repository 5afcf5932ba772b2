"""Port layouts as the variables of a dataset. docs/how-to/ports.md describes them."""

import numpy as np
import xarray as xr

from recon.formats.cf import variable
from recon.runtime import Floats
from recon.studies.ports.bound import QUANTITIES, Layouts
from recon.studies.ports.forebody import Forebody
from recon.studies.ports.goals import WINDS
from recon.studies.ports.search import Front, diminishing_returns

_DEGREES = 180 / np.pi, "degree"
_UNITS = dict(zip(QUANTITIES, (_DEGREES, _DEGREES, (100.0, "percent")), strict=True)) | dict.fromkeys(
    WINDS, (1.0, "m s-1")
)


def _errors(prefix: str, dimensions: list[str], values: Floats, meaning: str) -> dict[str, xr.Variable]:
    """The last axis has the air data, and then any winds."""
    parts = zip(_UNITS.items(), np.moveaxis(values, -1, 0), strict=False)
    return {prefix + name: variable(dimensions, factor * part, unit, meaning) for (name, (factor, unit)), part in parts}


def front_variables(
    front: Front, layouts: Layouts, chosen: int, rival: Floats, forebody: Forebody
) -> dict[str, xr.Variable]:
    each, (_, y, z) = ["layout", "port"], np.moveaxis(forebody.points(layouts.distance, layouts.clock), -1, 0)
    return {
        "layout": variable(["layout"], np.arange(1, len(y) + 1, dtype=np.int32), "1", "number of the layout"),
        "compromise": variable(["layout"], np.int8(np.arange(len(y)) == chosen), "1", "1 for the one that is chosen"),
        "beats_scenario": variable(
            ["layout"], np.int8(front.beats(rival)), "1", "1 if better in all that it was chosen for"
        ),
        **_errors("", ["layout"], front.errors, "its error, by the objective"),
        **_errors("scenario_", [], rival, "that of the scenario's own layout"),
        "cone": variable(each, np.degrees(layouts.cone), "degree", "of the port's normal, from body x"),
        "clock": variable(each, np.degrees(layouts.clock), "degree", "from body z towards y"),
        "port_y": variable(each, y, "m", "its place in body axes"),
        "port_z": variable(each, z, "m", "its place in body axes"),
    }


def returns_variables(fronts: dict[int, Front]) -> dict[str, xr.Variable]:
    counts = sorted(fronts)
    errors = np.array([fronts[count].errors[fronts[count].compromise()] for count in counts])
    enough = diminishing_returns(counts, errors[:, fronts[counts[0]].aims])
    return {
        "count": variable(["count"], np.array(counts, np.int32), "1", "number of ports"),
        "enough_ports": variable(
            [], np.nan if enough is None else float(enough), "1", "beyond which a port gains under 10 %"
        ),
        **_errors("returns_", ["count"], errors, "sigma of the compromise"),
    }


def confirmation_variables(squares: Floats) -> dict[str, xr.Variable]:
    along = ["choice", "draw"]
    return {
        "choice": xr.Variable("choice", ["compromise", "scenario"], {"long_name": "the layout"}),
        **_errors("reconstructed_", along, np.sqrt(squares[0]), "RMS error of a reconstruction"),
        **_errors("reconstructed_sigma_", along, np.sqrt(squares[1]), "its RMS sigma"),
        **_errors("solver_", along, np.sqrt(squares[2, ..., : len(QUANTITIES)]), "RMS error of the air data solver"),
    }
