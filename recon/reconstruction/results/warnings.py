"""The warnings for a reconstruction that needs care."""

import numpy as np

from recon.filters.consistency import Checks
from recon.flight_model.gauss_markov import SLOPES
from recon.formats.results import TOO_TIGHT
from recon.reconstruction import phrases
from recon.reconstruction.diagnosis.causes import Diagnosis
from recon.reconstruction.estimation.outcome import Outcome
from recon.reconstruction.estimation.quantities import error_name
from recon.runtime import Array, take
from recon.sensors.common.instrument import Instrument
from recon.sensors.common.sensor import clock_term

_STRAINED = 4.5  # prior sigmas of a sensor or model error
_LOOSE_ATTITUDE = 0.2  # rad
_FAR_CLOCK = 4.0  # times its sigma as the case had it


def result_warnings(outcome: Outcome, checks: Checks | None, diagnosis: Diagnosis) -> list[str]:
    flight, (value, sigma), found = outcome.flight, outcome.track, []
    if not outcome.converged:
        found.append(f"the last pass moved far from the one before, so sigmas {TOO_TIGHT}; {phrases.MORE_PASSES}")
    if not outcome.sensed.any():
        found.append("no measurement of the air was used, so the atmosphere in this result is only the prior")
    if (turn := outcome.attitude_sigma) > _LOOSE_ATTITUDE:
        found.append(f"the attitude is uncertain by up to {np.degrees(turn):.0f} deg, so every sigma is only rough")
    found += [*_clocks(outcome), *_recoveries(outcome), *_strained(outcome)]
    if diagnosis.refuted:
        found.append(f"the data show that {' and that '.join(diagnosis.refuted)}, so sigmas {TOO_TIGHT}")
    for sensor in flight.case.settings.sensors().values():
        found += sensor.result_warnings(value, sigma)
    for instrument, channels in flight.channels():
        cause = diagnosis.causes.get(instrument.name, "")
        if checks is not None and (misfit := _misfit(instrument, take(checks, channels), cause)):
            found.append(misfit)
        elif cause:
            found.append(f"{instrument.name}: the likely cause of its disagreement is {cause}")
        if (dead := np.isnan(instrument.observed).all(axis=0)).any():
            found.append(f"{instrument.name}: {_names(instrument, dead)} gave no samples")
    return found


def _clocks(outcome: Outcome) -> list[str]:
    flight, (value, sigma), found = outcome.flight, outcome.track, []
    for key, table in flight.case.settings.tables().items():
        if (term := flight.terms.get(clock_term(key))) is not None and error_name(term.name) in value:
            offset = term.mean + value[error_name(term.name)][-1].item()
            if key in flight.case.found_offsets or abs(offset) > _FAR_CLOCK * flight.widened.get(
                term.key, table.clock_sigma
            ):
                found.append(
                    f"{key}: its clock is out by {offset:+.3f} ± {sigma[error_name(term.name)][-1].item():.3f} s, "
                    f"which was allowed for; {key}{phrases.WRONG_CLOCK} {table.clock_offset + offset:.3f} s"
                )
    return found


def _recoveries(outcome: Outcome) -> list[str]:
    entry = outcome.flight.case.settings.entry.time
    return [
        f"{name}: it came back at {entry + end:.12g} s far from the estimate, and was believed. The IMU's noise was "
        f"taken as {factor:g} times larger since {entry + start:.12g} s; check its stated errors"
        for name, start, end, factor in outcome.flight.recovered
    ]


def _strained(outcome: Outcome) -> list[str]:
    """A slow error can grow far beyond its sigma with no innovation that stands out."""
    if outcome.path is None:
        return []
    sizes = {
        name: np.quantile(np.abs(outcome.path.errors[: None if clock else 1, start : start + size]).max(axis=1), 0.98)
        for name, start, size, clock in outcome.flight.model.errors.places
        if clock not in SLOPES.values()
    }
    strained = [f"{name.replace('_', ' ')} reaches {size:.1f}" for name, size in sizes.items() if size > _STRAINED]
    if not strained:
        return []
    return [f"to fit the data, {' and '.join(strained)} times its stated sigma, so sigmas {TOO_TIGHT}"]


def _misfit(instrument: Instrument, checks: Checks, cause: str) -> str:
    faults = [
        f"{_names(instrument, failed)} {fault.format(**_worst(checks, failed))}"
        for fault, failed in consistency_faults(instrument, checks).items()
        if failed.any()
    ]
    if not faults:
        return ""
    found = f"{instrument.name}: innovations of {'; of '.join(faults)}."
    if not checks.too_tight.any():
        return f"{found} The sigmas of this result may be too large; `recon tune` can fit its noise"
    if checks.too_noisy.any() and not instrument.from_imu and (not cause or "white noise" in cause):
        found += f" The stated noise is too small; {phrases.MORE_NOISE} or `recon tune` can find it."
        return f"{found} The sigmas of this result {TOO_TIGHT}"
    ending = (
        f". The likely cause is {cause}"
        if cause
        else f"; the evidence points to no one cause, so check {instrument.advice}"
    )
    return f"{found} The sigmas of this result {TOO_TIGHT}{ending}"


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
