"""The part of a result that is against altitude: the measured density profiles, and the as-flown atmosphere."""

import numpy as np
import xarray as xr

from recon.formats.cf import clock, flag, measured
from recon.formats.variables import Variable
from recon.quantities import FLIGHT
from recon.reconstruction.estimation.density_profile import density_profile, level_spacing
from recon.reconstruction.estimation.outcome import Outcome
from recon.reconstruction.results.as_flown import as_flown
from recon.runtime import Array


def profile_variables(outcome: Outcome, usable: Array) -> dict[str, xr.Variable]:
    """Of a pass that climbs out again by a scale height or more, each leg has its own profile."""
    altitude, variables = outcome.track.value["altitude"], _as_flown(outcome, usable)
    lowest = int(altitude.argmin())
    if min(altitude[0], altitude[-1]) < altitude[lowest] + outcome.flight.scale_height:
        return variables | _leg(outcome, usable, "profile", "log_density_covariance")
    inbound = np.arange(len(altitude)) < lowest
    variables |= _leg(outcome, usable & inbound, "profile", "log_density_covariance")
    return variables | _leg(outcome, usable & ~inbound, "outbound", "outbound_log_density_covariance")


def _leg(outcome: Outcome, usable: Array, prefix: str, covariance_name: str) -> dict[str, xr.Variable]:
    flight, value = outcome.flight, outcome.track.value
    series = flight.clock, value["altitude"], value["density"]
    spacing = level_spacing(flight.scale_height)
    profile = density_profile(*series, outcome.crossings, outcome.log_density_covariance, usable, spacing)
    levels, sigma = [f"{prefix}_altitude", f"{prefix}_altitude_2"], np.sqrt(np.diag(profile.log_covariance))
    density = Variable("kg/m^3", "density at a given altitude")
    covariance = Variable("1", "covariance of log density between altitudes")
    variables = {f"{prefix}_time": clock(levels[0], profile.time, "time at which the altitude was passed")}
    for name in levels:
        variables |= measured(name, [name], FLIGHT["altitude"], profile.altitude)
    variables |= measured(f"{prefix}_density", levels[:1], density, profile.density, profile.density * sigma)
    return variables | measured(covariance_name, levels, covariance, profile.log_covariance)


def _as_flown(outcome: Outcome, usable: Array) -> dict[str, xr.Variable]:
    column, along = as_flown(outcome, usable), ["as_flown_altitude"]
    variables = measured(along[0], along, FLIGHT["altitude"], column.altitude)
    for name, (value, sigma) in column.quantities.items():
        variable = Variable(FLIGHT[name].unit, f"{FLIGHT[name].meaning}, of the as-flown atmosphere")
        variables |= measured(f"as_flown_{name}", along, variable, value, sigma)
    meaning = "whether the data determine the density at this altitude"
    return variables | {"as_flown_determined": flag(along, column.determined, meaning, "mostly_prior determined")}
