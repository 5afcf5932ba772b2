"""What the data changed: the atmosphere, the database, the sigmas of the case, and the sensors' errors."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from recon.formats.results import HALF_THE_VARIANCE
from recon.reconstruction.report import summary
from recon.reconstruction.report.tables import PRIOR_MARK
from recon.report import look
from recon.report.text import readable_unit, with_sigma
from recon.sensors.registry import SENSORS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EDGE = 7.0  # prior sigmas


def changes(result: xr.Dataset) -> pd.DataFrame:
    rows = list(_at_peak(result))
    rows += [
        (key, f"{before} {unit}, typical", f"{after} {unit}") for key, before, after, unit in summary.widened(result)
    ]
    for name in summary.sensors(result):
        if (factor := result.get(f"{name}_noise_factor")) is not None:
            rows.append((f"Noise of {name}, over its stated value", "1", f"{float(factor.median()):.3g}, the median"))
    cells = [[cell.replace(" ,", ",").strip() for cell in row] for row in rows]
    return pd.DataFrame(cells, columns=["Quantity", "Before the data", "After the data"])


def _at_peak(result: xr.Dataset) -> Iterator[tuple[str, str, str]]:
    if (peak := summary.peak(result)) is None:
        return
    prior = float(peak["prior_density"])
    after = with_sigma(float(peak["density"]) / prior, float(peak["density_sigma"]) / prior, "")
    yield "Density over the prior, at peak dynamic pressure", "1", after
    for name, symbol in (("axial_coefficient", "CA"), ("normal_coefficient", "CN")):
        if f"database_{name}" in peak and np.isfinite(peak[name]):
            mark = "" if peak[f"{name}_determined"] else PRIOR_MARK
            after = with_sigma(float(peak[name]), float(peak[f"{name}_sigma"]), mark)
            yield f"{symbol} at peak dynamic pressure", f"{float(peak[f'database_{name}']):.4g}, in the database", after


def constant_errors(result: xr.Dataset) -> pd.DataFrame:
    """A row for each channel of each. A stored result may lack their priors."""
    rows, built_in = [], {name for sensor in SENSORS.values() for name in sensor.reported}
    for name, error in result.items():
        if "prior_sigma" in error.attrs or (name in built_in and "time" not in error.dims):
            unit = readable_unit(error.attrs["units"])
            prior = error.attrs.get("prior_mean", 0.0), error.attrs.get("prior_sigma") or np.nan
            values, sigmas = (np.atleast_1d(result[key]) for key in (name, f"{name}_sigma"))
            channels = result[error.dims[0]].to_numpy() if error.ndim else ["all"]
            rows += [
                (summary.title(str(name)), unit, *prior, *each) for each in zip(channels, values, sigmas, strict=True)
            ]
    table = pd.DataFrame(rows, columns=["title", "unit", "prior", "prior_sigma", "channel", "value", "sigma"])
    shift, ratio = (each / table["prior_sigma"] for each in (table["value"] - table["prior"], table["sigma"]))
    return table.assign(shift=shift, ratio=ratio)


def sensor_errors(result: xr.Dataset) -> pd.DataFrame:
    rows, before = [], None
    for each in constant_errors(result).to_dict("records"):
        first, before, has_prior = each["title"] != before, each["title"], np.isfinite(each["prior_sigma"])
        prior = f"{each['prior']:.3g} ± {each['prior_sigma']:.3g} {each['unit']}".strip() * bool(first and has_prior)
        mark = f" {PRIOR_MARK}" if each["ratio"] > HALF_THE_VARIANCE else ""
        estimate = with_sigma(each["value"], each["sigma"], each["unit"]) + mark
        rows.append(
            (each["title"] * first, each["channel"], prior, estimate, f"{each['shift']:+z.1f}" * bool(has_prior))
        )
    return pd.DataFrame(rows, columns=["Error", "Channel", "Prior", "Estimate", "Change, in prior sigmas"])


def beside_priors(axes: Axes, result: xr.Dataset) -> Axes:
    """Each constant error in sigmas of its prior, with a bar for each of its channels. A far one is on the edge."""
    groups = constant_errors(result).dropna(subset="shift").groupby("title", sort=False)
    axes.axvspan(-look.BAND, look.BAND, color=look.PRIOR, alpha=0.12, linewidth=0, label="Prior")
    for row, (_, group) in enumerate(groups):
        heights = row + np.linspace(-0.45, 0.45, len(group) + 2)[1:-1]
        colours = np.where(group["ratio"] > HALF_THE_VARIANCE, look.UNDETERMINED, look.ESTIMATE).tolist()
        shift = group["shift"].clip(-_EDGE, _EDGE)
        left, right = (shift + side * look.BAND * group["ratio"] for side in (-1, 1))
        axes.hlines(heights, left, right, colors=colours, linewidth=0.6)
        axes.scatter(shift, heights, s=3, c=colours, linewidths=0)
    axes.set_yticks(range(len(groups)), look.literal(title for title, _ in groups), fontsize=7)
    axes.set(xlabel="Change [prior sigmas]", ylim=(len(groups) - 0.5, -0.5))
    axes.grid(False, axis="y")
    return look.legend_above(axes)
