"""The explorer of a reconstruction, with or without a second one laid over it."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from recon.quantities import MOMENTS, SERIES, vertical
from recon.reconstruction.explorer.sensors import fit_panels, stretches_of, table_panels, unit_of
from recon.reconstruction.explorer.view import Panel, Trace, Track, View
from recon.reconstruction.report import summary
from recon.reconstruction.report.flight_plots import determined, without_jumps
from recon.reconstruction.report.verdict import verdict
from recon.reconstruction.results.events import with_events

_GROUPS = {
    "Trajectory": "altitude geodetic_height latitude geodetic_latitude longitude speed flight_path_angle azimuth "
    "load_factor",
    "Atmosphere": "density_over_prior density pressure temperature wind_north wind_east wind_down",
    "Attitude": "angle_of_attack sideslip bank_angle yaw pitch roll",
    "Aerodynamics": "dynamic_pressure mach axial_coefficient normal_coefficient side_coefficient "
    f"{' '.join(MOMENTS)} drag_area heat_flux heat_load",
}
_SHOWN = ("density_over_prior", "angle_of_attack")
_BESIDE = {"prior": "Prior", "database": "Database", "forward": "Forward filter", "air_data": "Ports alone"}


def result_view(results: list[xr.Dataset], labels: list[str]) -> View:
    first, *others = results = [with_events(result) for result in results]
    start, height, notes = float(first["time"][0]), vertical(first), []
    stretches = stretches_of(first, start)
    sensors = [*fit_panels(first, start, stretches), *table_panels(first, start, stretches, shown=False)]
    names = labels if others else ["Estimate"]
    panels = [*_quantities(first, start, names[0]), *sensors, *_errors(first, start)]
    tracks = [_track(first, start, labels[0], height)]
    if summary.sensors(first) and "imu_raw" not in first:
        notes.append("This result does not keep its samples. Reconstruct the case again to see them over the fit.")
    for second in others:
        origin = start
        if second["time"][0] >= first["time"][-1] or second["time"][-1] <= start:
            origin = float(second["time"][0])
            notes.append(
                f"The two clocks do not overlap, so {labels[1]} is drawn against the time since its own entry."
            )
        if height not in second:
            tracks[0] = _track(first, start, labels[0], height := "altitude")
        if second.attrs["datum_radius"] != first.attrs["datum_radius"]:
            notes.append("The two altitudes are above different datums.")
        tracks.append(_track(second, origin, labels[1], height))
        laid = [*_quantities(second, origin, names[1]), *fit_panels(second, origin, []), *_errors(second, origin)]
        panels = _overlaid(panels, laid)
    method = "; ".join(
        f"{label}: " * bool(others) + summary.method(result) for label, result in zip(labels, results, strict=True)
    )
    verdicts = [(verdict(result), result.attrs["warnings"].splitlines()) for result in results]
    return View(first.attrs["title"], method, verdicts, start, tracks, panels, stretches, notes)


def _track(result: xr.Dataset, start: float, label: str, height: str) -> Track:
    axes = {"altitude": result[height].to_numpy() / 1000, "mach": result["mach"].to_numpy()}
    events = result.indexes.get("event", ())
    named = [(summary.event_title(name), float(result["event_time"].sel(event=name)) - start) for name in events]
    return Track(label, result["time"].to_numpy() - start, axes, named)


def _quantities(result: xr.Dataset, start: float, label: str) -> Iterator[Panel]:
    time = result["time"].to_numpy() - start
    for group, names in _GROUPS.items():
        for name in names.split():
            if (key := name.removesuffix("_over_prior")) not in result or not result[key].count():
                continue
            value, sigma, unit = result[key].to_numpy(), result[f"{key}_sigma"].to_numpy(), unit_of(result[key])
            beside = list(_beside(result, key, start))
            if key != name:
                prior = result[f"prior_{key}"].to_numpy()
                value, sigma, unit, beside = (
                    value / prior,
                    sigma / prior,
                    "",
                    [Trace("reference", "Prior", time, prior**0)],
                )
            elif unit == "deg" and not np.isnan(value).any():
                value = without_jumps(value)
            traces = [Trace("estimate", label, time, value, sigma, determined(result, key)), *beside]
            spans_decades = name in ("density", "pressure") and np.nanmax(value) > 10 * np.nanmin(value)
            shown = name in (vertical(result), *_SHOWN)
            yield Panel(
                name,
                group,
                _title(name),
                "Earth g" if name == "load_factor" else unit,
                traces,
                bool(spans_decades),
                shown,
            )


def _beside(result: xr.Dataset, name: str, start: float) -> Iterator[Trace]:
    """The inputs, and the other estimates, that a result has of the same quantity."""
    for prefix, label in _BESIDE.items():
        if (other := result.get(f"{prefix}_{name}")) is not None:
            time, value = result[other.dims[0]].to_numpy() - start, other.to_numpy()
            if prefix == "air_data":
                yield Trace("samples", label, time, value, hidden=True)
            else:
                yield Trace("reference", label, time, value, hidden=prefix == "forward")


def _errors(result: xr.Dataset, start: float) -> Iterator[Panel]:
    """Those that wander along the flight."""
    time = result["time"].to_numpy() - start
    for name, error in result.items():
        if "time" in error.dims and name not in SERIES and f"{name}_sigma" in result:
            names = map(str, result[error.dims[1]].values) if error.ndim > 1 else ["Estimate"]
            columns = (result[key].to_numpy().reshape(len(time), -1).T for key in (name, f"{name}_sigma"))
            traces = [Trace("estimate", label, time, *parts) for label, *parts in zip(names, *columns, strict=True)]
            yield Panel(str(name), "Estimated errors", _title(str(name)), unit_of(error), traces)


def _overlaid(panels: list[Panel], laid: list[Panel]) -> list[Panel]:
    """The second result adds its estimates and its fits, but not its samples."""
    merged = {panel.name: panel for panel in panels}
    for panel in laid:
        if traces := [trace._replace(flight=1) for trace in panel.traces if trace.kind in ("estimate", "fit")]:
            under = merged.get(panel.name, panel._replace(traces=[], shown=False))
            merged[panel.name] = under._replace(traces=under.traces + traces)
    return list(merged.values())


def _title(name: str) -> str:
    return summary.title(name.replace("_over_", "_over_the_")) + " number" * (name == "mach")
