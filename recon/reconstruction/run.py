"""The front door of reconstruction."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from recon.errors import ComputationError, InputError
from recon.io.case import Case, check_case
from recon.io.text import nearest
from recon.reconstruction import classical, divergence, kalman
from recon.reconstruction.dataset import build_dataset
from recon.reconstruction.flight import prepare
from recon.reconstruction.suspicions import suspicions
from recon.runtime import Progress, check_count, check_seed, numerics, silent

FILTERS = (*kalman.KALMAN_FILTERS, "classical")
_MOST_ITERATIONS = 50


def reconstruct(
    case: Case,
    *,
    filter: str = "ekf",
    smoothing: bool = True,
    iterations: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Reconstruct the trajectory, the atmosphere and the aerodynamic coefficients, each with its sigma.

    Args:
        case: From `load_case`.
        filter: "ekf", "ukf", "adaptive", or "classical" for the drag-only method with Monte Carlo sigmas.
        smoothing: If false, each estimate uses only the measurements up to its own time.
        iterations: Passes of the filter and smoother, each linearised about the last. By default two, and up to five
            if the estimate has not settled. The first of several takes two samples a second from each sensor.
        seed: For the classical method's draws.
        progress: Called with the name of the present stage and the fraction of it that is done.

    Raises InputError for bad input, and ComputationError if the filter diverges. Anything that weakens the result
    is issued as a UserWarning and kept in its `warnings` attribute.
    """
    result = solve(case, filter, smoothing, iterations, seed, progress or silent)
    for doubt in result.attrs["warnings"].splitlines():
        warnings.warn(doubt, stacklevel=2)
    return result


def check_filter(name: str) -> str:
    if name not in FILTERS:
        raise InputError(f"filter: {name!r} is not known; {nearest(str(name), FILTERS)}")
    return name


def solve(
    case: Case,
    filter: str,
    smoothing: bool = True,
    iterations: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> xr.Dataset:
    """`reconstruct`, leaving the warnings to the caller."""
    check_case(case)
    check_filter(filter)
    check_seed(seed)
    smoothing = bool(smoothing) and filter != "classical"
    if iterations is None and not smoothing:
        iterations = 1
    if iterations is not None:
        check_count("iterations", iterations, 1, _MOST_ITERATIONS)
    if iterations != 1 and not smoothing:
        raise InputError("iterations: more than one needs a Kalman filter with smoothing")

    options: dict[str, Any] = {"filter": filter, "smoothing": smoothing}
    # Overflow on the way to a divergence is reported as that divergence.
    with numerics(), np.errstate(all="ignore"):
        flight = prepare(classical.imu_alone(case) if filter == "classical" else case)
        doubts = suspicions(flight)
        try:
            if filter == "classical":
                outcome = classical.estimate(flight, seed, progress)
                options |= {"seed": int(seed), "members": classical.MEMBERS}
            else:
                outcome = kalman.estimate(flight, filter, smoothing, iterations, progress)
            divergence.require_plausible(outcome)
        except ComputationError as error:
            raise ComputationError(" Also, ".join([str(error), *(f"{doubt}." for doubt in doubts)])) from None
        return build_dataset(outcome, options | {"iterations": outcome.passes}, doubts)
