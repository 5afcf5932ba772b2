"""The public function that updates an aerodynamic database from flights."""

import json
from collections.abc import Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from recon.atmospheres.files.netcdf import flight_of
from recon.errors import InputError
from recon.flight_model.dynamics import LOG_MACH_SCALE
from recon.formats.cf import variable
from recon.formats.results import doubt_about_sigmas, labelled, read_result
from recon.formats.tables.sources import ReferenceTable, Sources
from recon.runtime import Floats
from recon.studies.aero_update.combination import Flown, update
from recon.studies.aero_update.flown import as_curve, case_of, forces, moment
from recon.vehicle.database import Grid, load_coefficients, tabulated

Reconstruction = str | PathLike[str] | xr.Dataset
_MOMENT = "pitching_moment"
AXES = ("axial", "normal", _MOMENT)
_MACH_STEP, _ANGLE_STEP = 0.05, np.radians(5)  # of the updated table at most, in log Mach and in angle


def update_aerodynamics(
    reconstructions: Reconstruction | Sequence[Reconstruction],
    *,
    database: str | PathLike[str] | None = None,
    shared_sigma: float = 0.0,
) -> xr.Dataset:
    """Combine flights with the database that they were reconstructed with, into CA, CN and Cm with their sigmas.

    Args:
        reconstructions: Of one or more flights of one shape, all with the same database and the same sigmas for it.
        database: That table. It is needed only for a reconstruction that does not carry it.
        shared_sigma: A further relative error that all flights share, such as one of reference area or of the gas.
    """
    if not (isinstance(shared_sigma, Real) and 0 <= shared_sigma <= 1):
        raise InputError(f"shared_sigma: must be a fraction from 0 to 1; got {shared_sigma!r}")
    sources = Sources(Path("sources"))
    flights = _distinct(reconstructions, sources)
    (mach, angles, table), priors = _database(flights, database, sources)
    flown: dict[str, list[Flown]] = {axis: [] for axis in AXES}
    unit = float(np.abs(table[..., 2]).mean())  # of Cm, in which its errors are relative ones
    for name, result in flights.items():
        found = forces(result, (mach, angles, table))
        if (turning := moment(result, (mach, angles, table), unit)) is not None:
            found[_MOMENT] = turning
        for axis, each in found.items():
            flown[axis].append(each)
        if "axial" not in found:
            cause = (
                "its data did not determine CA"
                if "fads_time" in result or "density_sensor_time" in result
                else "it has no pressure ports, so it cannot separate CA from density"
            )
            sources.doubts.append(f"{name}: {cause}, and it leaves the prior {'of the forces ' * bool(found)}as it is")
        if found:
            sources.doubts += doubt_about_sigmas(result, name)
    knots, directions = mach, angles
    if reached := [each for axis in AXES for each in flown[axis]]:
        logs = np.log(np.concatenate([each.mach for each in reached]))
        more = np.exp(
            _MACH_STEP
            * np.arange((logs.min() - LOG_MACH_SCALE) // _MACH_STEP, (logs.max() + LOG_MACH_SCALE) / _MACH_STEP)
        )
        knots = np.union1d(mach, np.round(more[(more > mach[0]) | (len(mach) == 1)], 3))
        if len(angles) > 1:
            directions = np.unique(np.append(angles, np.arange(0, angles[-1], _ANGLE_STEP)).round(12))
    values = tabulated((mach, angles, table), *np.meshgrid(knots, directions, indexing="ij"))
    along = ["mach", "total_angle_of_attack"]
    variables = {
        "mach": variable(along[:1], knots, "1", "Mach number"),
        along[1]: variable(along[1:], np.degrees(directions), "degree", "total angle of attack"),
        "flown_angle": variable(
            along[:1],
            np.degrees(_flown_angles(flown["axial"] or flown[_MOMENT], knots)),
            "degree",
            "the flights' mean angle of attack, at or near this Mach number",
        ),
    }
    for number, axis in enumerate(AXES if table[..., 2].any() else AXES[:2]):
        prior, name = np.interp(knots, priors[axis]["mach"], priors[axis]["value"]), f"{axis}_coefficient"
        # A table without angles holds at the angle that was flown.
        days = flown[axis] if len(angles) > 1 else [each._replace(angle=0 * each.angle) for each in flown[axis]]
        before, prior = values[..., number], prior / (unit if axis == _MOMENT else 1.0)
        error, sigma, excess = update(
            days, np.maximum(knots, 1e-3), directions, prior, LOG_MACH_SCALE, float(shared_sigma)
        )
        size, change = np.abs(before), before * error
        if axis == _MOMENT:  # its error adds to it, but a body of revolution has none at zero angle
            share = np.minimum(directions / np.maximum(_flown_angles(days, knots), 1e-9)[:, None], 1.0)
            size, change, sigma = unit + 0 * before, unit * error * share, np.hypot(sigma, error * (1 - share))
        variables |= {
            name: variable(
                along, before + change, "1", f"{axis.replace('_', ' ')}{' force' * (axis != _MOMENT)} coefficient"
            ),
            f"{name}_sigma": variable(along, size * sigma, "1", "its sigma"),
            f"prior_{name}": variable(along, before, "1", "as the database had it"),
            f"prior_{name}_sigma": variable(along, size * prior[:, None], "1", "its sigma"),
        }
        if excess.max() > 1:
            where = f"on the {axis.replace('_', ' ')} coefficient near Mach {knots[excess.argmax()]:.3g}"
            sources.doubts.append(f"the flights disagree {where}, so its sigma includes their scatter")
    result = xr.Dataset(variables, attrs={"flights": len(flown["axial"])})
    title = f"Aerodynamics after {len(flights)} flight{'s' * (len(flights) > 1)}"
    return labelled(result, "aerodynamics", title, {"shared_sigma": float(shared_sigma)}, sources)


def _distinct(given: Reconstruction | Sequence[Reconstruction], sources: Sources) -> dict[str, xr.Dataset]:
    flights: dict[str, xr.Dataset] = {}
    for number, each in enumerate([given] if isinstance(given, str | PathLike | xr.Dataset) else given, 1):
        result = read_result(each, "reconstruction")
        name = f"reconstruction {number}" if isinstance(each, xr.Dataset) else str(each)
        if not isinstance(each, xr.Dataset):
            sources.record(Path(each) / "reconstruction.nc" if Path(each).is_dir() else Path(each))
        sources.hashes |= {f"{name}: {key}": value for key, value in json.loads(result.attrs["input_hashes"]).items()}
        if flight_of(result) in map(flight_of, flights.values()):
            sources.doubts.append(f"{name}: this flight has been counted already, and was not counted again")
        else:
            flights[name] = result
    if not flights:
        raise InputError("reconstructions: give one or more")
    return flights


def _stated(result: xr.Dataset, key: str) -> Any:
    """A sigma of the database, as it was before the flight's data widened it."""
    curve, name = case_of(result)["aerodynamics"][key], f"aerodynamics.{key}"
    if name not in result.indexes.get("learnt", ()):
        return curve
    return curve | {"value": [float(result["learnt_from"].sel(learnt=name))] * len(curve["value"])}


def _database(
    flights: dict[str, xr.Dataset], file: str | PathLike[str] | None, sources: Sources
) -> tuple[Grid, dict[str, Any]]:
    """With its sigmas against Mach."""
    given, found = None if file is None else load_coefficients(sources, ReferenceTable(file=str(file))), []
    for name, result in flights.items():
        if case_of(result)["aerodynamics"] is None:
            raise InputError(f"{name}: its case had no [aerodynamics], so there is no database to update")
        if "database_table" in result:
            table = result["database_table"].to_numpy()
            table = np.dstack([table, result.get("database_moment_table", 0 * table[..., 0])])
            grid = result["database_mach"].to_numpy(), np.radians(result["database_angle"].to_numpy()), table
        elif (grid := given) is None:  # type: ignore[assignment]
            raise InputError(f"{name}: it does not carry its aerodynamic table; give that as --database")
        sigmas = {axis: _stated(result, f"{axis}_relative_sigma") for axis in AXES[:2]}
        found.append((grid, sigmas | {_MOMENT: as_curve(case_of(result)["aerodynamics"].get("moment_sigma", 0.0))}))
        whole = next((each for each in found if each[0][2][..., 2].any()), found[0])  # a stored result may lack Cm
        if not (_agree(grid, given or whole[0]) and all(sigmas[axis] == found[0][1][axis] for axis in sigmas)):
            raise InputError(
                f"{name}: it was reconstructed with another database, or other sigmas for it; use one for all flights"
            )
    return given or whole[0], whole[1]


def _agree(grid: Grid, other: Grid) -> bool:
    count = 2 + (grid[2][..., 2].any() and other[2][..., 2].any())
    ours, theirs = ((*each[:2], each[2][..., :count]) for each in (grid, other))
    return all(a.shape == b.shape and np.allclose(a, b, 1e-6) for a, b in zip(ours, theirs, strict=True))


def _flown_angles(flights: list[Flown], knots: Floats) -> Floats:
    angles = [flight.angle[np.abs(flight.mach - knots[:, None]).argmin(axis=1)] for flight in flights]
    return np.asarray(np.mean(angles, axis=0)) if flights else 0 * knots
