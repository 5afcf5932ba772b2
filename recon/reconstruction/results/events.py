"""The events of a flight, found in its result. Each value's sigma includes what the doubt about the time adds."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import median_filter

from recon.formats.cf import flag, measured
from recon.formats.variables import Variable
from recon.quantities import SERIES, vertical
from recon.runtime import Array, Floats
from recon.sensors.common.faults import runs

QUANTITIES = ("altitude", "geodetic_height", "speed", "mach", "dynamic_pressure", "load_factor", "heat_flux")
# A parachute or an engine multiplies the load by _JUMP between two windows, and still by _LASTING in a third.
# A knock does not last.
_WINDOW, _JUMP, _LASTING = 2.0, 1.8, 1.3  # s
_LEAST_RISE, _LEAST_SPEED = 5.0, 10.0  # sigmas of the load; m/s
_ONSET = 0.05  # of the rise
_OPENING = 10.0  # s
_LEAST_FALL = 0.1  # of log dynamic pressure, over which the load is compared with it
_LEAST_CLIMB = 1000.0  # m, on both sides of a lowest point


class _Moment(NamedTuple):
    step: int
    weights: Floats  # of each step, as the true one
    stated: float | None = None  # its time, if the case gives that


def with_events(result: xr.Dataset) -> xr.Dataset:
    """The result with its variables along `event`, if the flight has any."""
    if "event" in result.dims or not (moments := _moments(result)):
        return result
    steps, time = [moment.step for moment in moments.values()], result["time"].to_numpy()
    weights = np.array([moment.weights / moment.weights.sum() for moment in moments.values()])
    variables = {"event": xr.Variable("event", list(moments), {"long_name": "what happened"})}

    found = np.array([moment.stated is None for moment in moments.values()])
    times = [time[moment.step] if moment.stated is None else moment.stated for moment in moments.values()]

    def add(name: str, variable: Variable, values: Floats, sigmas: Floats) -> None:
        spread = np.sum(weights * (values - values[steps, None]) ** 2, axis=1)
        # The steps are too coarse to show where between them it was.
        between = found * np.gradient(values)[steps] ** 2 / 12
        sigma = np.sqrt(sigmas[steps] ** 2 + spread + between)
        variables.update(measured(f"event_{name}", ["event"], variable, np.interp(times, time, values), sigma))

    add("time", Variable("s", "time of the event"), time, np.zeros_like(time))
    for name in (name for name in QUANTITIES if name in result):
        unit, meaning = SERIES[name]
        add(
            name,
            Variable(unit, f"{meaning}, at the event"),
            result[name].to_numpy(),
            result[f"{name}_sigma"].to_numpy(),
        )
        if (known := result.get(f"{name}_determined")) is not None:
            meaning = f"whether the data determine event_{name}"
            variables[f"event_{name}_determined"] = flag(
                ["event"], known.to_numpy()[steps], meaning, "mostly_prior determined"
            )
    return result.assign(variables)


def _moments(result: xr.Dataset) -> dict[str, _Moment]:
    time = result["time"].to_numpy()
    stated = json.loads(result.attrs.get("settings", "{}")).get("case", {}).get("events", {})
    known = {name: _at(result, moment) for name, moment in stated.items() if time[0] - 1 <= moment <= time[-1] + 1}
    for name, rise in _rises(result) if "load_factor" in result else ():
        if not any(abs(time[rise.step] - time[each.step]) < _WINDOW for each in known.values()):
            known.setdefault(name, rise)
    opened, lit, landed = (
        time[known[name].step] if name in known else np.inf for name in ("parachute", "engine_start", "touchdown")
    )
    height = result[vertical(result)].to_numpy()
    found = {
        "peak_load": _peak(result, "load_factor", time <= min(opened, lit, landed)),
        "peak_heat_flux": _peak(result, "heat_flux", time < np.inf),
        "peak_dynamic_pressure": _peak(
            result, "dynamic_pressure", result["dynamic_pressure_determined"].to_numpy() == 1
        ),
        "highest_point": _peak(result, vertical(result), time < np.inf),
        "lowest_point": _peak(result, vertical(result), time < landed, -1)
        if min(height[[0, -1]]) > height.min() + _LEAST_CLIMB
        else None,
        "parachute_peak_load": _peak(result, "load_factor", (time >= opened) & (time < opened + _OPENING)),
    } | known
    return dict(sorted(((name, each) for name, each in found.items() if each), key=lambda pair: pair[1].step))


def _peak(result: xr.Dataset, name: str, within: Array, sense: int = 1) -> _Moment | None:
    """Any step whose value is within the errors of the largest could be the true peak. One at an end is no peak."""
    if name not in result or not within.any():
        return None
    value = np.where(within, sense * result[name], -np.inf)
    if (step := int(value.argmax())) in np.flatnonzero(within)[[0, -1]]:
        return None
    sigma = max(float(result[f"{name}_sigma"][step]), 1e-12 * abs(value[step]), 1e-100)
    return _Moment(step, np.exp(-(((value[step] - value) / (2 * sigma)) ** 2)))


def _at(result: xr.Dataset, moment: float) -> _Moment:
    time = result["time"].to_numpy()
    step = int(np.abs(time - moment).argmin())
    return _Moment(step, 1.0 * (np.arange(len(time)) == step), moment)


def _rises(result: xr.Dataset) -> Iterator[tuple[str, _Moment]]:
    """The start of each sudden and lasting rise of load, in descent after the largest dynamic pressure."""
    time, load = result["time"].to_numpy(), result["load_factor"].to_numpy()
    steady = median_filter(load, int(_WINDOW / np.median(np.diff(time))) | 1, mode="nearest")
    impulse = cumulative_trapezoid(steady, time, initial=0)
    edges = time + _WINDOW * np.arange(-1, 3)[:, None]
    before, after, later = np.diff(np.interp(edges, time, impulse), axis=0) / _WINDOW
    jumps = (after > _JUMP * before) & (later > _LASTING * before)
    jumps &= later - before > _LEAST_RISE * np.median(result["load_factor_sigma"])
    jumps &= np.interp(edges[2], time, result["flight_path_angle"]) < 0
    jumps &= np.interp(edges[2], time, result["speed"]) > _LEAST_SPEED
    jumps &= edges[0] > time[result["dynamic_pressure"].to_numpy().argmax()]
    for first, _ in runs(jumps):
        rise = load[first : np.searchsorted(time, time[first] + 2 * _WINDOW) + 1] - before[first]
        halfway = first + int((rise > rise.max() / 2).argmax())
        begun = int(np.flatnonzero(load[: max(halfway, 1)] <= before[first] + _ONSET * rise.max()).max(initial=0))
        # It began before that showed, perhaps by as long as it then took to reach half its load.
        step, span = max(begun - (halfway - begun) // 3, 0), time[max(halfway, begun + 1)] - time[begun]
        weights = np.where(time <= time[begun], np.exp(-(((time - time[step]) / span) ** 2) / 2), 0.0)
        yield "parachute" if _is_drag(result, halfway) else "engine_start", _Moment(step, weights)


def _is_drag(result: xr.Dataset, step: int) -> bool:
    """Whether the load after this step falls with dynamic pressure, as drag does and thrust does not."""
    time, load, pressure = (result[name].to_numpy()[step:] for name in ("time", "load_factor", "dynamic_pressure"))
    peak = int(load[time < time[0] + _WINDOW].argmax())
    rows = np.flatnonzero((time >= time[peak]) & (time < time[peak] + _OPENING) & (pressure > pressure[peak] / 10))
    rows = rows[:: max(len(rows) // 100, 1)]
    fall, easing = (np.subtract.outer(*2 * [np.log(np.maximum(each[rows], 1e-30))]) for each in (pressure, load))
    return not (apart := fall > _LEAST_FALL).any() or bool(np.median(easing[apart] / fall[apart]) > 0.5)
