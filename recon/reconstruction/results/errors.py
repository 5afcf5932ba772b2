"""The part of a result that is about errors: their estimates, the sizes that were learnt, and the budget."""

import numpy as np
import xarray as xr

from recon.formats.cf import clock, flag, measured, variable
from recon.formats.sizes import unit_of
from recon.reconstruction.error_terms import REPORTED
from recon.reconstruction.estimation.outcome import Outcome
from recon.reconstruction.estimation.quantities import error_name
from recon.reconstruction.flight import Flight
from recon.runtime import Array
from recon.sensors.common.sensor import clock_term

_DIMENSIONS = {"axis": "axis of the IMU", "direction": "local direction", "lateral_axis": "body axis", "port": "port"}


def error_variables(outcome: Outcome) -> dict[str, xr.Variable]:
    """A constant error is given once, as it stands at the end of the flight."""
    flight, (value, sigma), reported = outcome.flight, outcome.track, dict(REPORTED)
    for key, sensor in flight.case.settings.sensors().items():
        reported |= sensor.variables(key)
    variables: dict[str, xr.Variable] = {}
    owners = {term.name: instrument for instrument in flight.instruments for term in instrument.error_terms}
    searched = set(map(clock_term, flight.case.found_offsets))  # their means come from the data, and are no priors
    for name, term in flight.terms.items():
        if name not in reported:
            continue
        dimensions, rows = (["time"], flight.timeline.regular) if term.wanders_with else ([], -1)
        values = value[error_name(name)] + term.mean
        sigmas = sigma[error_name(name)]
        owner = owners.get(name)
        along = term.along
        if owner is not None and owner.ground is not None and term.wanders_with == "footprint":
            looking: Array = ~np.isnan(owner.readings).all(axis=1)
            looking = np.maximum.accumulate(looking) & np.maximum.accumulate(looking[::-1])[::-1]
            scale = np.where(
                looking[:, None] & np.isfinite(owner.ground.sigma), owner.ground.sigma / term.sigma, np.nan
            )
            values, sigmas = values * scale, sigmas * scale
        values, sigmas = values[rows], sigmas[rows]
        if along is None and owner is None and (term.size == 3 or name.startswith("accelerometer")):
            along = "axis", "xyz"[: term.size]
        if along is not None:
            variables[along[0]] = xr.Variable(along[0], list(along[1]), {"long_name": _DIMENSIONS[along[0]]})
            dimensions.append(along[0])
        elif owner is not None and term.size == len(owner.channels):
            dimensions.append(f"{owner.name}_channel")
        else:  # shared by its channels
            values, sigmas = values[..., 0], sigmas[..., 0]
        variables |= measured(name, dimensions, reported[name], values, sigmas)
        if not term.wanders_with:
            variables[name].attrs["prior_sigma"] = float(
                flight.model.errors.sigmas[name].values[0] * reported[name].factor
            )
            if term.mean and name not in searched:
                variables[name].attrs["prior_mean"] = float(term.mean * reported[name].factor)
    return variables


def learnt_variables(flight: Flight) -> dict[str, xr.Variable]:
    """The sizes that the data refuted, in SI units and radians, as in the `settings` attribute."""
    keys = [key for key, before in flight.widened.items() if flight.size(key) != before]
    if not keys:
        return {}
    units = [unit_of(flight.case.settings, key) or "1" for key in keys]
    return {
        "learnt": xr.Variable("learnt", keys, {"long_name": "key of a sigma that the data showed to be too small"}),
        "learnt_unit": xr.Variable("learnt", units, {"long_name": "its unit"}),
        "learnt_from": xr.Variable("learnt", [flight.widened[key] for key in keys], {"long_name": "its typical value"}),
        "learnt_to": xr.Variable(
            "learnt", [flight.size(key) for key in keys], {"long_name": "the value that was used"}
        ),
    }


def budget_variables(outcome: Outcome, determined: dict[str, Array]) -> dict[str, xr.Variable]:
    if (budget := outcome.budget) is None:
        return {}
    flight, axes = outcome.flight, ["budget_time", "budget_quantity", "budget_source"]
    valid = flight.case.database_is_valid(flight.timeline.time)
    counted = np.ones(budget.share.shape[:2], bool)
    for column, name in enumerate(budget.quantities):
        exists = (valid | (name != "axial_coefficient"))[budget.steps]
        # CA's budget is wanted wherever there is drag, even if the data leave it to the database.
        known = exists & determined.get(name.replace("axial_coefficient", "density"), valid | True)[budget.steps]
        budget.share[~exists, column], counted[:, column] = np.nan, known if known.any() else exists
    weights = (counted / np.maximum(counted.sum(axis=0), 1))[..., None]
    share, unchecked = (np.sum(weights * np.nan_to_num(budget.share) * part, axis=0) for part in (1, ~budget.checked))
    meaning = "share of the quantity's variance that comes from the source"
    return {
        axes[0]: clock(axes[0], flight.clock[budget.steps], "time at which the budget was made"),
        axes[1]: xr.Variable(axes[1], budget.quantities, {"long_name": "quantity of the budget"}),
        axes[2]: xr.Variable(axes[2], budget.sources, {"long_name": "source of error, by its key where it has one"}),
        "budget_share": variable(axes, budget.share, "1", meaning),
        "budget_mean_share": variable(axes[1:], share, "1", f"mean {meaning}, where the quantity is determined"),
        "budget_checked": flag(
            axes[1:], unchecked <= share / 2, "whether the data measure the source", "assumed measured"
        ),
    }
