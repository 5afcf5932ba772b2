"""What a pass teaches: sizes that are too small, clocks that are out, and the ground along the path."""

import numpy as np

from recon.case.case import Case
from recon.flight_model.state import FlightState
from recon.formats.sizes import unit_of
from recon.reconstruction.estimation.coarse import filled_in
from recon.reconstruction.estimation.evidence import Evidence, weigh
from recon.reconstruction.estimation.passes import Lesson, Pass
from recon.reconstruction.flight import HORIZONTAL, Flight
from recon.reconstruction.screening.stuck import without_stuck
from recon.runtime import take
from recon.sensors.common.samples import nearest_steps
from recon.sensors.common.sensor import clock_term

_WORTH_A_CHANGE = 1.0  # of log probability
_LEAST_RATIO, _WORTH_A_PASS = 1.2, 2.0  # of variances
_RIVAL = 0.2  # of the strongest evidence. What is weaker may only be its echo, and waits for the next pass.
_LARGEST_STEP, _WIDEST, _WIDEST_OF_FEW = 5.0, 30.0, 4.0  # times a sigma
_PROFILES = [f"atmosphere.{name}_sigma" for name in ("temperature_relative", "wind", "vertical_wind", "wave")]
_LARGEST_FRACTION = 0.5
_LEAST_SHIFT, _LINEAR_SHIFT = 0.02, 0.15  # s


def can_learn(flight: Flight) -> bool:
    clocks = any(table.clock_sigma for table in flight.case.settings.tables().values())
    return bool(flight.case.left_out or clocks or any(each.surveyor for each in flight.instruments))


def learn(last: Pass) -> Lesson:
    flight, sizes = last.plan.whole, _new_sizes(last)
    shifts = {
        key: offset
        for key, offset in clock_offsets(last).items()
        if abs(offset - flight.case.shifts.get(key, 0.0)) > _LEAST_SHIFT
    }
    moved = [key for key, offset in shifts.items() if abs(offset - flight.case.shifts.get(key, 0.0)) > _LINEAR_SHIFT]
    large = [key for key, (_, ratio) in sizes.items() if ratio > _WORTH_A_PASS]
    widened = {key: flight.size(key) for key in sizes} | dict(flight.widened)
    case = flight.case.resized({key: size for key, (size, _) in sizes.items()}).retimed(shifts)
    revised, path = revise(last, case if sizes or shifts else flight.case)
    reasons = [f"the ground under the {name} is better known" for name in _outdated(last, revised)]
    reasons += [f"the clock of {key} moved" for key in moved] + [f"the data refute {key}" for key in large]
    return Lesson(revised._replace(widened=widened), path, ", and ".join(reasons))


def revise(last: Pass, case: Case) -> tuple[Flight, FlightState]:
    """A pass's whole flight, with this case's sizes and clocks and the ground along its path; and that path."""
    old, time = last.plan.whole, last.flight.timeline.time
    flight = old if case is old.case else without_stuck(old.of(case))
    # The state holds each error in units of its sigma.
    shrinkage = old.model.errors.largest_sigmas() / flight.model.errors.largest_sigmas()
    path = filled_in(flight, time, last.path._replace(errors=last.path.errors * shrinkage))
    return flight.surveyed(last.smoothed.as_path(time, path, flight.timeline.time)), path


def clock_offsets(last: Pass) -> dict[str, float]:
    """What to add to each sensor's time tags, where the pass has measured that."""
    flight, found = last.flight, {}
    for key in {each.section for each in flight.instruments}:
        if (term := flight.terms.get(clock_term(key))) is not None:
            element = flight.model.errors.elements(term.name).item()
            if last.smoothed.error_variance[0, element] < 0.5:
                found[key] = float(term.mean + term.sigma * last.smoothed.path.errors[0, element])
    return found


def _new_sizes(last: Pass) -> dict[str, tuple[float, float]]:
    """Each with the factor on its variance. A size that was widened in error goes back, but never below its start."""
    flight = last.plan.whole
    evidence = [each for each in weigh(last.flight, last.smoothed) if each.key in flight.case.left_out]
    changes = {each: change for each in evidence if (change := _resized(flight, each)) is not None}
    strongest = max([_noise_gain(last), *(each.gain for each in changes)])
    return {each.key: change for each, change in changes.items() if each.ratio < 1 or each.gain >= _RIVAL * strongest}


def _resized(flight: Flight, evidence: Evidence) -> tuple[float, float] | None:
    """The most probable size, taken to the top of its own error, and the factor on its variance; or None for no change.

    A size is usually within a factor of two of its typical value, and now and then far off. Without that prior, an
    error that the data hardly see would be widened many times over to explain a chance misfit.
    """
    key, power = evidence.key, evidence.power
    size, start = flight.size(key), flight.widened.get(key, flight.size(key))
    # A profile is one draw, and a search finds a clock that is far out. So neither has far to go.
    furthest = start * (_WIDEST_OF_FEW if key in _PROFILES or key.endswith(".clock_sigma") else _WIDEST) ** (2 * power)
    if key == HORIZONTAL:
        furthest = min(max(furthest, flight.model.variability.vertical_length), start)
    elif unit_of(flight.case.settings, key) in ("", "rad"):
        furthest = max(min(furthest, _LARGEST_FRACTION), start)
    lowest, highest = (start / size) ** (1 / power), min((furthest / size) ** (1 / power), _LARGEST_STEP**2)
    factors = np.append(1.0, np.geomspace(lowest, max(highest, lowest), 200))
    gains = evidence.gain_of(factors) - 2 * np.log1p((np.log(factors / lowest) / 2 / np.log(2)) ** 2)
    best = float(factors[np.nanargmax(gains)])
    factor = float(np.clip(best * (1 + min(np.sqrt(2 / evidence.freedom), 0.5)), lowest, max(highest, 1.0)))
    if (
        np.nanmax(gains) - gains[0] < _WORTH_A_CHANGE
        or 1 / _LEAST_RATIO < best < _LEAST_RATIO
        or (factor > 1) != (best > 1)
    ):
        return None
    return (start if factor == lowest else size * factor**power), best


def _noise_gain(last: Pass) -> float:
    """As Evidence.gain, of a sensor whose white noise is understated. No other error should be widened to hide that."""
    checks, gains = last.flight.checks(last.forward.innovations), [0.0]
    for instrument, channels in last.flight.channels():
        own = take(checks, channels)
        if not instrument.from_imu and (noisy := own.too_noisy).any():
            gains.append(Evidence("", float(np.mean(own.size[noisy] ** 2)), float(own.samples[noisy].sum())).gain)
    return max(gains)


def _outdated(last: Pass, revised: Flight) -> list[str]:
    """The instruments whose ground has changed enough to matter."""
    old, found = last.plan.whole, []
    for (before, channels), after in zip(old.channels(), revised.instruments, strict=True):
        if before.ground is not None and after.ground is not None:
            moved = revised.case.shifts.get(after.section, 0.0) - old.case.shifts.get(after.section, 0.0)
            ground = take(after.ground, nearest_steps(revised.timeline.time, old.timeline.time + moved))
            if ground.outdates(before.ground, ~np.isnan(old.usable[:, channels])):
                found.append(after.name)
    return found
