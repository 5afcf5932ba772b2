"""When a pass is made again, and why. Nothing else decides that. docs/architecture.md lists the reasons."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from recon.errors import ComputationError
from recon.flight_model.state import FlightState
from recon.reconstruction.estimation import divergence
from recon.reconstruction.estimation.clock_search import best_offset
from recon.reconstruction.estimation.coarse import coarsened, filled_in
from recon.reconstruction.estimation.learning import Lesson, can_learn, learn, revise
from recon.reconstruction.estimation.loose_attitude import has_settled, heading_noise
from recon.reconstruction.estimation.passes import Method, Pass, Plan
from recon.reconstruction.flight import Flight
from recon.reconstruction.screening.false_lock import before_freezing, is_locked_out, without_earlier_locks
from recon.reconstruction.screening.gating import first_accepted_runs
from recon.reconstruction.screening.recovery import with_recovery
from recon.reconstruction.screening.stuck import without_stuck
from recon.runtime import Progress, take
from recon.sensors.common.faults import Fault
from recon.sensors.common.sensor import clock_term

_MOST_TURNS, _MOST_DROPS, _MOST_ITERATIONS = 12, 4, 5
_MOST_REVISIONS, _MOST_FULL_REVISIONS = 10, 3
_POOR_FIT, _REJECTED = 2.0, 25.0  # a mean square of innovations over their sigmas; what a rejected one counts as
_MISLED = 0.1  # of all samples
_STRAINED = 4.0  # sigmas of a clock
_SEARCHED_SIGMA = 0.25  # s, about an offset that a search found
_UNKNOWN_HEADING = np.radians(30)  # a sigma beyond which linearising can lead to the wrong answer
_HEADINGS = np.radians([-135, -90, -45, 45, 90, 135, 180])
_CLEARLY_BETTER = 0.25  # lost samples
_DOUBTED = 0.05  # of a lost sample: what one counts as that misses by 1.3 sigmas
_LOG = logging.getLogger("recon")
_LESSONS: "WeakKeyDictionary[Pass, Lesson]" = WeakKeyDictionary()


def first_path(flight: Flight, method: Method, progress: Progress) -> Pass:
    """The last of the coarse passes. If the attitude does not settle, they start again with a loose heading."""
    last = iterate(best_start(flight, method, progress), progress)
    with suppress(ComputationError):
        if _has_settled(last):
            _require_agreement(last)
            return last
    blind = Pass(Plan(coarsened(flight).flight.without(True, Fault.GAP), method), progress)
    noise = heading_noise(blind.flight, blind.forward.filtered_path)
    _LOG.info("Another pass, because %s", "the attitude does not settle")
    return iterate(best_start(flight._replace(heading_noise=noise), method, progress), progress)


def best_start(flight: Flight, method: Method, progress: Progress) -> Pass:
    """The best of a coarse pass and its repeats under other hypotheses: of the heading, false locks and outages.

    A filter cannot find its way from one to another. While the altitude is uncertain, for one, it believes an
    altimeter's first lock and then rejects the true ground.
    """

    def better(best: Pass, reason: str, others: Iterable[Flight], allowance: float = 0.0) -> Pass:
        assert best.plan.coarse is not None
        for coarse in map(best.plan.coarse.of, others):
            rival = Pass(_because(reason, best.plan._replace(flight=coarse.flight, coarse=coarse)), progress)
            best = rival if rival.misfit < best.misfit - _CLEARLY_BETTER + allowance else best
        return best

    first = Pass(Plan((coarse := coarsened(flight)).flight, method, coarse=coarse), progress)
    best = better(first, "the heading is not known", _other_headings(first.plan.whole))
    for instrument, channels in flight.channels():
        if (earlier := before_freezing(best.plan.whole, instrument, channels)) is not None:
            # These samples are in doubt already. So they are not counted as lost, and need only have fitted poorly.
            allowance = (1 - _DOUBTED) * np.count_nonzero(earlier[coarse.rows]) - 1
            without = flight._replace(withheld=best.plan.whole.withheld).without(earlier, Fault.FALSE_LOCK)
            reason = f"the {instrument.name} may have lost its lock before it froze"
            if (rival := better(best, reason, [without], allowance)) is not best:
                best = better(rival, "the heading is not known", _other_headings(without))
        if not instrument.from_imu and (best.diverged or is_locked_out(best.flight, best.forward, channels)):
            reason = f"the {instrument.name} may have had a false lock"
            best = better(best, reason, without_earlier_locks(best.plan.whole, instrument, channels))
        if not instrument.from_imu and not best.diverged and is_locked_out(best.flight, best.forward, channels):
            reason = f"the estimate may have drifted while the {instrument.name} was out"
            best = better(best, reason, with_recovery(best.plan.whole, best.flight, best.forward, instrument, channels))
    return best


def iterate(last: Pass, progress: Progress) -> Pass:
    """This pass, or the last of its repeats."""
    while True:
        if not last.plan.gives_result and _is_steady(last):
            last = _best_clocks(last, progress)
        if (earlier := last.plan.before_revision) is not None and _has_misled(last, earlier[1]):
            plan = _because("the last revision made the fit far worse", earlier[0]._replace(revisions=_MOST_REVISIONS))
        elif (plan := _repeat_of_result(last) if last.plan.gives_result else _repeat_of_path(last)) is None:
            return last
        del last  # to free its linearisations
        last = Pass(plan, progress)


def _has_misled(last: Pass, misfit: float) -> bool:
    """Whether a pass, once it has settled, loses far more samples than the one that it learnt from."""
    return _is_steady(last) and last.misfit > 1.25 * misfit + _MISLED * np.count_nonzero(
        ~np.isnan(last.flight.observed)
    )


def _is_steady(last: Pass) -> bool:
    """If not, its misfit says nothing of clocks. One that failed is as steady as it will be."""
    with suppress(ComputationError):
        return _has_settled(last)
    return True


def _has_settled(last: Pass) -> bool:
    return last.flight.heading_noise is not None or has_settled(last.before, last.smoothed)


def _best_clocks(best: Pass, progress: Progress) -> Pass:
    """Each sensor that fits badly, and whose clock is in doubt, is compared once with a path that is found without it."""
    for key in _doubted_clocks(best):
        best.plan = best.plan._replace(tried=best.plan.tried | {("clock", key)})
        whole, reason = best.plan.whole, f"the clock of {key} may be far out"
        own = whole.by_channel([each.section == key for each in whole.instruments])
        without = Pass(_because(reason, _over(best.plan, whole.without(own, Fault.DISAGREED), None)), progress)
        with suppress(ComputationError):
            path = filled_in(whole, without.flight.timeline.time, without.path)
            if (offset := best_offset(whole, path, key)) is None:
                continue
            offset, sigma = offset + whole.case.shifts.get(key, 0.0), f"{key}.clock_sigma"
            case = whole.case.retimed({key: offset}).resized({sigma: max(whole.size(sigma), _SEARCHED_SIGMA)})
            flight = without_stuck(whole.of(replace(case, found_offsets=case.found_offsets | {key: offset})))
            rival = Pass(_because(reason, _over(best.plan, flight, None)), progress)
            best = rival if rival.misfit < best.misfit - _CLEARLY_BETTER else best
    return best


def _doubted_clocks(last: Pass) -> list[str]:
    """The worst first."""
    flight, doubts = last.flight, {}
    for instrument, channels in flight.channels():
        key = instrument.section
        if (term := flight.terms.get(clock_term(key))) is None or ("clock", key) in last.plan.tried:
            continue
        doubts[key] = np.inf
        with suppress(ComputationError):
            found = take(last.forward.innovations, (slice(None), channels))
            squares = np.where(found.rejected, _REJECTED, found.whitened**2)[found.used | found.rejected]
            strain = abs(last.smoothed.path.errors[0, flight.model.errors.elements(term.name).item()]) / _STRAINED
            doubts[key] = max(squares.mean() / _POOR_FIT if len(squares) else 0.0, strain)
    return sorted((key for key in doubts if doubts[key] > 1), key=lambda key: -doubts[key])


def _over(plan: Plan, whole: Flight, path: FlightState | None) -> Plan:
    """The same kind of pass over another flight, linearised about a path at its steps."""
    path = path if whole.heading_noise is None else None
    if plan.coarse is None:
        return plan._replace(flight=whole, reference=path, dropped=False)
    coarse = coarsened(whole)
    return plan._replace(flight=coarse.flight, coarse=coarse, reference=take(path, coarse.rows), dropped=False)


def _revision(last: Pass, most: int) -> Plan | None:
    if last.plan.revisions >= most or not (lesson := last_lesson(last)).reason:
        return None
    before = last.plan._replace(before_revision=None), last.misfit
    plan = last.plan._replace(revisions=last.plan.revisions + 1, repeats=0, before_revision=before)
    return _because(lesson.reason, _over(plan, lesson.flight, lesson.path))


def last_lesson(last: Pass) -> Lesson:
    """It is worked out once. After the last revision that is allowed, only the path is taken."""
    if last not in _LESSONS:
        _LESSONS[last] = (
            learn(last) if last.plan.revisions < _MOST_REVISIONS else Lesson(*revise(last, last.plan.whole.case), "")
        )
    return _LESSONS[last]


def _repeat_of_path(last: Pass) -> Plan | None:
    plan = last.plan
    try:
        if not _has_settled(last):
            if plan.turns == _MOST_TURNS:
                return None
            return _because("the attitude moved far", plan._replace(reference=last.path, turns=plan.turns + 1))
        # Only a pass that is clear of faults can teach anything.
        if can_learn(plan.whole) and (following := _without_runs(last) or _revision(last, _MOST_REVISIONS)):
            return following
        _require_agreement(last)
    except ComputationError:
        if plan.coarse is None:
            raise
        if plan.turns and plan.flight.heading_noise is None:  # it was the iteration that failed
            return None
        return _because(
            "the coarse pass failed, perhaps by its long steps", Plan(plan.whole, plan.method, tried=plan.tried)
        )
    return None


def _require_agreement(last: Pass) -> None:
    found = last.forward.innovations
    divergence.require_agreement(last.flight.without(last.runs & found.rejected, Fault.DISAGREED), found)


def _repeat_of_result(last: Pass) -> Plan | None:
    plan, asked = last.plan, last.plan.method.iterations
    if (following := _without_runs(last)) is not None:
        return following
    if plan.reference is not None and (following := _revision(last, _MOST_FULL_REVISIONS)) is not None:
        return following
    if plan.flight.heading_noise is not None:
        return None
    if plan.iteration == (asked or _MOST_ITERATIONS) or (asked is None and last.outcome.converged):
        return None
    following = plan._replace(reference=last.path, dropped=False, iteration=plan.iteration + 1, repeats=0)
    return _because("the estimate has not converged" if asked is None else "more iterations were asked for", following)


def _without_runs(last: Pass) -> Plan | None:
    plan, used = last.plan, last.forward.innovations.used
    if plan.repeats == _MOST_DROPS or not (last.runs & used).any():
        return None
    # Having been misled, a filter doubts good samples too. So later runs get another hearing, while repeats last.
    final = plan.repeats + 1 == _MOST_DROPS
    dropped = plan.dropped | (last.runs if final else first_accepted_runs(last.flight, last.runs, used))
    return _because("part of a faulty run passed the gate", plan._replace(dropped=dropped, repeats=plan.repeats + 1))


def _because(reason: str, plan: Plan) -> Plan:
    _LOG.info("Another pass, because %s", reason)
    return plan


def _other_headings(flight: Flight) -> Iterator[Flight]:
    """The flight with its entry attitude turned about an axis that the case leaves open, as on a launch pad."""
    mean, covariance = flight.prior
    if mean.body_to_inertial is None:
        return
    variances, axes = np.linalg.eigh(covariance[-3:, -3:])
    for angle in _HEADINGS if variances[-1] > _UNKNOWN_HEADING**2 else ():
        if angle**2 < 9 * variances[-1]:
            yield flight.turned(angle * axes[:, -1])
