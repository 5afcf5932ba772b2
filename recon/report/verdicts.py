"""The judgement that opens a report."""

import xarray as xr

from recon.report import summary
from recon.report.page import Verdict
from recon.report.reconstruction_tables import rejections


def of_reconstruction(result: xr.Dataset) -> Verdict:
    sensors = summary.sensors(result)
    failed = [name for name in sensors if not result[f"{name}_consistent"].all()]
    # An accelerometer alone can always be fitted, by some atmosphere.
    witnesses = set(sensors) - {"accelerometer"}
    if failed:
        fit = f"The innovations of {', '.join(failed)} fail their checks."
    elif sensors:
        fit = f"The innovations of {', '.join(sensors)} pass their checks."
    else:
        fit = "This result has no innovations to check."
    if not witnesses:
        fit += " No other sensor can contradict the IMU, the entry state or the database."
    findings = [("Data", _data(result)), ("Fit", fit)]
    if failed:
        return Verdict("bad", "The data do not fit their stated errors, so doubt these sigmas", findings)
    if result.attrs["warnings"]:
        return Verdict("care", "No check of the fit failed, but read the warnings", findings)
    if not witnesses:
        return Verdict("care", "No fault was found, but there is little to check against", findings)
    return Verdict("good", "The data are sound, and fit their stated errors", findings)


def of_validation(result: xr.Dataset) -> Verdict:
    tight = result["quantity"].to_numpy()[result["sigmas"].to_numpy() == "overconfident"]
    if failed := int(result["failed"].sum()):
        return Verdict("bad", f"{failed} of {result.sizes['run']} runs failed")
    if len(tight):
        return Verdict("bad", f"Sigmas are too small for {', '.join(tight).replace('_', ' ')}")
    if result["nees"].isnull().all():
        return Verdict("care", "The estimator gave no sigmas to judge")
    if result.attrs["warnings"] or (result["objective"] == "fail").any():
        return Verdict("care", "No sigma was found too small, but an objective was missed or there are warnings")
    return Verdict("good", f"In {result.sizes['run']} runs, no sigma was found too small")


def _data(result: xr.Dataset) -> str:
    parts = [
        f"{group['samples'].sum()} of {sensor} ({', '.join(group['reason'].unique())})"
        for sensor, group in rejections(result).groupby("sensor", sort=False)
    ]
    return f"Values left out: {'; '.join(parts)}." if parts else "No sample was left out."
