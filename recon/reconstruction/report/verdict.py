"""The judgement that opens the report of a reconstruction."""

import re

import xarray as xr

from recon.reconstruction.report import summary
from recon.reconstruction.report.tables import rejections
from recon.report.page import Verdict

_MOSTLY = 0.3


def verdict(result: xr.Dataset) -> Verdict:
    sensors = summary.sensors(result)
    failed = summary.failed(result)
    # An accelerometer alone can always be fitted by some atmosphere, under a parachute too.
    witnesses = [name for name in sensors if not re.fullmatch(r"accelerometer|parachute(_\d+)?", name)]
    if failed:
        fit = f"The innovations of {', '.join(failed)} fail their checks."
    elif cautious := [name for name in sensors if not result[f"{name}_consistent"].all()]:
        fit = (
            f"The innovations of {', '.join(cautious)} are smaller than their stated noise, which is on the safe side."
        )
    elif sensors:
        fit = f"The innovations of {', '.join(sensors)} pass their checks."
    else:
        fit = "This result has no innovations to check."
    if not witnesses:
        fit += " No other sensor can contradict the IMU, the entry state or the database."
    findings = [("Data", _data(result)), ("Fit", fit)]
    if cause := result.attrs.get("likely_cause"):
        findings.append(("Likely cause", f"It is {cause}."))
    findings += [
        (label, f"{text}.")
        for label, text in (("Widened", summary.learnt(result)), ("Not checked", _assumed(result)))
        if text
    ]
    if failed:
        return Verdict("bad", "The data do not fit their stated errors, so doubt these sigmas", findings)
    if result.attrs["warnings"]:
        return Verdict("care", "No check of the fit failed, but read the warnings", findings)
    if not witnesses:
        return Verdict("care", "No fault was found, but there is little to check against", findings)
    return Verdict("good", "The data are sound, and fit their stated errors", findings)


def _assumed(result: xr.Dataset) -> str:
    """The quantities whose variance comes mostly from sizes that the data cannot test."""
    if "budget_checked" not in result:
        return ""
    shares, parts = result["budget_mean_share"].where(result["budget_checked"] == 0, 0.0).to_pandas(), []
    for name, row in shares.iterrows():
        if row.sum() > _MOSTLY:
            sources = " and ".join(row.nlargest(2)[lambda share: share > 0.1].index) or "several sources"
            parts.append(f"{row.sum():.0%} of the variance of {str(name).replace('_', ' ')}, mainly {sources}")
    return f"No data can check {'; '.join(parts)}" if parts else ""


def _data(result: xr.Dataset) -> str:
    parts = [
        f"{group['samples'].sum()} of {sensor} ({', '.join(group['reason'].unique())})"
        for sensor, group in rejections(result).groupby("sensor", sort=False)
        if set(group["reason"]) != {"copy"}
    ]
    return f"Values left out: {'; '.join(parts)}." if parts else "No sample was left out."
