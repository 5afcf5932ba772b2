"""Plots of a reconstruction. Each draws on the axes that it is given, and returns them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator

from recon.io.variables import FLIGHT, GEODETIC
from recon.report.summary import vertical
from recon.runtime import Floats

BAND = 2  # sigmas
ESTIMATE, PRIOR, UNDETERMINED, _REJECTED = "#1f5fa8", "#d9822b", "#8a8f98", "#c62828"
_LABELS = {
    "axial_coefficient": "Axial coefficient CA",
    "normal_coefficient": "Normal coefficient CN",
    "mach": "Mach number",
    "wind_north": "Wind to the north",
    "wind_east": "Wind to the east",
    "flight_path_angle": "Flight-path angle",
}
_MACH_TICKS = (0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 20, 30, 50)
ELAPSED = "Time since entry [s]"


def history(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """A variable against time."""
    value, sigma, label = _series(result, name)
    _band(axes, elapsed(result, "time"), value, sigma, _determined(result, name))
    axes.set(xlabel=ELAPSED, ylabel=label)
    if name in ("angle_of_attack", "sideslip"):
        axes.set_ylim(_determined_range(value, sigma, _determined(result, name)))
    return axes


def sigma_history(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """A variable's sigma against time, for where its band is too thin to see."""
    sigma, label = sigma_series(result, name)
    _band(axes, elapsed(result, "time"), sigma, None, _determined(result, name))
    axes.set(xlabel=ELAPSED, ylabel=label)
    return scale_for_sigmas(axes, sigma)


def scale_for_sigmas(axes: Axes, sigma: Floats) -> Axes:
    """Logarithmic if they span decades, and otherwise linear from zero."""
    positive = sigma[sigma > 0]
    if len(positive) and positive.max() > 30 * positive.min():
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, 1.1 * positive.max(initial=0) or 1.0)
    return axes


def profile(axes: Axes, result: xr.Dataset, name: str, *, over_prior: bool = False) -> Axes:
    """An atmospheric variable against altitude, beside the prior or divided by it."""
    altitude, _, altitude_label = _series(result, vertical(result))
    value, sigma, label = _series(result, name)
    prior = result[f"prior_{name}"].to_numpy() if f"prior_{name}" in result else np.zeros_like(value)
    if over_prior:
        value, sigma, prior, label = value / prior, sigma / prior, prior / prior, f"{name.capitalize()} over the prior"
    logarithmic = name == "density"
    axes.plot(prior, altitude, color=PRIOR, linewidth=1, label="Prior")
    _band(axes, altitude, value, sigma, _determined(result, name), sideways=True, logarithmic=logarithmic)
    spans_decades = logarithmic and not over_prior and value.max() > 10 * value.min()
    axes.set(xlabel=label, ylabel=altitude_label, xscale="log" if spans_decades else "linear")
    if over_prior:
        axes.set_xlim(_determined_range(value, sigma, _determined(result, name), 1.0))
    axes.legend()
    return axes


def against_mach(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """A coefficient, beside the database's value where the result has it."""
    value, sigma, label = _series(result, name)
    mach = result["mach"].to_numpy()
    if f"database_{name}" in result:
        axes.plot(mach, result[f"database_{name}"], color=PRIOR, linewidth=0.8, label="Database")
    _band(axes, mach, value, sigma, _determined(result, name))
    axes.set(xlabel=_LABELS["mach"], ylabel=label)
    if len(ticks := [tick for tick in _MACH_TICKS if axes.dataLim.x0 <= tick <= axes.dataLim.x1]) > 3:
        axes.set_xscale("log")
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_xticks([], minor=True)
    axes.legend()
    return axes


def innovations(axes: Axes, result: xr.Dataset, sensor: str) -> Axes:
    """Each sample's innovation over its sigma. Those beyond the frame, or never compared, are drawn on its edge."""
    limit, time = 7.0, elapsed(result, f"{sensor}_time")
    ratio = (result[f"{sensor}_innovation"] / result[f"{sensor}_innovation_sigma"]).clip(-limit, limit).to_numpy()
    rejected = result[f"{sensor}_rejected"].to_numpy() == 1
    axes.axhspan(-BAND, BAND, color=ESTIMATE, alpha=0.1, linewidth=0)
    axes.plot(time, ratio, ".", markersize=1.5, label=_channel_labels(result, sensor))
    if rejected.any():
        heights = np.nan_to_num(ratio[rejected], nan=-limit)
        axes.plot(time[rejected.nonzero()[0]], heights, "x", color=_REJECTED, markersize=4, label="Rejected")
    axes.set(xlabel=ELAPSED, ylabel=f"Innovation over sigma: {sensor}", ylim=(-limit - 0.3, limit + 0.3))
    return legend_above(axes, markerscale=2)


def noise_factor(axes: Axes, result: xr.Dataset, sensor: str) -> Axes:
    """The noise that the adaptive filter found, over the stated noise."""
    factor = result[f"{sensor}_noise_factor"].to_numpy()
    axes.plot(elapsed(result, f"{sensor}_time"), factor, linewidth=0.8, label=_channel_labels(result, sensor))
    axes.set(xlabel=ELAPSED, ylabel=f"Noise found over stated: {sensor}", ylim=(0, 1.2 * factor.max()))
    return legend_above(axes)


def air_data(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """The air data solver's value minus the reconstruction's."""
    time, estimate = elapsed(result, "air_data_time"), np.interp(result["air_data_time"], result["time"], result[name])
    scale, unit = (100 / estimate, "%") if name == "dynamic_pressure" else (1.0, FLIGHT[name].unit)
    band = BAND * scale * result[f"air_data_{name}_sigma"].to_numpy()
    axes.fill_between(time, -band, band, color=ESTIMATE, alpha=0.15, linewidth=0)
    axes.plot(time, scale * (result[f"air_data_{name}"].to_numpy() - estimate), ".", color=ESTIMATE, markersize=1.5)
    axes.set(xlabel=ELAPSED, ylabel=f"Difference in {name.replace('_', ' ')} [{unit}]")
    return axes


def literal(labels: Iterable[str]) -> list[str]:
    """A user's names, which matplotlib would read as mathematics or leave out of a legend."""
    return [label.replace("$", r"\$").lstrip("_") for label in labels]


def plain_log_ticks(axis: Axis) -> None:
    low, high = axis.get_view_interval()
    if high < 4 * low:
        axis.set_major_locator(MaxNLocator(5))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axis.set_major_formatter("{x:.8g}")
    axis.set_ticks([], minor=True)


def legend_above(axes: Axes, markerscale: float = 1.0, columns: int = 4) -> Axes:
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1.0, 1.0), "frameon": False}
    axes.legend(ncols=columns, markerscale=markerscale, columnspacing=0.8, handletextpad=0.4, **place)
    return axes


