"""The causes of a misfit that show in the pass itself."""

import numpy as np

from recon.filters.consistency import Checks
from recon.reconstruction.estimation.evidence import Evidence, weigh
from recon.reconstruction.estimation.outcome import Outcome
from recon.reconstruction.flight import HORIZONTAL, VERTICAL
from recon.runtime import Array, take
from recon.sensors.common.faults import Fault
from recon.sensors.common.instrument import Instrument

_CHANCE, _LEAST_RATIO = 1e-4, 2.5  # for a size that nobody was free to widen
_RIVAL = 0.3  # of the strongest evidence
_NEAR_THE_END = 10.0  # s


def refuted_sizes(outcome: Outcome) -> list[str]:
    """A phrase for each size that the data refute beyond doubt."""
    if outcome.smoothed is None:
        return []
    found = [
        each for each in weigh(outcome.flight, outcome.smoothed) if each.chance < _CHANCE and each.ratio > _LEAST_RATIO
    ]
    return [_phrase(each) for each in found if each.gain > _RIVAL * found[0].gain]


def misfits(outcome: Outcome) -> dict[str, str]:
    """The instruments that fit too badly for the sigmas to be believed, each with its cause if that is plain."""
    if (innovations := outcome.innovations) is None:
        return {}
    flight, all_checks, found = outcome.flight, outcome.flight.checks(innovations), {}
    for instrument, channels in flight.channels():
        checks, lost = take(all_checks, channels), innovations.rejected[:, channels]
        lost = lost | (flight.withheld[:, channels] == Fault.DISAGREED)
        shut_out = lost.sum(axis=0) > np.maximum(innovations.used[:, channels].sum(axis=0), 0)
        if (failed := checks.too_tight | shut_out).any():
            found[instrument.name] = _plain_cause(outcome, instrument, channels, checks, failed)
    return found


def _plain_cause(outcome: Outcome, instrument: Instrument, channels: slice, checks: Checks, failed: Array) -> str:
    assert outcome.innovations is not None
    # One channel whose noise is a little under half of its predicted variance must not overrule the others.
    noisy, white = checks.too_noisy, checks.too_large & ~checks.correlated
    if not instrument.from_imu and noisy.sum() > failed.sum() / 2 and (white == failed).all():
        return f"the white noise of {instrument.section}, up to {checks.size[noisy].max():.1f} times what is stated"
    if len(failed) > 3 and failed.sum() == 1:
        return f"{instrument.channels[failed.argmax()]} itself, since the other channels of {instrument.section} agree"
    used = outcome.innovations.used[:, channels].any(axis=1)
    squares, time = np.sum(outcome.innovations.whitened[used, channels] ** 2, axis=1), outcome.flight.clock[used]
    late = time > time.max(initial=-np.inf) - _NEAR_THE_END
    if instrument.from_imu and late.sum() < 0.2 * len(late) and squares[late].sum() > 0.5 * squares.sum():
        onset = time[late][(squares[late] > 0.1 * squares[late].max()).argmax()]
        return f"a change of the vehicle at about {onset:.12g} s, which {instrument.ends} should come before"
    return ""


def _phrase(evidence: Evidence) -> str:
    factor = evidence.ratio ** abs(evidence.power)
    way = "shorter" if evidence.key in (HORIZONTAL, VERTICAL) else "larger"
    return f"{evidence.key} must be at least {factor:.2g} times {way}"
