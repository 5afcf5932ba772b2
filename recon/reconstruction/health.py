"""Whether a result can be trusted: errors for one that cannot, warnings for one that needs care."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from recon.errors import ComputationError
from recon.filters.consistency import Checks
from recon.filters.model import Innovations
from recon.io.variables import FLIGHT
from recon.reconstruction.faults import Fault
from recon.reconstruction.flight import Flight
from recon.reconstruction.outcome import Outcome
from recon.reconstruction.sensors.instrument import Instrument
from recon.runtime import Array, take

_WINDOW = 40  # samples
_LOST = 20.0  # sigmas, in over 30 % of the window
_IMPLAUSIBLE = 8.0  # prior sigmas
_STRAINED = 4.5  # prior sigmas of a sensor or model error
_LEAST_USED = 0.15  # of the samples of a sensor, if the rest disagree in stretches
_LOOSE_ATTITUDE = 0.2  # rad
_LANDED = 30.0  # m/s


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
    if found := [(int(steps.argmax()), fault) for fault, steps in faults.items() if steps.any()]:
        step, fault = min(found)
        raise _blame(flight, step, flight.instruments[0], fault, ", and the entry state")


def warnings(outcome: Outcome, checks: Checks | None) -> list[str]:
    flight, (value, sigma), found = outcome.flight, outcome.track, []
    if not outcome.settled:
        found.append("the last pass moved far from the one before, so sigmas may be too small; use more iterations")
    if not outcome.sensed.any():
        found.append("no measurement of the air was used, so the atmosphere in this result is only the prior")
    if (turn := outcome.attitude_sigma) > _LOOSE_ATTITUDE:
        found.append(f"the attitude is uncertain by up to {np.degrees(turn):.0f} deg, so every sigma is only rough")
    found += _strained(outcome)
    site = flight.case.settings.landing_site
    if site is not None and site.time is None and value["speed"][-1] > _LANDED + 3 * sigma["speed"][-1]:
        found.append(
            f"landing_site: it was applied at the end of the flight, where the speed is still {value['speed'][-1]:.0f} "
            "m/s; its sigmas must cover the rest of the way down"
        )
    for instrument, channels in flight.channels():
        if checks is not None and (misfit := _misfit(instrument, take(checks, channels))):
            found.append(misfit)
        if (dead := np.isnan(instrument.observed).all(axis=0)).any():
            found.append(f"{instrument.name}: {_names(instrument, dead)} gave no samples")
    return found


def _strained(outcome: Outcome) -> list[str]:
    """A slow error can grow far beyond its sigma with no innovation that stands out."""
    if outcome.path is None:
        return []
    sizes = {
        name: np.quantile(np.abs(outcome.path.errors[:, start : start + size]).max(axis=1), 0.98)
        for name, start, size, clock in outcome.flight.model.errors.places
        if clock != "slope"
    }
    strained = [f"{name.replace('_', ' ')} reaches {size:.1f}" for name, size in sizes.items() if size > _STRAINED]
    if not strained:
        return []
    return [f"to fit the data, {' and '.join(strained)} times its stated sigma, so sigmas may be too small"]


def _misfit(instrument: Instrument, checks: Checks) -> str:
    faults = [
        f"{_names(instrument, failed)} {fault.format(*np.abs(checks[1:])[:, failed].max(axis=1))}"
        for fault, failed in consistency_faults(instrument, checks).items()
        if failed.any()
    ]
    if not faults:
        return ""
    too_tight = (checks.too_large | checks.bursts | checks.biased | checks.correlated).any()
    noisy = (checks.too_large & ~checks.correlated & (checks.noise_share > 0.5)).any() and not instrument.from_imu
    cause = " The stated noise is too small; the adaptive filter or `recon tune` can find it." * bool(noisy)
    return (
        f"{instrument.name}: innovations of {'; of '.join(faults)}.{cause} The sigmas of this result may be too "
        f"{'small' if too_tight else 'large'}; check {instrument.advice}"
    )


def consistency_faults(instrument: Instrument, checks: Checks) -> dict[str, Array]:
    """The channels that fail each check, by a message that is formatted with their Checks, from `size` on."""
    return {
        "are up to {0:.1f} times their sigma": checks.too_large,
        "are at most {0:.2f} of their sigma": checks.too_small & instrument.noise_may_fall,
        "reach {3:.1f} times their sigma for a while": checks.bursts,
        "are biased by up to {1:.1f} sigma": checks.biased,
        "are correlated in time by up to {2:.2f}": checks.correlated,
    }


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


def _names(instrument: Instrument, which: Array) -> str:
    return ", ".join(np.array(instrument.channels)[which])
