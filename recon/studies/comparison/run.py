"""Several filters on one case, where there is no truth to judge them by."""

import json
from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from recon.case.case import Case, check_case
from recon.errors import ComputationError, InputError
from recon.formats.results import attributes
from recon.quantities import FLIGHT
from recon.reconstruction.run import FILTERS, check_filter, solve
from recon.runtime import Progress, silent

_DISAGREEMENT = 2.0  # sigmas, RMS


def compare(
    case: Case, *, filters: Sequence[str] | None = None, seed: int = 0, progress: Progress | None = None
) -> xr.Dataset:
    """Reconstruct a case with several filters, and give their differences from the first, in sigmas.

    Args:
        case: From `load_case`.
        filters: Two or more names; by default, all that the case allows.
        seed: For the classical method's draws.
        progress: Called with the name of the present stage and the fraction of it that is done.

    Returns each variable and its sigma against `filter` and `time`, with `<name>_difference`, and a summary against
    `filter` and `quantity`. A filter that diverges is left out, with a line in the `warnings` attribute.
    """
    check_case(case)
    if filters is None:
        filters = [name for name in FILTERS if name != "classical" or case.aerodynamics is not None]
    if isinstance(filters, str) or len(set(filters)) < max(len(filters), 2):
        raise InputError(f"filters: name two or more different ones; got {filters!r}")
    results, warnings, failures = {}, [], []
    for name in [check_filter(name) for name in filters]:
        try:
            results[name] = solve(case, name, seed=seed, progress=partial(_labelled, progress or silent, name))
        except ComputationError as error:
            failures.append(f"{name} failed: {error}")
            warnings.append(failures[-1])
        else:
            warnings += [f"{name}: {line}" for line in results[name].attrs["warnings"].splitlines()]
    if len(results) < 2:
        raise ComputationError(failures[0])

    result = _side_by_side(results)
    for name, row in zip(results, result["rms_difference"].to_numpy(), strict=True):
        if len(far := result["quantity"].to_numpy()[row > _DISAGREEMENT]):
            warnings.append(f"{name} is over {_DISAGREEMENT:g} sigmas from {next(iter(results))} in {', '.join(far)}")
    settings = json.loads(next(iter(results.values())).attrs["settings"])
    settings = {"filters": list(filters), "seed": int(seed)} | {key: settings[key] for key in ("case", "planet")}
    result.attrs = attributes("comparison", case.name, f"Reconstructed from {case.path.name}", settings, case.hashes)
    return result.assign_attrs(warnings="\n".join(warnings))


def _labelled(progress: Progress, name: str, stage: str, fraction: float) -> None:
    progress(f"{name}: {stage}", fraction)


def _side_by_side(results: dict[str, xr.Dataset]) -> xr.Dataset:
    """The filters share their data, so their errors are not independent: a difference is over the larger sigma."""
    time = next(iter(results.values()))["time"]
    aligned = [each.reindex(time=time, method="nearest") for each in results.values()]
    names = [name for name in FLIGHT if all(name in each for each in aligned)]
    result = xr.Dataset(coords={"filter": list(results), "time": time, "quantity": names})
    result["filter"].attrs["long_name"], result["quantity"].attrs["long_name"] = "filter", "what is compared"
    differences, ratios = [], []
    for name in names:
        for key in (name, f"{name}_sigma"):
            result[key] = xr.concat([each[key] for each in aligned], "filter")
        result[name].attrs["ancillary_variables"] = f"{name}_sigma"
        sigma, difference = result[f"{name}_sigma"], result[name] - result[name][0]
        if FLIGHT[name].unit == "deg":
            difference = (difference + 180) % 360 - 180
        known = xr.concat([each.get(f"{name}_determined", xr.ones_like(time)) == 1 for each in aligned], "filter")
        both = known & known[0] & (sigma > 0) & (sigma[0] > 0)
        differences.append((difference / np.maximum(sigma, sigma[0])).where(both).drop_attrs())
        ratios.append((sigma / sigma[0]).where(both).drop_attrs())
        result[f"{name}_difference"] = differences[-1].assign_attrs(
            units="1", long_name=f"{name} minus the first filter's, over the larger of their sigmas"
        )
    stacked = xr.concat(differences, "quantity")
    summaries = {
        "rms_difference": ((stacked**2).mean("time") ** 0.5, "RMS difference in sigmas"),
        "largest_difference": (abs(stacked).max("time"), "largest difference in sigmas"),
        "sigma_ratio": (xr.concat(ratios, "quantity").median("time"), "median ratio of the sigmas"),
    }
    for name, (values, meaning) in summaries.items():
        result[name] = values.transpose("filter", "quantity").assign_attrs(units="1", long_name=meaning)
    return result.assign_coords(time=time)
