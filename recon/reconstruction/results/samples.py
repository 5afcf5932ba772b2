"""The part of a result that keeps the samples, so that they can be seen beside the fit without the case."""

from typing import Any

import numpy as np
import xarray as xr

from recon.compilation import rowwise
from recon.flight_model.system import System
from recon.formats.cf import clock, measured
from recon.formats.variables import Variable
from recon.reconstruction.estimation.outcome import Outcome
from recon.reconstruction.flight import Flight
from recon.runtime import Array


def sample_variables(outcome: Outcome) -> dict[str, xr.Variable]:
    """A table is kept as it was read only where no instrument's readings are that table."""
    flight = outcome.flight
    variables = {} if outcome.innovations is None else _fitted(flight, outcome.path)
    direct = {each.section for each in flight.instruments if not each.differenced and not each.from_imu}
    for key in flight.case.settings.tables():
        if key not in direct:
            variables |= table_variables(flight, key)
    return variables


def table_variables(flight: Flight, key: str) -> dict[str, xr.Variable]:
    """Each column is listed with the sensor under whose name its samples are rejected."""
    case, name = flight.case, f"{key.removeprefix('sensor.')}_raw"
    (time, values), units = case.readable(key)
    own = [each for each in flight.instruments if each.section == key and not each.from_imu]
    by_unit = {each.unit: each.name for each in own}
    axes = [f"{name}_time", f"{name}_column"]
    labels = {
        axes[1]: ([channel.column for channel in case.settings.tables()[key].channels()], "column name"),
        f"{name}_unit": (units, "its unit"),
        f"{name}_sensor": ([by_unit.get(unit, own[0].name if own else key) for unit in units], "its sensor"),
    }
    return {
        axes[0]: clock(axes[0], time + case.settings.entry.time, f"time of each row of {key}"),
        name: xr.Variable(axes, values.astype(np.float32 if key == "imu" else float), {"long_name": f"{key}, as read"}),
    } | {label: xr.Variable(axes[1], texts, {"long_name": meaning}) for label, (texts, meaning) in labels.items()}


def _fitted(flight: Flight, path: Any) -> dict[str, xr.Variable]:
    expected, noise = (each[:, flight.real_channels] for each in _expected(flight.system, (flight.inputs, path)))
    expected, noise = (np.where(np.isfinite(noise), each, np.nan) for each in (expected, noise))
    variables: dict[str, xr.Variable] = {}
    for instrument, channels in flight.channels():
        name, observed = instrument.name, instrument.observed
        parts = {
            "residual": (observed - expected[:, channels], "sample minus what the estimated flight would give"),
            "noise_sigma": (noise[:, channels], "white noise, as stated"),
        } | ({} if instrument.differenced else {"reading": (observed, "sample, as the filter was given it")})
        for end, (values, meaning) in parts.items():
            variable, sampled = Variable(instrument.unit, f"{name} {meaning}"), ~np.isnan(observed).all(axis=1)
            variables |= measured(f"{name}_{end}", [f"{name}_time", f"{name}_channel"], variable, values[sampled])
    return variables


@rowwise
def _expected(system: System, row: Any) -> tuple[Array, Array]:
    step, state = row
    return system.sensors(state, step)(state)
