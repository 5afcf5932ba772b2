"""The judgement that opens the report of a reconstruction."""

import xarray as xr

from recon.reconstruction.report import summary
from recon.reconstruction.report.advice import next_steps
from recon.reconstruction.report.tables import rejections
from recon.report.page import Verdict


def verdict(result: xr.Dataset) -> Verdict:
    sensors, failed, witnesses = summary.sensors(result), summary.failed(result), summary.witnesses(result)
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
    steps = next_steps(result)
    if failed:
        return Verdict("bad", "The data do not fit their stated errors, so doubt these sigmas", findings, steps)
    if result.attrs["warnings"]:
        return Verdict("care", "No check of the fit failed, but read the warnings", findings, steps)
    if not witnesses:
        return Verdict("care", "No fault was found, but there is little to check against", findings, steps)
    return Verdict("good", "The data are sound, and fit their stated errors", findings, steps)


def _assumed(result: xr.Dataset) -> str:
    parts = [
        f"{share:.0%} of the variance of {name.replace('_', ' ')}, mainly {' and '.join(sources) or 'several sources'}"
        for name, (share, sources) in summary.unchecked(result).items()
    ]
    return f"No data can check {'; '.join(parts)}" if parts else ""


def _data(result: xr.Dataset) -> str:
    parts = [
        f"{group['samples'].sum()} of {sensor} ({', '.join(group['reason'].unique())})"
        for sensor, group in rejections(result).groupby("sensor", sort=False)
        if set(group["reason"]) != {"copy"}
    ]
    return f"Values left out: {'; '.join(parts)}." if parts else "No sample was left out."
