"""The part of a result that is about the vehicle: its moments, stability, drag area and heating, and its database."""

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_trapezoid

from recon.case.case import Case
from recon.formats.cf import clock, flagged, measured
from recon.formats.variables import Variable
from recon.quantities import MOMENTS, PRIORS, STABILITY, VEHICLE
from recon.reconstruction.aerodynamics import stability
from recon.reconstruction.aerodynamics.moments import AirMoments, moments
from recon.reconstruction.estimation.outcome import Outcome
from recon.reconstruction.estimation.quantities import error_name
from recon.reconstruction.results.load import load_factor
from recon.runtime import Array, take
from recon.sensors.common.samples import SAME_TIME, nearest_steps
from recon.sensors.parachute import AREA_ERRORS, name_of
from recon.vehicle.database import Grid, body_moments, pitch_about_centre

_NOISIEST_MOMENT = 0.005  # of the coefficient; in thinner air none is given
# The largest sigmas that count as determined: in radians, as a share of the slope, and per radian.
_LOOSEST_TRIM, _LOOSEST_SLOPE, _LOOSEST_DAMPING = np.radians(1), 0.2, 0.3


def aerodynamic_variables(outcome: Outcome, flags: dict[str, Array]) -> dict[str, xr.Variable]:
    case = outcome.flight.case
    variables = _database(case) | _heating(outcome, flags) | _drag_area(outcome, flags)
    if (found := moments(outcome)) is None:
        return variables
    steps, ends = found.steps, case.settings.entry_shape_until - case.settings.entry.time + SAME_TIME
    usable = (found.time <= ends) & flags["dynamic_pressure"][steps]
    noise = np.median(found.noise / found.scale[:, None], axis=1)
    usable &= np.maximum.accumulate(usable & (noise < _NOISIEST_MOMENT))
    usable &= np.maximum.accumulate((usable & (noise < _NOISIEST_MOMENT))[::-1])[::-1]
    if not usable.any():
        return variables
    return variables | _moments(outcome, found, usable) | _stability(outcome, found, usable)


def _database(case: Case) -> dict[str, xr.Variable]:
    """It travels with the result, so that the result alone can update it."""
    if (aerodynamics := case.aerodynamics) is None:
        return {}
    axes = ["database_mach", "database_angle", "database_coefficient"]
    variables = measured(axes[0], axes[:1], Variable("1", "Mach numbers of the aerodynamic table"), aerodynamics.mach)
    variables |= measured(
        axes[1], axes[1:2], Variable("deg", "its total angles of attack"), aerodynamics.total_angle_of_attack
    )
    if case.pitching is not None:
        variables |= measured("database_moment_table", axes[:2], Variable("1", "its Cm"), case.pitching)
    return variables | measured("database_table", axes, Variable("1", "its CA and CN"), aerodynamics.table)


def _grid(case: Case) -> Grid | None:
    if case.aerodynamics is None or case.pitching is None:
        return None
    return *case.aerodynamics[:2], np.dstack([case.aerodynamics.table, case.pitching])


def _heating(outcome: Outcome, flags: dict[str, Array]) -> dict[str, xr.Variable]:
    """The load's sigma takes the flux's errors as one lasting error, so it is an upper bound."""
    settings, (time, rows) = outcome.flight.case.settings, outcome.flight.timeline[:2]
    if (radius := settings.vehicle.nose_radius) is None:
        return {}
    flux = np.array([part["heating"] for part in outcome.track]) * settings.planet.heating_factor(radius)
    load = cumulative_trapezoid(flux, time, initial=0)
    from_data = cumulative_trapezoid(flux[0] * flags["density"], time, initial=0) > load[0] / 2
    flux, load = flux[:, rows], load[:, rows]
    variables = flagged("heat_flux", ["time"], VEHICLE["heat_flux"], flux[0], flux[1], flags["density"][rows])
    return variables | flagged("heat_load", ["time"], VEHICLE["heat_load"], load[0], load[1], from_data[rows])


