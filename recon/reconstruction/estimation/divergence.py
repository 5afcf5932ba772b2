"""The errors for a reconstruction that cannot be trusted at all."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from recon.errors import ComputationError
from recon.filters.model import Innovations
from recon.quantities import FLIGHT
from recon.reconstruction.estimation.outcome import Outcome
from recon.reconstruction.flight import Flight
from recon.sensors.common.faults import Fault
from recon.sensors.common.instrument import Instrument

_WINDOW = 40  # samples
_LOST = 20.0  # sigmas, in over 30 % of the window
_IMPLAUSIBLE = 8.0  # prior sigmas
_LEAST_USED = 0.15  # of the samples of a sensor, if the rest disagree in stretches


def diverged(flight: Flight, innovations: Innovations, step: int) -> ComputationError:
    """The error for an estimate that failed at `step`. It blames the sensor that disagreed first, or else most."""
    if (lost := _first_disagreement(flight, innovations)) is not None:
        return lost
    recent = np.nan_to_num(np.abs(innovations.value / innovations.sigma)[max(step - _WINDOW, 0) : step + 1], nan=-1.0)
    instrument, channels = max(flight.channels(), key=lambda pair: recent[:, pair[1]].max())
    if recent[:, channels].max() < 0:
        return _error(flight, step, "in the IMU, with no other sensor in use", "its units and values near that time")
    return _blame(flight, step, instrument, "the estimate stopped being finite")


def require_agreement(flight: Flight, innovations: Innovations) -> None:
    if (lost := _first_disagreement(flight, innovations)) is not None:
        raise lost


def require_plausible(outcome: Outcome) -> None:
    """A filter can fit wrong data by bending the atmosphere or the path beyond all reason."""
    flight, (value, sigma) = outcome.flight, outcome.track
    finite = np.all([np.isfinite(part[name]) for part in (value, sigma) for name in FLIGHT if name in part], axis=0)
    departure = np.abs(np.log(value["temperature"] / value["prior_temperature"]))
    # The classical method's temperature is as noisy as its drag, and its sigma says so.
    departure /= np.hypot(value["prior_temperature_relative_sigma"], sigma["temperature"] / value["temperature"])
    floor = min(flight.model.atmosphere.height[0], 0.0) - 3 * flight.scale_height
    faults = {
        "the estimate stopped being finite": ~finite,
        f"the temperature left the prior by over {_IMPLAUSIBLE:g} sigmas": departure > _IMPLAUSIBLE,
        "the path went far below the ground": value["prior_height"] < floor,
    }
    if np.any(outcome.attitude_lost):
        advice = "the entry attitude, imu.mounting, and the gyroscope's unit and stated errors"
        raise _error(flight, int(outcome.attitude_lost.argmax()), "in the attitude, which did not converge", advice)
    if found := [(int(steps.argmax()), fault) for fault, steps in faults.items() if steps.any()]:
        step, fault = min(found)
        raise _blame(flight, step, flight.instruments[0], fault, ", and the entry state")


def _first_disagreement(flight: Flight, innovations: Innovations) -> ComputationError | None:
    """A sensor is lost if most of its samples were rejected, or if those in use stay far from the estimate.

    One that fails for a stretch can lose more than half, as long as it agrees for the rest.
    """
    found = []
    for instrument, channels in flight.channels():
        used = innovations.used[:, channels]
        stretched = np.isin(flight.withheld[: len(used), channels], (Fault.DISAGREED, Fault.FALSE_LOCK))
        rejected = innovations.rejected[:, channels] | stretched
        if (rejected & ~stretched).sum() > used.sum() or used.sum() < _LEAST_USED * (used | rejected).sum():
            step = int((rejected.sum(axis=1) > used.sum(axis=1)).argmax())
            found.append((step, instrument, f"{rejected.sum()} of its {(used | rejected).sum()} samples were rejected"))
        steps = np.flatnonzero(used.any(axis=1))
        far = ~(np.abs(innovations.whitened[steps, channels]).max(axis=1) < _LOST)
        lasting = far & (uniform_filter1d(far.astype(float), _WINDOW, mode="constant", origin=-_WINDOW // 2) > 0.3)
        if lasting.any():
            found.append(
                (int(steps[lasting.argmax()]), instrument, f"it stayed over {_LOST:g} sigmas from the estimate")
            )
    return _blame(flight, *min(found, key=lambda each: each[0])) if found else None


def _blame(flight: Flight, step: int, instrument: Instrument, fault: str, more_advice: str = "") -> ComputationError:
    return _error(flight, step, f"in the {instrument.name}: {fault}", instrument.advice + more_advice)


def _error(flight: Flight, step: int, where: str, advice: str) -> ComputationError:
    return ComputationError(
        f"{flight.case.path}: the reconstruction diverged at {flight.clock[step]:.12g} s {where}. Check {advice}."
    )
