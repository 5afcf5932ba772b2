"""A flight with only a few of its samples. The coarse pass over it gives the path to linearise the others about."""

from typing import Any, NamedTuple, Self

import jax
import numpy as np
from scipy.interpolate import make_interp_spline

from recon.compilation import compiled
from recon.flight_model.dynamics import dynamics
from recon.flight_model.model import FlightModel
from recon.flight_model.state import FlightState
from recon.reconstruction.flight import Flight
from recon.reconstruction.imu.strapdown import integrate
from recon.runtime import CHUNK, Array, Floats, chunk_of, join, select, take
from recon.sensors.common.samples import SAME_TIME, nearest_steps

INTERVAL = 0.5  # s between the samples that are kept of each sensor


class CoarseFlight(NamedTuple):
    whole: Flight
    rows: Array  # the steps of `whole` that are kept
    flight: Flight

    def of(self, whole: Flight) -> Self:
        """The same thinning of a flight that differs only in its prior, and in what is withheld or recovered."""
        thin = self.flight._replace(prior=whole.prior, withheld=whole.withheld[self.rows], recovered=whole.recovered)
        return type(self)(whole, self.rows, thin)


def filled_in(flight: Flight, time: Floats, path: FlightState) -> FlightState:
    """A path that is known at these times, at every step of a flight. It is dead-reckoned from those that are steps."""
    steps = flight.timeline.time
    nearest = nearest_steps(time, steps)
    rows = flight.inputs, take(path, nearest), np.abs(time[nearest] - steps) <= SAME_TIME
    if rows[2].all():
        return rows[1]
    state, chunks = take(path, 0), []
    for start in range(0, len(steps), CHUNK):
        state, states = _dead_reckon(flight.model, state, chunk_of(rows, start, len(steps)))
        chunks.append(states)
    return take(join(chunks), slice(len(steps)))._replace(errors=make_interp_spline(time, path.errors, k=1)(steps))


def coarsened(flight: Flight, every_sample: bool = False) -> CoarseFlight:
    """With `every_sample`, only the IMU is thinned."""
    timeline = flight.timeline
    kept = [[0, len(timeline.time) - 1], _thinned(timeline.time, timeline.regular)]
    shown = ~np.isnan(flight.observed if every_sample else flight.usable)
    for instrument, channels in flight.channels():
        sampled = np.flatnonzero(shown[:, channels].any(axis=1))
        if not instrument.from_imu:
            kept.append(sampled if every_sample else _thinned(timeline.time, sampled))
    rows = np.unique(np.concatenate(kept))
    time, steps = timeline.time[rows], take(flight.steps, rows)
    # Only the IMU can drive steps this long.
    modelled = None if steps.modelled is None else np.zeros(len(rows), bool)
    thin = flight._replace(
        timeline=timeline._replace(
            time=time, regular=np.arange(len(rows)), force=timeline.force[rows], force_sigma=timeline.force_sigma[rows]
        ),
        instruments=[
            each._replace(**take({"readings": each.readings, "present": each.present, "ground": each.ground}, rows))
            for each in flight.instruments
        ],
        steps=steps._replace(motion=integrate(timeline.imu, time), modelled=modelled),
        withheld=flight.withheld[rows],
    )
    return CoarseFlight(flight, rows, thin)


def _thinned(time: Array, steps: Array) -> Array:
    return steps[np.unique(np.floor(time[steps] / INTERVAL + 1e-6), return_index=True)[1]]


@compiled
def _dead_reckon(model: FlightModel, state: FlightState, rows: Any) -> tuple[FlightState, FlightState]:
    def advance(state: FlightState, row: Any) -> tuple[FlightState, FlightState]:
        step, known, restart = row
        state = select(restart, known, state)
        return dynamics(model, state, step)[0](state), state

    return jax.lax.scan(advance, state, rows)
