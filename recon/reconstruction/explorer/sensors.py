"""The panels that show samples, and which of those were left out."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from recon.reconstruction.explorer.view import Panel, Stretch, Trace
from recon.reconstruction.report import summary
from recon.reconstruction.report.tables import rejections
from recon.report.text import readable_unit
from recon.runtime import Array, Floats

_SAME_TIME = 1e-5  # s, which allows for the round-off of a spacecraft clock


def stretches_of(result: xr.Dataset, start: float) -> list[Stretch]:
    """A copy is no fault: its sample was used once."""
    return [
        Stretch(str(sensor), str(column), str(reason), first - start, last - start, int(samples))
        for sensor, reason, column, first, last, samples in rejections(result).itertuples(index=False, name=None)
        if reason != "copy"
    ]


def fit_panels(result: xr.Dataset, start: float, stretches: list[Stretch]) -> Iterator[Panel]:
    """Of each sensor: its samples over the fit, their residuals, and its innovations."""
    for sensor in summary.sensors(result):
        time, names = result[f"{sensor}_time"].to_numpy() - start, list(map(str, result[f"{sensor}_channel"].values))
        per_sample = [key for key in result if f"{sensor}_time" in result[key].dims]  # unlike an error of the same name
        reading, residual, noise, innovation, sigma = (
            result[key].to_numpy() if (key := f"{sensor}_{end}") in per_sample else None
            for end in ("reading", "residual", "noise_sigma", "innovation", "innovation_sigma")
        )
        assert innovation is not None
        unit, reasons = unit_of(result[f"{sensor}_innovation"]), _reasons(stretches, sensor, names, time)
        shown = len(time) > 1
        if reading is not None and residual is not None:
            traces = [
                Trace("fit", name, time, each) for name, each in zip(names, (reading - residual).T, strict=True)
            ] + _samples(names, time, reading, reasons)
            yield Panel(f"{sensor}_reading", sensor, "Samples over the fit", unit, traces, shown=shown)
        if residual is not None and noise is not None:
            largest = np.fmax.reduce(noise, axis=1)
            traces = [Trace("noise", "Stated noise", time, 0 * largest, largest)]
            traces += _samples(names, time, residual, reasons)
            yield Panel(f"{sensor}_residual", sensor, "Samples minus the fit", unit, traces, shown=shown)
        traces = [Trace("noise", "Expected", time, 0 * time, np.ones(len(time)))]
        traces += _samples(names, time, innovation / sigma, reasons)
        yield Panel(f"{sensor}_innovation", sensor, "Innovations", "sigmas", traces, shown=shown and residual is None)


def table_panels(result: xr.Dataset, start: float, stretches: list[Stretch], shown: bool) -> Iterator[Panel]:
    """One for each unit of each table that is kept as it was read. One with a fault is always shown."""
    for name in (str(name).removesuffix("_column") for name in result.dims if str(name).endswith("_raw_column")):
        key, time = name.removesuffix("_raw"), result[f"{name}_time"].to_numpy() - start
        labels = result[[f"{name}_unit", f"{name}_sensor"]].to_dataframe()
        # The coordinates of a place are far apart, and would each be a flat line on one scale.
        labels["alone"] = labels.index.where(labels[f"{name}_sensor"] == "gnss_position", "")
        for number, (_, group) in enumerate(labels.groupby(list(labels), sort=False), 1):
            (unit, sensor, alone), names = map(str, group.iloc[0]), list(map(str, group.index))
            others = set(labels.index) - set(names)
            own = [each if each.column not in others else each._replace(sensor="") for each in stretches]
            values, reasons = result[name].sel({f"{name}_column": names}), _reasons(own, sensor, names, time)
            gaps = [at for at, each in enumerate(own) if (each.sensor, each.reason) == (sensor, "gap")]
            traces, faulty = _samples(names, time, values.to_numpy(), reasons), bool(gaps or reasons.any())
            title = f"As read, {alone}".removesuffix(", ")
            yield Panel(f"{name}_{number}", key, title, readable_unit(unit), traces, False, shown or faulty, gaps)


def unit_of(variable: xr.DataArray) -> str:
    return readable_unit(str(variable.attrs["units"]))


def _samples(names: list[str], time: Floats, values: Floats, reasons: Array) -> list[Trace]:
    """A row in which a channel has no value is no sample of it."""
    return [
        Trace("samples", name, time[present], each[present], reason=reason[present])
        for name, each, reason, present in zip(names, values.T, reasons.T, np.isfinite(values.T), strict=True)
    ]


def _reasons(stretches: list[Stretch], sensor: str, names: list[str], time: Floats) -> Array:
    """A stretch that names none of the columns, as that of a quaternion does, holds for them all."""
    found = np.zeros((len(time), len(names)), int)
    for number, each in enumerate(stretches, 1):
        if each.sensor == sensor:
            rows = slice(*np.searchsorted(time, [each.start - _SAME_TIME, each.end + _SAME_TIME]))
            found[rows, names.index(each.column) if each.column in names else slice(None)] = number
    return found
