"""Where a quantity comes from the data, and where it is little more than the prior."""

import numpy as np

from recon.formats.results import HALF_THE_VARIANCE
from recon.reconstruction.estimation.outcome import Outcome
from recon.runtime import Array
from recon.sensors.common.samples import nearest_steps

_LOOSEST_RELATIVE_SIGMA = 0.2
_REACH = 1.0  # s that a measurement of the air counts for, on either side
_LAYER = 0.25  # scale heights that a parachute's counts for


def determined(outcome: Outcome) -> dict[str, Array]:
    """A flag at every step for each quantity that has a prior to fall back on."""
    flight, (value, sigma) = outcome.flight, outcome.track
    time = flight.timeline.time
    reach = max(_REACH, np.diff(time).max())
    moments = time[outcome.sensed]
    sensed = np.searchsorted(moments, time + reach) > np.searchsorted(moments, time - reach)
    near = sensed | _near_a_parachute(outcome)

    flags = {
        name: where & (sigma[name] < _LOOSEST_RELATIVE_SIGMA * value[name])
        for name, where in (("density", near), ("pressure", near), ("dynamic_pressure", sensed))
    }
    prior_sigma = value["prior_temperature_relative_sigma"] * value["temperature"]
    flags["temperature"] = flags["density"] & (sigma["temperature"] < HALF_THE_VARIANCE * prior_sigma)
    flags["mach"] = flags["temperature"] & sensed
    # The classical method learns nothing of winds or coefficients, however its scatter happens to fall.
    learnt = sensed & (outcome.innovations is not None)
    wind_sigma = flight.case.settings.atmosphere.wind_sigma or 0.0
    for name in ("wind_north", "wind_east"):
        flags[name] = near & (outcome.innovations is not None) & (sigma[name] < HALF_THE_VARIANCE * wind_sigma)
    air = flight.case.settings.atmosphere
    vertical_sigma = np.hypot(air.vertical_wind_sigma, air.turbulence_sigma)
    flags["wind_down"] = learnt & (sigma.get("wind_down", np.inf) < HALF_THE_VARIANCE * vertical_sigma)
    for axis in ("axial", "normal"):
        error_sigma = sigma.get(f"normalised_{axis}_error", 1.0)
        flags[f"{axis}_coefficient"] = learnt & (error_sigma < HALF_THE_VARIANCE)
    flags["angle_of_attack"] = flags["sideslip"] = (learnt & flags["density"]) | (value["speed"] > 30 * wind_sigma)
    flags["side_coefficient"] = learnt & flags["density"]  # the accelerometer measures it, however it comes about
    if flight.prior.mean.body_to_inertial is None:
        for name in {"angle_of_attack", "sideslip"} & set(sigma):
            flags[name] = sigma[name] < HALF_THE_VARIANCE * flight.case.settings.imu.angle_of_attack_sigma
    return {name: flag for name, flag in flags.items() if name in value}


def _near_a_parachute(outcome: Outcome) -> Array:
    """The steps whose air is close to what a parachute measured: while it opened, and under the engines."""
    flight, altitude = outcome.flight, outcome.track.value["altitude"]
    channels = flight.by_channel([each.section in flight.case.settings.parachutes() for each in flight.instruments])
    if outcome.innovations is None or not len(
        steps := np.flatnonzero(outcome.innovations.used[:, channels].any(axis=1))
    ):
        return False
    nearest = steps[nearest_steps(flight.timeline.time[steps], flight.timeline.time)]
    return np.abs(altitude - altitude[nearest]) < _LAYER * flight.scale_height
