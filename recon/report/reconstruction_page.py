"""What the report of a reconstruction shows."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from recon.io.variables import SENSOR_ERRORS
from recon.report import plots, summary
from recon.report.html import Page, Panel, Section


def page(result: xr.Dataset) -> Page:
    def panels(draw: Callable[[Axes, xr.Dataset, str], Axes], text: str, names: str, needs: str = "{}") -> list[Panel]:
        present = [name for name in names.split() if needs.format(name) in result]
        return [Panel(draw, name, text.format(name.replace("_", " "))) for name in present]

    histories = partial(panels, plots.history, "{} against time")
    sigmas = partial(panels, plots.sigma_history, "sigma of {} against time")
    profiles = partial(panels, plots.profile, "{} against altitude")
    sensors, path = " ".join(summary.sensors(result)), f"{summary.vertical(result)} speed flight_path_angle"
    atmosphere = profiles("density") + panels(partial(plots.profile, over_prior=True), "{} over the prior", "density")
    atmosphere += sigmas("density") + profiles("temperature wind_east wind_north")
    aerodynamics = histories("dynamic_pressure")
    aerodynamics += panels(plots.against_mach, "{} against Mach number", "axial_coefficient normal_coefficient")
    aerodynamics += histories("angle_of_attack sideslip") + sigmas("angle_of_attack")
    fit = panels(plots.innovations, "{} innovations", sensors, "{}_innovation")
    fit += panels(plots.noise_factor, "{} noise over its stated value", sensors, "{}_noise_factor")
    solver = panels(
        plots.air_data, "{} from the ports alone", "angle_of_attack sideslip dynamic_pressure", "air_data_{}"
    )
    return Page(
        method=summary.method(result),
        headlines=summary.headlines(result),
        key=f"Numbers are given with one sigma, and bands span ±{plots.BAND} sigma. Blue comes from the data. Grey is "
        "mostly the prior: the data say little there. "
        f"Altitude is above a radius of {result.attrs['datum_radius'] / 1000:g} km.",
        sections=[
            Section("Trajectory", panels=histories(path) + sigmas(path)),
            Section("Atmosphere", panels=atmosphere),
            Section("Aerodynamics", panels=aerodynamics),
            Section(
                "Fit to the data",
                "An innovation is a sample minus its prediction. Over their sigmas, innovations should have size 1, no "
                "bias and no correlation in time. The accelerometer's are smaller wherever the air is smooth.",
                _consistency(result),
                fit,
            ),
            Section(
                "Samples left out",
                "The IMU's were bridged, with a larger sigma. The result file lists every stretch.",
                _left_out(result),
            ),
            Section(
                "The ports alone",
                "Each set of pressures solved by itself, minus the reconstruction, with the solver's own band. "
                "A port's calibration error shifts many points together.",
                panels=solver,
            ),
            Section("Sensor errors", table=_sensor_errors(result)),
        ],
    )


def _consistency(result: xr.Dataset) -> pd.DataFrame:
    rows = []
    for sensor in summary.sensors(result):
        for index, channel in enumerate(result[f"{sensor}_channel"].to_numpy()):
            checks = [float(result[f"{sensor}_innovation_{key}"][index]) for key in ("size", "bias", "correlation")]
            verdict = "passed" if result[f"{sensor}_consistent"][index] else "FAILED"
            rejected = int(result[f"{sensor}_rejected"][:, index].sum())
            rows.append(
                ("" if index else sensor, channel, *(summary.cell(x, ".2f") for x in checks), rejected, verdict)
            )
    return pd.DataFrame(rows, columns=["Sensor", "Channel", "Size", "Bias", "Correlation", "Rejected", "Checks"])


def _left_out(result: xr.Dataset) -> pd.DataFrame:
    names = ["sensor", "reason", "column", "start", "end", "samples"]
    listed = pd.DataFrame({name: np.asarray(result.get(f"rejection_{name}", [])) for name in names})
    rows = []
    for (sensor, reason), group in listed.groupby(names[:2], sort=False):
        times = (f"{round(time, 3):.13g}" for time in (group["start"].min(), group["end"].max()))
        rows.append((sensor, reason, ", ".join(group["column"].unique()), *times, group["samples"].sum()))
    return pd.DataFrame(rows, columns=["Sensor", "Reason", "Channels", "First, s", "Last, s", "Values"])


def _sensor_errors(result: xr.Dataset) -> pd.DataFrame:
    rows = []
    for name, variable in SENSOR_ERRORS.items():
        if name in result and "time" not in result[name].dims:
            unit = "" if variable.unit == "1" else variable.unit
            values, sigmas = (np.atleast_1d(result[key]) for key in (name, f"{name}_sigma"))
            for index, label in enumerate(result[result[name].dims[0]].to_numpy() if result[name].ndim else ["all"]):
                value = summary.with_sigma(float(values[index]), float(sigmas[index]), unit)
                rows.append(("" if index else name.replace("_", " ").capitalize(), label, value))
    return pd.DataFrame(rows, columns=["Error", "Channel", "Estimate"])