def _drag_area(outcome: Outcome, flags: dict[str, Array]) -> dict[str, xr.Variable]:
    """The drag is measured, so the area is as well known as the dynamic pressure is."""
    flight, rows = outcome.flight, outcome.flight.timeline.regular
    (value, sigma), clock = take(outcome.track, rows), flight.clock[rows]
    (area, breathing), known = np.full((2, len(rows)), np.nan), np.zeros(len(rows), bool)
    for key, parachute in flight.case.settings.parachutes().items():
        if any(each.section == key for each in flight.instruments):
            name, opened = name_of(key), parachute.is_open(clock)
            error = sum(value.get(error_name(f"{name}_{kind}"), np.zeros((1, 1)))[:, 0] for kind in AREA_ERRORS)
            area = np.where(opened, np.interp(value["mach"], *parachute.area) * np.exp(error), area)
            breathing = np.where(
                opened, sigma.get(error_name(f"{name}_oscillation"), np.zeros((1, 1)))[:, 0], breathing
            )
            known |= opened & (sigma.get(f"normalised_{name}_area_error", 1.0) < 0.5**0.5)
    if np.isnan(area).all():
        return {}
    load, load_sigma = load_factor(flight)
    relative = np.hypot(np.minimum(load_sigma / load, breathing), sigma["dynamic_pressure"] / value["dynamic_pressure"])
    relative = np.hypot(relative, flight.case.settings.vehicle.mass_relative_sigma)
    known &= flags["dynamic_pressure"][rows]
    return flagged("drag_area", ["time"], VEHICLE["drag_area"], area, area * relative, known)


def _moments(outcome: Outcome, found: AirMoments, usable: Array) -> dict[str, xr.Variable]:
    flight, rows = outcome.flight, outcome.flight.timeline.regular
    nearest = nearest_steps(found.time, flight.timeline.time[rows])
    given = usable[nearest] & (found.steps[nearest] == rows)
    variables: dict[str, xr.Variable] = {}
    for name, value, sigma in zip(MOMENTS, *(part[nearest].T for part in found.coefficients()), strict=True):
        known = given & np.isfinite(value)
        value, sigma = np.where(known, [value, sigma], np.nan)
        variables |= flagged(name, ["time"], VEHICLE[name], value, sigma, known)
    if (grid := _grid(flight.case)) is not None:
        flow = (outcome.track.value[name][rows] for name in ("mach", "angle_of_attack", "sideslip"))
        for name, values in zip(MOMENTS[1:], body_moments(grid, *flow), strict=True):
            name = f"database_{name}"
            variables |= measured(name, ["time"], PRIORS[name], np.where(given, values, np.nan))
    return variables


def _stability(outcome: Outcome, found: AirMoments, usable: Array) -> dict[str, xr.Variable]:
    if not (windows := stability.windows(outcome, found, usable)):
        return {}
    case, along = outcome.flight.case, ["stability_time"]
    each = stability.Window._make(np.array(part).T for part in zip(*windows, strict=True))
    entry, slope = case.settings.entry.time, each.pitching_moment_slope
    variables = {
        along[0]: clock(along[0], entry + found.time[each.step], "middle of a window of several cycles in pitch"),
        "stability_start": clock(along[0], entry + each.start, "start of that window"),
        "stability_end": clock(along[0], entry + each.end, "end of that window"),
    }
    variables |= measured("stability_mach", along, Variable("1", "mean Mach number of that window"), each.mach)
    pressure = Variable("Pa", "its mean dynamic pressure")
    variables |= measured("stability_dynamic_pressure", along, pressure, *each.dynamic_pressure)
    stiff = slope[1] < _LOOSEST_SLOPE * np.abs(slope[0])
    for (name, variable), loosest in zip(STABILITY.items(), (_LOOSEST_TRIM, np.inf, _LOOSEST_DAMPING), strict=True):
        value, sigma = getattr(each, name)
        variables |= flagged(name, along, variable, value, sigma, stiff & (sigma < loosest))
    frequency = Variable("Hz", "natural frequency in pitch")
    variables |= flagged("oscillation_frequency", along, frequency, *each.frequency, stiff)
    if (grid := _grid(case)) is None or case.settings.aerodynamics is None:
        return variables
    rows = zip(each.mach, each.trim_angle_of_attack[0], found.centre[each.step] / found.length, strict=True)
    tabulated = np.array([pitch_about_centre(grid, *row) for row in rows]).T
    for (name, (unit, meaning)), values in zip(STABILITY.items(), tabulated, strict=False):
        variables |= measured(f"database_{name}", along, Variable(unit, f"{meaning}, by the database"), values)
    # The frequency gives the product of dynamic pressure and slope, whatever the pressure was taken to be.
    errors, value = case.settings.aerodynamics, each.dynamic_pressure[0] * slope[0] / np.minimum(tabulated[1], -1e-9)
    relative = np.hypot(2 * each.frequency[1] / each.frequency[0], errors.slope_relative_sigma(each.mach, tabulated[1]))
    relative = np.hypot(relative, case.settings.vehicle.inertia_relative_sigma)
    pressure = Variable("Pa", "dynamic pressure from that frequency and the database's slope")
    known = stiff & (tabulated[1] < 0)
    value = np.where(tabulated[1] < 0, value, np.nan)
    return variables | flagged("oscillation_dynamic_pressure", along, pressure, value, value * relative, known)
