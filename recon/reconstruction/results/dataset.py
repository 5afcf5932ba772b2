"""An outcome as the dataset that users get. docs/reference/results.md describes it."""

from typing import Any

import numpy as np
import xarray as xr

from recon.formats import cf
from recon.formats.cf import clock, flagged, measured, time_axis
from recon.formats.results import attributes
from recon.formats.variables import Variable
from recon.quantities import FLIGHT, GEODETIC, LOAD, PRIORS, VEHICLE
from recon.reconstruction.diagnosis.causes import Diagnosis
from recon.reconstruction.estimation.outcome import Outcome
from recon.reconstruction.estimation.quantities import Track
from recon.reconstruction.results.aerodynamics import aerodynamic_variables
from recon.reconstruction.results.determined import determined
from recon.reconstruction.results.errors import budget_variables, error_variables, learnt_variables
from recon.reconstruction.results.events import with_events
from recon.reconstruction.results.innovations import air_data_variables, innovation_variables, rejection_variables
from recon.reconstruction.results.load import load_factor
from recon.reconstruction.results.profiles import profile_variables
from recon.reconstruction.results.samples import sample_variables
from recon.reconstruction.results.warnings import result_warnings
from recon.reconstruction.screening import rejections
from recon.runtime import Array

_MOLAR_MASS_SIGMA = 0.2  # of its fall from that of the mixed air
_FORWARD = ("altitude", "speed", "flight_path_angle", "density", "angle_of_attack", "sideslip")


def build_dataset(
    outcome: Outcome, options: dict[str, Any], doubts: list[str], diagnosis: Diagnosis, with_samples: bool
) -> xr.Dataset:
    outcome = _without_unmodelled(outcome)
    flight, case, flags = outcome.flight, outcome.flight.case, determined(outcome)
    variables = {"time": time_axis(flight.clock[flight.timeline.regular])}
    variables |= _flight(outcome, flags) | profile_variables(outcome, flags["density"])
    variables |= measured("load_factor", ["time"], LOAD["load_factor"], *load_factor(flight)) | _forward(
        outcome, variables
    )
    variables |= aerodynamic_variables(outcome, flags) | _covariances(outcome)
    if with_samples:
        variables |= sample_variables(outcome)
    checks, left_out = None, rejections.rejections(flight, outcome.innovations)
    if outcome.innovations is not None:
        checks = flight.checks(outcome.innovations)
        variables |= innovation_variables(outcome, checks) | error_variables(outcome) | air_data_variables(outcome)
        variables |= learnt_variables(flight) | budget_variables(outcome, flags)
    variables |= rejection_variables(left_out)
    warnings = [*doubts, *rejections.describe(flight, left_out), *result_warnings(outcome, checks, diagnosis)]
    settings = options | {"case": case.settings.model_dump(), "planet": case.planet._asdict()}
    common = attributes("reconstruction", case.name, f"Reconstructed from {case.path.name}", settings, case.hashes)
    return with_events(xr.Dataset(variables, attrs=common)).assign_attrs(
        filter=options["filter"],
        planet=case.settings.planet.name,
        datum_radius=case.planet.datum_radius,
        warnings="\n".join(warnings),
        likely_cause=diagnosis.likely_cause,
    )


def _without_unmodelled(outcome: Outcome) -> Outcome:
    """A quantity that only an error term gives would otherwise be zero, with a sigma of zero, when that term is."""
    flight, absent = outcome.flight, set()
    if not {"vertical_wind", "turbulence"} & flight.terms.keys():
        absent.add("wind_down")
    if flight.prior.mean.body_to_inertial is None and "incidence" not in flight.terms:
        absent |= {"angle_of_attack", "sideslip"}
    kept = ({name: part[name] for name in part if name not in absent} for part in outcome.track)
    return outcome._replace(track=Track(*kept))


def _flight(outcome: Outcome, flags: dict[str, Array]) -> dict[str, xr.Variable]:
    timeline, (value, sigma) = outcome.flight.timeline, outcome.track
    # The molar mass is the planet's usual one, and no sensor here measures it.
    lightness = _MOLAR_MASS_SIGMA * (1 / value["molar_mass_ratio"] - 1) * value["temperature"]
    sigma = sigma | {"temperature": np.hypot(sigma["temperature"], lightness)}
    valid, database = outcome.flight.case.database_is_valid(timeline.time), outcome.flight.case.aerodynamics
    variables: dict[str, xr.Variable] = {}
    settings = outcome.flight.case.settings
    geodetic = settings.entry.height or any(sensor.is_geodetic() for sensor in settings.sensors().values())
    lateral = database and database.table[..., 1].any()
    for name, variable in (
        FLIGHT | (GEODETIC if geodetic or settings.planet.is_giant else {}) | VEHICLE | PRIORS
    ).items():
        if name not in value or (name.endswith(("normal_coefficient", "side_coefficient")) and not lateral):
            continue
        # Once the database no longer describes the vehicle, it has no coefficients.
        keep = valid if name.endswith("_coefficient") else np.ones_like(valid)
        values, sigmas = (np.where(keep, part[name], np.nan)[timeline.regular] for part in (value, sigma))
        parts = name, ["time"], variable, values, None if name in PRIORS else _capped(variable, sigmas)
        variables |= flagged(*parts, (flags[name] & keep)[timeline.regular]) if name in flags else measured(*parts)
    return variables


def _forward(outcome: Outcome, given: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
    if outcome.forward is None:
        return {}
    steps, (value, sigma) = outcome.forward
    variables = {"forward_time": clock("forward_time", outcome.flight.clock[steps], "time of each forward estimate")}
    for name in (name for name in _FORWARD if name in given):
        variable = Variable(FLIGHT[name].unit, f"{FLIGHT[name].meaning}, from the forward filter, prior included")
        variables |= measured(
            f"forward_{name}", ["forward_time"], variable, value[name], _capped(variable, sigma[name])
        )
    return variables


def _covariances(outcome: Outcome) -> dict[str, xr.Variable]:
    """Of position and velocity in inertial axes, about once a second."""
    if outcome.path_covariance is None:
        return {}
    time, regular = outcome.flight.timeline.time, outcome.flight.timeline.regular
    steps = np.union1d(regular[np.unique(np.floor(time[regular] + 1e-6), return_index=True)[1]], regular[-1])
    whole, dimensions = outcome.path_covariance[steps], ["covariance_time", "inertial_axis", "inertial_axis_2"]
    parts = {
        "position": (whole[:, :3, :3], "m^2", "position"),
        "cross": (whole[:, :3, 3:], "m^2/s", "position, along the first axis, with velocity"),
        "velocity": (whole[:, 3:, 3:], "m^2/s^2", "velocity"),
    }
    return {
        f"{name}_covariance": cf.variable(dimensions, values, unit, f"covariance of {meaning}, in inertial axes")
        for name, (values, unit, meaning) in parts.items()
    } | {"covariance_time": clock("covariance_time", outcome.flight.clock[steps], "time of each covariance")}


def _capped(variable: Variable, sigma: Array) -> Array:
    """In vertical flight, azimuth, yaw and roll have no meaning, and their sigmas no bound."""
    return np.minimum(sigma, np.pi) if variable.unit == "deg" else sigma
