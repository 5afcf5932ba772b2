"""When a pass is made again, and why. Nothing else decides that. docs/architecture.md lists the reasons."""

import logging
from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from recon.errors import ComputationError
from recon.reconstruction.estimation import divergence
from recon.reconstruction.estimation.passes import LINEAR_TURN, Pass, Plan, largest_turn
from recon.reconstruction.flight import Flight
from recon.reconstruction.screening.false_lock import is_locked_out, without_earlier_locks
from recon.reconstruction.screening.gating import first_accepted_runs
from recon.runtime import Progress
from recon.sensors.common.faults import Fault

_MOST_TURNS, _MOST_DROPS, _MOST_ITERATIONS = 12, 4, 5
_UNKNOWN_HEADING = np.radians(30)  # a sigma beyond which linearising can lead to the wrong answer
_HEADINGS = np.radians([-135, -90, -45, 45, 90, 135, 180])
_CLEARLY_BETTER = 0.25  # lost samples
_LOG = logging.getLogger("recon")


def best_start(first: Pass, progress: Progress) -> Pass:
    """The best of this coarse pass and its repeats under other hypotheses: of the heading, and of false locks.

    A filter cannot find its way from one to another. While the altitude is uncertain, for one, it believes an
    altimeter's first lock and then rejects the true ground.
    """

    def better(best: Pass, reason: str, others: Iterator[Flight]) -> Pass:
        assert best.plan.coarse is not None
        for coarse in map(best.plan.coarse.of, others):
            rival = Pass(_because(reason, best.plan._replace(flight=coarse.flight, coarse=coarse)), progress)
            best = rival if rival.misfit < best.misfit - _CLEARLY_BETTER else best
        return best

    best = better(first, "the heading is not known", _other_headings(first.plan.whole))
    for instrument, channels in first.plan.whole.channels():
        if not instrument.from_imu and (best.diverged or is_locked_out(best.flight, best.forward, channels)):
            reason = f"the {instrument.name} may have had a false lock"
            best = better(best, reason, without_earlier_locks(best.plan.whole, instrument, channels))
    return best


def iterate(last: Pass, progress: Progress) -> Pass:
    """This pass, or the last of its repeats."""
    while (plan := _repeat_of_result(last) if last.plan.gives_result else _repeat_of_path(last)) is not None:
        del last  # to free its linearisations
        last = Pass(plan, progress)
    return last


def _repeat_of_path(last: Pass) -> Plan | None:
    plan = last.plan
    try:
        before = last.forward.filtered_path if plan.reference is None else plan.reference
        if not largest_turn(before, last.path) < LINEAR_TURN and plan.repeats < _MOST_TURNS:
            return _because("the attitude moved far", plan._replace(reference=last.path, repeats=plan.repeats + 1))
        found = last.forward.innovations
        divergence.require_agreement(last.flight.without(last.runs & found.rejected, Fault.DISAGREED), found)
    except ComputationError:
        if plan.coarse is None:
            raise
        return _because("the coarse pass failed, perhaps by its long steps", Plan(plan.whole, plan.method))
    return None


def _repeat_of_result(last: Pass) -> Plan | None:
    plan, used, asked = last.plan, last.forward.innovations.used, last.plan.method.iterations
    if plan.repeats < _MOST_DROPS and (last.runs & used).any():
        # Having been misled, a filter doubts good samples too. So later runs get another hearing, while repeats last.
        final = plan.repeats + 1 == _MOST_DROPS
        dropped = plan.dropped | (last.runs if final else first_accepted_runs(last.flight, last.runs, used))
        return _because(
            "part of a faulty run passed the gate", plan._replace(dropped=dropped, repeats=plan.repeats + 1)
        )
    if plan.iteration == (asked or _MOST_ITERATIONS) or (asked is None and last.outcome.converged):
        return None
    following = plan._replace(reference=last.path, dropped=False, iteration=plan.iteration + 1, repeats=0)
    return _because("the estimate has not converged" if asked is None else "more iterations were asked for", following)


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
            turn, change = Rotation.from_rotvec(angle * axes[:, -1]), np.eye(len(covariance))
            turned = turn * Rotation.from_quat(np.array(mean.body_to_inertial), scalar_first=True)
            change[-3:, -3:] = turn.as_matrix()
            state = mean._replace(body_to_inertial=turned.as_quat(scalar_first=True))
            yield flight._replace(prior=flight.prior._replace(mean=state, covariance=change @ covariance @ change.T))