def sigma_series(result: xr.Dataset, name: str) -> tuple[Floats, str]:
    """A sigma and its label. That of a quantity which spans decades is relative."""
    sigma, unit = result[f"{name}_sigma"].to_numpy(), (FLIGHT | GEODETIC)[name].unit
    if name in ("density", "dynamic_pressure"):
        sigma, unit = 100 * sigma / result[name].to_numpy(), "%"
    return sigma, f"Sigma of {name.replace('_', ' ')}" + ("" if unit == "1" else f" [{unit}]")


def _channel_labels(result: xr.Dataset, sensor: str) -> list[str]:
    """A name from the user's file must not be read as mathtext, nor hidden by a leading underscore."""
    return [" " + str(channel).replace("$", r"\$") for channel in result[f"{sensor}_channel"].to_numpy()]


def _series(result: xr.Dataset, name: str) -> tuple[Floats, Floats, str]:
    scale, unit = (
        (1e-3, "km") if name in ("altitude", "geodetic_height") else (1.0, FLIGHT[name].unit.replace("^3", "³"))
    )
    label = _LABELS.get(name, name.replace("_", " ").capitalize()) + ("" if unit == "1" else f" [{unit}]")
    return scale * result[name].to_numpy(), scale * result[f"{name}_sigma"].to_numpy(), label


def elapsed(result: xr.Dataset, coordinate: str) -> Floats:
    return np.asarray(result[coordinate] - float(result["time"][0]))


def _determined(result: xr.Dataset, name: str) -> np.ndarray:
    flag = result.get(f"{name}_determined")
    return np.ones(result.sizes["time"], bool) if flag is None else np.asarray(flag == 1)


def _band(
    axes: Axes,
    along: Floats,
    value: Floats,
    sigma: Floats | None,
    determined: np.ndarray,
    *,
    sideways: bool = False,
    logarithmic: bool = False,
) -> None:
    for part, colour, label in ((~determined, UNDETERMINED, "Mostly prior"), (determined, ESTIMATE, "Estimate")):
        shown = np.where(part, value, np.nan)
        if np.isnan(shown).all():
            continue
        axes.plot(*((shown, along) if sideways else (along, shown)), color=colour, linewidth=0.8, label=label)
        if sigma is not None:
            low, high = (shown * np.exp(k * sigma / shown) if logarithmic else shown + k * sigma for k in (-BAND, BAND))
            # Where the path doubles back, one polygon would cancel its own overlap, so each stretch is drawn apart.
            turns = np.flatnonzero(np.diff(np.sign(np.diff(along[::20])))) * 20 + 20
            for start, end in zip([0, *turns], [*(turns + 1), len(along)], strict=True):
                fill = axes.fill_betweenx if sideways else axes.fill_between
                fill(along[start:end], low[start:end], high[start:end], color=colour, alpha=0.22, linewidth=0)


def _determined_range(value: Floats, sigma: Floats, determined: np.ndarray, *include: float) -> tuple[float, float]:
    """Axis limits that the wide bands of the undetermined part do not set."""
    part = determined if determined.any() else ~determined
    edges = np.concatenate([(value - BAND * sigma)[part], (value + BAND * sigma)[part], include])
    margin = 0.05 * np.ptp(edges) or 1.0
    return edges.min() - margin, edges.max() + margin
