"""A sensor's clock that is out by seconds, which no linearisation can follow."""

import jax
import numpy as np

from recon.compilation import compiled
from recon.flight_model.inputs import Step
from recon.flight_model.state import FlightState
from recon.flight_model.system import System
from recon.reconstruction.flight import Flight
from recon.runtime import Array, over_chunks, take
from recon.sensors.common.samples import nearest_steps

_REACH = 5.0  # s
_SPACING = 0.05  # s
_SAMPLES, _FEWEST = 256, 12
_CLEARLY_BETTER = 0.4  # in the mean log of the squared misfit


def best_offset(flight: Flight, path: FlightState, section: str) -> float | None:
    """What to add to a sensor's time tags to fit a path that was found without it; None if nothing clearly fits.

    Only the change from each sample to the next is compared, so slow errors of the path and of the sensor drop out.
    """
    time, usable = flight.timeline.time, flight.usable
    columns = flight.by_channel([each.section == section for each in flight.instruments])
    rows = np.flatnonzero(~np.isnan(usable[:, columns]).all(axis=1))
    if len(rows) < _FEWEST:
        return None
    rows = rows[:: -(-len(rows) // _SAMPLES)]
    inputs, offsets = flight.inputs, _SPACING * np.arange(-round(_REACH / _SPACING), round(_REACH / _SPACING) + 1)
    system, readings = flight.system._replace(timings=(None,) * len(flight.instruments)), take(inputs.readings, rows)

    def misfits(offset: float) -> Array:
        at = nearest_steps(time, time[rows] + offset)
        steps = take(inputs, at)._replace(readings=readings)
        expected, sigma = over_chunks(lambda chunk: _observe(system, *chunk), (take(path, at), steps))
        inside = (np.abs(time[at] - time[rows] - offset) < 2 * np.diff(time).max())[:, None] & np.isfinite(sigma)
        changes = np.diff(np.where(inside, usable[rows] - expected, np.nan), axis=0) / sigma[1:]
        return np.log1p(changes[:, columns] ** 2 / 2)

    now = misfits(0.0)
    gains = [(now - misfits(offset)).ravel() for offset in offsets]
    counts = np.array([np.isfinite(gain).sum() for gain in gains])
    means = np.array([np.nansum(gain) for gain in gains]) / np.maximum(counts, _FEWEST)
    return float(offsets[means.argmax()]) if means.max() > _CLEARLY_BETTER else None


@compiled
def _observe(system: System, states: FlightState, steps: Step) -> tuple[Array, Array]:
    return jax.vmap(system.observe)(states, states, steps)
