"""When a pass is made again, and why. docs/method/architecture.md lists the reasons."""

from contextlib import suppress

import numpy as np

from recon.errors import ComputationError
from recon.reconstruction.estimation import divergence
from recon.reconstruction.estimation.coarse import coarsened
from recon.reconstruction.estimation.hypotheses import best_clocks, best_start
from recon.reconstruction.estimation.learning import can_learn, learn, revise
from recon.reconstruction.estimation.loose_attitude import has_settled, heading_noise
from recon.reconstruction.estimation.passes import Lesson, Method, Pass, Plan, because
from recon.reconstruction.flight import Flight
from recon.reconstruction.screening.gating import first_accepted_runs
from recon.runtime import Progress
from recon.sensors.common.faults import Fault

_MOST_TURNS, _MOST_DROPS, _MOST_ITERATIONS = 12, 4, 5
MOST_REVISIONS, _MOST_FULL_REVISIONS = 10, 3
_MISLED = 0.1  # of all samples


def first_path(flight: Flight, method: Method, progress: Progress) -> Pass:
    """The last of the coarse passes. If the attitude does not settle, they start again with a loose heading."""
    last = iterate(best_start(flight, method, progress), progress)
    with suppress(ComputationError):
        if _has_settled(last):
            _require_agreement(last)
            return last
    return iterate(best_start(loosened(flight, method, progress), method, progress), progress)


def loosened(flight: Flight, method: Method, progress: Progress) -> Flight:
    """With a loose heading."""
    blind = Pass(Plan(coarsened(flight).flight.without(True, Fault.GAP), method), progress)
    noise = heading_noise(blind.flight, blind.forward.filtered_path)
    return because("the attitude does not settle", Plan(flight._replace(heading_noise=noise), method)).flight


def iterate(last: Pass, progress: Progress) -> Pass:
    """This pass, or the last of its repeats."""
    plan: Plan | None
    while True:
        if not last.plan.gives_result and _is_steady(last):
            last = best_clocks(last, progress)
        if (earlier := last.plan.before_revision) is not None and _has_misled(last, earlier[1]):
            plan = because("the last revision made the fit far worse", earlier[0]._replace(revisions=MOST_REVISIONS))
        elif (plan := _repeat_of_result(last) if last.plan.gives_result else _repeat_of_path(last)) is None:
            return last
        del last  # to free its linearisations
        last = Pass(plan, progress)


def _has_misled(last: Pass, misfit: float) -> bool:
    """Whether a pass, once it has settled, loses far more samples than the one that it learnt from."""
    samples = int(np.count_nonzero(~np.isnan(last.flight.observed)))
    return _is_steady(last) and last.misfit > 1.25 * misfit + _MISLED * samples


def _is_steady(last: Pass) -> bool:
    """If not, its misfit says nothing of clocks. One that failed is as steady as it will be."""
    with suppress(ComputationError):
        return _has_settled(last)
    return True


def _has_settled(last: Pass) -> bool:
    return last.flight.heading_noise is not None or has_settled(last.before, last.smoothed)


def _revision(last: Pass, most: int) -> Plan | None:
    if last.plan.revisions >= most or not (lesson := last_lesson(last)).reason:
        return None
    before = last.plan._replace(before_revision=None), last.misfit
    plan = last.plan._replace(revisions=last.plan.revisions + 1, repeats=0, before_revision=before)
    return because(lesson.reason, plan.over(lesson.flight, lesson.path))


def last_lesson(last: Pass) -> Lesson:
    """After the last revision that is allowed, only the path is taken."""
    if last.lesson is None:
        free = last.plan.revisions < MOST_REVISIONS
        last.lesson = learn(last) if free else Lesson(*revise(last, last.plan.whole.case), "")
    return last.lesson


def _repeat_of_path(last: Pass) -> Plan | None:
    plan = last.plan
    try:
        if not _has_settled(last):
            if plan.turns == _MOST_TURNS:
                return None
            return because("the attitude moved far", plan._replace(reference=last.path, turns=plan.turns + 1))
        # Only a pass that is clear of faults can teach anything.
        if can_learn(plan.whole) and (following := _without_runs(last) or _revision(last, MOST_REVISIONS)):
            return following
        _require_agreement(last)
    except ComputationError:
        if plan.coarse is None:
            raise
        if plan.turns and plan.flight.heading_noise is None:  # it was the iteration that failed
            return None
        return because(
            "the coarse pass failed, perhaps by its long steps", Plan(plan.whole, plan.method, searched=plan.searched)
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
    return because("the estimate has not converged" if asked is None else "more iterations were asked for", following)


def _without_runs(last: Pass) -> Plan | None:
    plan, used = last.plan, last.forward.innovations.used
    if plan.repeats == _MOST_DROPS or not (last.runs & used).any():
        return None
    # Having been misled, a filter doubts good samples too. So later runs get another hearing, while repeats last.
    final = plan.repeats + 1 == _MOST_DROPS
    dropped = plan.dropped | (last.runs if final else first_accepted_runs(last.flight, last.runs, used))
    return because("part of a faulty run passed the gate", plan._replace(dropped=dropped, repeats=plan.repeats + 1))
