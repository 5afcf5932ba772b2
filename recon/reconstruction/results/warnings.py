"""The warnings for a reconstruction that needs care."""

import numpy as np

from recon.filters.consistency import Checks
from recon.formats.results import TOO_TIGHT
from recon.reconstruction.estimation.outcome import Outcome
from recon.runtime import Array, take
from recon.sensors.common.instrument import Instrument

_STRAINED = 4.5  # prior sigmas of a sensor or model error
_LOOSE_ATTITUDE = 0.2  # rad
_LANDED = 30.0  # m/s


def result_warnings(outcome: Outcome, checks: Checks | None) -> list[str]:
    flight, (value, sigma), found = outcome.flight, outcome.track, []
    if not outcome.converged:
        found.append(f"the last pass moved far from the one before, so sigmas {TOO_TIGHT}; use more iterations")
    if not outcome.sensed.any():
        found.append("no measurement of the air was used, so the atmosphere in this result is only the prior")
    if (turn := outcome.attitude_sigma) > _LOOSE_ATTITUDE:
        found.append(f"the attitude is uncertain by up to {np.degrees(turn):.0f} deg, so every sigma is only rough")
    found += _strained(outcome)
    for sensor in flight.case.settings.sensors().values():
        found += sensor.result_warnings(value, sigma)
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
    return [f"to fit the data, {' and '.join(strained)} times its stated sigma, so sigmas {TOO_TIGHT}"]


def _misfit(instrument: Instrument, checks: Checks) -> str:
    faults = [
        f"{_names(instrument, failed)} {fault.format(**_worst(checks, failed))}"
        for fault, failed in consistency_faults(instrument, checks).items()
        if failed.any()
    ]
    if not faults:
        return ""
    too_tight = (checks.too_large | checks.bursts | checks.biased | checks.correlated).any()
    noisy = (checks.too_large & ~checks.correlated & (checks.noise_share > 0.5)).any() and not instrument.from_imu
    cause = " The stated noise is too small; the adaptive filter or `recon tune` can find it." * bool(noisy)
    return (
        f"{instrument.name}: innovations of {'; of '.join(faults)}.{cause} The sigmas of this result "
        f"{TOO_TIGHT if too_tight else 'may be too large'}; check {instrument.advice}"
    )


def consistency_faults(instrument: Instrument, checks: Checks) -> dict[str, Array]:
    """The channels that fail each check, by a message that is formatted with the fields of their Checks."""
    return {
        "are up to {size:.1f} times their sigma": checks.too_large,
        "are at most {size:.2f} of their sigma": checks.too_small & instrument.noise_may_fall,
        "reach {burst:.1f} times their sigma for a while": checks.bursts,
        "are biased by up to {bias:.1f} sigma": checks.biased,
        "are correlated in time by up to {correlation:.2f}": checks.correlated,
    }


def _worst(checks: Checks, which: Array) -> dict[str, float]:
    return {name: np.abs(values[which]).max() for name, values in checks._asdict().items()}


def _names(instrument: Instrument, which: Array) -> str:
    return ", ".join(np.array(instrument.channels)[which])
