"""The few figures of a flight that the terminal and the report both show."""

import json
import re

import numpy as np
import xarray as xr

from recon.formats.results import TOO_TIGHT
from recon.formats.variables import Variable
from recon.quantities import northward, vertical
from recon.report.text import with_sigma

_POOR_FIT = 0.001  # probability
_MUCH = 0.3  # of a variance


def title(name: str) -> str:
    """Of a variable."""
    return re.sub(r"^(Imu|Fads|Gnss)\b", lambda found: found[0].upper(), name.replace("_", " ").capitalize())


def event_title(name: str) -> str:
    return "Parachute's peak load" if name == "parachute_peak_load" else title(name)


def sensors(result: xr.Dataset) -> list[str]:
    """Those that have innovations."""
    return [str(name).removesuffix("_channel") for name in result.dims if str(name).endswith("_channel")]


def failed(result: xr.Dataset) -> list[str]:
    """The sensors whose innovations make the sigmas too small. Those that are only too small themselves do not."""
    safe = {
        line.partition(": innovations")[0] for line in result.attrs["warnings"].splitlines() if TOO_TIGHT not in line
    }
    return [name for name in sensors(result) if not result[f"{name}_consistent"].all() and name not in safe]


def witnesses(result: xr.Dataset) -> list[str]:
    """The sensors that can contradict the IMU. Some atmosphere will always fit an accelerometer alone."""
    return [name for name in sensors(result) if not re.fullmatch(r"accelerometer|parachute(_\d+)?", name)]


def widened(result: xr.Dataset) -> list[tuple[str, str, str, str]]:
    """Of each sigma that the data showed to be too small: its key, its value before and after, and their unit."""
    found = []
    for key in result.indexes.get("learnt", ()):
        row = result.sel(learnt=key)
        shown = Variable(str(row["learnt_unit"].item()).replace("rad", "deg"), key)
        before, after = (
            f"{float(f'{shown.factor * row[name].item():.2g}'):g}" for name in ("learnt_from", "learnt_to")
        )
        found.append((key, before, after, "" if shown.unit == "1" else shown.unit))
    return found


def learnt(result: xr.Dataset) -> str:
    return "; ".join(f"{key} from {before} to {after} {unit}".strip() for key, before, after, unit in widened(result))


def unchecked(result: xr.Dataset) -> dict[str, tuple[float, list[str]]]:
    """The quantities that owe much of their variance to sigmas that the data cannot test: the share and its sources."""
    if "budget_checked" not in result:
        return {}
    shares = result["budget_mean_share"].where(result["budget_checked"] == 0, 0.0).to_pandas()
    return {
        str(name): (row.sum(), list(row.nlargest(2)[lambda share: share > 0.1].index))
        for name, row in shares.iterrows()
        if row.sum() > _MUCH
    }


def peak(result: xr.Dataset) -> xr.Dataset | None:
    """The step of the largest dynamic pressure that was measured."""
    pressure = np.where(result["density_determined"] == 1, result["dynamic_pressure"], -np.inf)
    return result.isel(time=int(pressure.argmax())) if pressure.max() > -np.inf else None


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
    if (top := peak(result)) is not None:
        low, high = (float(f(known[vertical(result)])) / 1e3 for f in (np.min, np.max))
        typical = 100 * float(np.median(known["density_sigma"] / known["density"]))
        lines.append(("Density", f"measured from {high:.1f} to {low:.1f} km; median sigma {typical:.2g} %"))
        if "axial_coefficient" in result and np.isfinite(top["axial_coefficient"]):
            origin = "measured" if top["axial_coefficient_determined"] else "from the database, not measured"
            lines.append(("CA at peak pressure", f"{_at(top, 'axial_coefficient', '')}, {origin}"))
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
    if sigmas := learnt(result):
        lines.append(("Widened by the data", sigmas))
    if adapted := [name for name in names if f"{name}_noise_factor" in result]:
        factors = (f"{name} {float(result[f'{name}_noise_factor'].median()):.3g}" for name in adapted)
        lines.append(("Noise over stated", ", ".join(factors)))
    if "air_data_fit_probability" in result and (count := int(result["air_data_fit_probability"].count())):
        good = int((result["air_data_fit_probability"] > _POOR_FIT).sum())
        lines.append(("The ports alone", f"fit their model and stated errors in {good} of {count} samples"))
    return lines
