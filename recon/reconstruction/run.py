"""A reconstruction, from top to bottom."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from recon.case.case import Case, check_case
from recon.compilation.xla import preloading
from recon.errors import ComputationError, InputError, choose
from recon.filters.passes import KALMAN_FILTERS
from recon.reconstruction.diagnosis.causes import diagnose
from recon.reconstruction.diagnosis.twin import needed_errors
from recon.reconstruction.estimation import classical, divergence
from recon.reconstruction.estimation.passes import Method
from recon.reconstruction.estimation.start import finish, start
from recon.reconstruction.flight import Flight, prepare
from recon.reconstruction.screening.input_checks import input_warnings
from recon.reconstruction.screening.predictions import prediction_warnings
from recon.reconstruction.screening.stuck import without_stuck
from recon.runtime import Progress, check_count, check_seed, numerics, silent

if TYPE_CHECKING:
    import xarray as xr

FILTERS = (*KALMAN_FILTERS, "classical")
_MOST_ITERATIONS = 50


def reconstruct(
    case: Case,
    *,
    filter: str = "ekf",
    smoothing: bool = True,
    iterations: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> "xr.Dataset":
    """Reconstruct the trajectory, the atmosphere and the aerodynamic coefficients, each with its sigma.

    Args:
        case: From `load_case`.
        filter: "ekf", "ukf", "adaptive", or "classical" for the drag-only method with Monte Carlo sigmas.
        smoothing: If false, each estimate uses only the measurements up to its own time.
        iterations: Passes of the filter and smoother, each linearised about the last. By default two, and up to five
            if the estimate has not converged. The first of several takes two samples a second from each sensor.
        seed: For the classical method's draws.
        progress: Called with the name of the present stage and the fraction of it that is done.

    Raises InputError for bad input, and ComputationError if the filter diverges. Anything that weakens the result
    is issued as a UserWarning and kept in its `warnings` attribute.
    """
    result = solve(case, filter, smoothing, iterations, seed, progress or silent, full=True)
    for doubt in result.attrs["warnings"].splitlines():
        warnings.warn(doubt, stacklevel=2)
    return result


def solve(
    case: Case,
    filter: str,
    smoothing: bool = True,
    iterations: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
    full: bool = False,
) -> "xr.Dataset":
    """`reconstruct`, leaving the warnings to the caller.

    Only a `full` result has the error budget and the samples. They take time, and a study has no use for them.
    """
    check_case(case)
    check_seed(seed)
    method = _method(filter, smoothing, iterations)._replace(budget=full)
    options: dict[str, Any] = {"filter": filter, "smoothing": method.smoothing}
    # Overflow on the way to a divergence is reported as that divergence.
    with numerics(), preloading(_load_results), np.errstate(all="ignore"):
        # Read: bridge and integrate the IMU, and set up the state and each sensor's model.
        flight = prepare(classical.imu_alone(case) if filter == "classical" else case)

        # Screen: find the faults that show without a filter.
        flight, doubts = without_stuck(flight), input_warnings(flight)

        with _explained(None if filter == "classical" else flight, doubts, progress):
            if filter == "classical":
                outcome = classical.estimate(flight, seed, progress)
                options |= {"seed": int(seed), "members": classical.MEMBERS}
            else:
                # Start: find a path to linearise about.
                plan = start(flight, method, progress)

                # Iterate: filter and smooth every sample, until there is no reason to do so again.
                outcome = finish(flight, plan, progress)
            divergence.require_plausible(outcome)

        # Diagnose: if the data do not fit, find the likely cause.
        diagnosis = diagnose(outcome, progress)

        # Summarise: the quantities, their sigmas and flags, the checks of the fit, and the warnings.
        from recon.reconstruction.results.dataset import build_dataset

        result = build_dataset(outcome, options | {"iterations": outcome.passes}, doubts, diagnosis, full)
        if result.attrs["warnings"] and filter != "classical":  # a flight that fits needs no rougher test
            result.attrs["warnings"] = "\n".join([*prediction_warnings(flight), result.attrs["warnings"]])
        return result


def check_filter(name: str) -> str:
    choose("filter", name, FILTERS)
    return name


def _load_results() -> None:
    """Nothing needs xarray until the filter has run, and Python is idle while it does.

    This runs on another thread, so it must not use xarray, which would import Dask. SciPy looks for Dask's arrays
    among the loaded modules, and fails on one that is half imported.
    """
    import_module("recon.reconstruction.results.dataset")
    import_module("netCDF4")


def _method(filter: str, smoothing: bool, iterations: int | None) -> Method:
    smoothing = check_filter(filter) != "classical" and bool(smoothing)
    if iterations is None and not smoothing:
        iterations = 1
    if iterations is not None:
        check_count("iterations", iterations, 1, _MOST_ITERATIONS)
    if iterations != 1 and not smoothing:
        raise InputError("iterations: more than one needs a Kalman filter with smoothing")
    return Method(filter, smoothing, iterations)


@contextmanager
def _explained(flight: Flight | None, doubts: list[str], progress: Progress) -> Iterator[None]:
    """Adds its likely cause to a failure; or the doubts, because one of them is then often that cause."""
    try:
        yield
    except ComputationError as error:
        doubts = doubts + ([] if flight is None else prediction_warnings(flight))
        cause = "" if flight is None or doubts else needed_errors(flight, progress)
        message = str(error) + f" The likely cause is {cause}." * bool(cause)
        raise ComputationError(" Also, ".join([message, *(f"{doubt}." for doubt in doubts)])) from None
