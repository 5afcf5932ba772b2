"""The few figures of a flight that the terminal and the report both show."""

import json

import numpy as np
import xarray as xr

from recon.formats.results import TOO_TIGHT
from recon.formats.variables import Variable
from recon.quantities import northward, vertical
from recon.report.text import with_sigma

_POOR_FIT = 0.001  # probability


def event_title(name: str) -> str:
    return "Parachute's peak load" if name == "parachute_peak_load" else name.replace("_", " ").capitalize()


def sensors(result: xr.Dataset) -> list[str]:
    """Those that have innovations."""
    return [str(name).removesuffix("_channel") for name in result.dims if str(name).endswith("_channel")]


def failed(result: xr.Dataset) -> list[str]:
    """The sensors whose innovations make the sigmas too small. Those that are only too small themselves do not."""
    safe = {
        line.partition(": innovations")[0] for line in result.attrs["warnings"].splitlines() if TOO_TIGHT not in line
    }
    return [name for name in sensors(result) if not result[f"{name}_consistent"].all() and name not in safe]


def learnt(result: xr.Dataset) -> str:
    """The sizes that the data refuted."""
    parts = []
    for key in result.indexes.get("learnt", ()):
        row = result.sel(learnt=key)
        shown = Variable(str(row["learnt_unit"].item()).replace("rad", "deg"), key)
        before, after = (
            f"{float(f'{shown.factor * row[name].item():.2g}'):g}" for name in ("learnt_from", "learnt_to")
        )
        parts.append(f"{key} from {before} to {after}" + ("" if shown.unit == "1" else f" {shown.unit}"))
    return "; ".join(parts)


def events(result: xr.Dataset) -> list[tuple[str, str]]:
    """Each event's own quantity, and its time."""
    own = {"peak_dynamic_pressure": ("dynamic_pressure", "Pa"), "peak_heat_flux": ("heat_flux", "W/m²")}
    own |= dict.fromkeys(("highest_point", "lowest_point"), (vertical(result), "m"))
    own |= dict.fromkeys(("peak_load", "parachute_peak_load"), ("load_factor", "g"))
    lines = []
    for event in result.indexes.get("event", ()):
        row, (name, unit) = result.sel(event=event), own.get(event, ("speed", "m/s"))
        name, unit = (name, unit) if f"event_{name}" in row else ("speed", "m/s")
        when = with_sigma(float(row["event_time"] - result["time"][0]), float(row["event_time_sigma"]), "s")
        lines.append((event_title(event), f"{_at(row, f'event_{name}', unit)}, {when} in"))
    return lines


def method(result: xr.Dataset) -> str:
    settings = json.loads(result.attrs["settings"])
    if settings["filter"] == "classical":
        return f"Classical drag-only method, with sigmas from {settings['members']} Monte Carlo members"
    manner = " with Fraser-Potter smoothing" if settings["smoothing"] else ", forward only"
    return ("Adaptive EKF" if settings["filter"] == "adaptive" else str(settings["filter"]).upper()) + manner


def headlines(result: xr.Dataset) -> list[tuple[str, str]]:
    """Labels and their values, with one sigma."""

    time, last = result["time"].to_numpy(), result.isel(time=-1)
    lines = [("Flight", f"{time[-1] - time[0]:.1f} s from time {time[0]:.12g} s")]
    known = result.isel(time=result["density_determined"].to_numpy() == 1)
    if known.sizes["time"]:
        peak = known.isel(time=int(known["dynamic_pressure"].to_numpy().argmax()))
        low, high = (float(f(known[vertical(result)])) / 1e3 for f in (np.min, np.max))
        typical = 100 * float(np.median(known["density_sigma"] / known["density"]))
        lines.append(("Density", f"measured from {high:.1f} to {low:.1f} km; median sigma {typical:.2g} %"))
        if "axial_coefficient" in result and np.isfinite(peak["axial_coefficient"]):
            origin = "measured" if peak["axial_coefficient_determined"] else "from the database, not measured"
            lines.append(("CA at peak pressure", f"{_at(peak, 'axial_coefficient', '')}, {origin}"))
    if "heat_load" in result:
        lines.append(("Heat load", _at(last[["heat_load", "heat_load_sigma"]] / 1e6, "heat_load", "MJ/m²")))
    height, latitude = vertical(result), northward(result)
    return [
        *lines,
        (f"Final {height.replace('_', ' ')}", _at(last, height, "m")),
        ("Final speed", _at(last, "speed", "m/s")),
        (f"Final {latitude.replace('_', ' ')}", _at(last, latitude, "deg")),
        ("Final longitude", _at(last, "longitude", "deg")),
        *_fit(result),
    ]


def _at(row: xr.Dataset, name: str, unit: str) -> str:
    return with_sigma(float(row[name]), float(row[f"{name}_sigma"]), unit)


def _fit(result: xr.Dataset) -> list[tuple[str, str]]:
    lines, names = [], sensors(result)
    if names:
        small = [name for name in names if not result[f"{name}_consistent"].all()]
        passed = f"smaller than stated in {', '.join(small)}" if small else "passed by every sensor"
        lines.append(("Innovation checks", f"FAILED by {', '.join(failed(result))}" if failed(result) else passed))
    if widened := learnt(result):
        lines.append(("Widened by the data", widened))
    if adapted := [name for name in names if f"{name}_noise_factor" in result]:
        factors = (f"{name} {float(result[f'{name}_noise_factor'].median()):.3g}" for name in adapted)
        lines.append(("Noise over stated", ", ".join(factors)))
    if "air_data_fit_probability" in result and (count := int(result["air_data_fit_probability"].count())):
        good = int((result["air_data_fit_probability"] > _POOR_FIT).sum())
        lines.append(("The ports alone", f"fit their model and stated errors in {good} of {count} samples"))
    return lines
