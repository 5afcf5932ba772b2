"""The judgement that opens the report of a reconstruction."""

import xarray as xr

from recon.reconstruction.report import summary
from recon.reconstruction.report.tables import rejections
from recon.report.page import Verdict


def verdict(result: xr.Dataset) -> Verdict:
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


def _data(result: xr.Dataset) -> str:
    parts = [
        f"{group['samples'].sum()} of {sensor} ({', '.join(group['reason'].unique())})"
        for sensor, group in rejections(result).groupby("sensor", sort=False)
    ]
    return f"Values left out: {'; '.join(parts)}." if parts else "No sample was left out."
