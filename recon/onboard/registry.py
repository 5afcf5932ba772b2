"""Every estimator by name: how it is made from what is known of the air, and remade when more is."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from recon.onboard import lstm_training, pens_members
from recon.onboard.bayes import Bayes
from recon.onboard.exponential import Exponential
from recon.onboard.hybrid import Hybrid
from recon.onboard.interface import Estimator
from recon.onboard.lesson import Lesson
from recon.onboard.lstm import Lstm
from recon.onboard.pens import Pens
from recon.onboard.polynomial import KNEE, Polynomial
from recon.onboard.table import ScaleFactor, Table
from recon.runtime import Floats


class Learnt(NamedTuple):
    estimator: Estimator
    losses: Floats | None = None


class Kind(NamedTuple):
    type: type
    options: tuple[str, ...]
    learn: Callable[[Lesson], Learnt]


def _exponential(short: int, corrected: int, lesson: Lesson) -> Learnt:
    return Learnt(Exponential(Table.of(lesson.model), np.array(float(short)), np.array(float(corrected))))


def _table(lesson: Lesson) -> Learnt:
    return Learnt(ScaleFactor(Table.of(lesson.model), np.zeros(())))


def _filtered(kind: Callable[..., Estimator], lesson: Lesson) -> Learnt:
    return Learnt(kind(Table.of(lesson.model), np.array(lesson.options.memory)))


def _polynomial(lesson: Lesson) -> Learnt:
    body, knee = lesson.model.body, lesson.options.knee
    knee = (KNEE if body.name == "mars" else 9 * body.scale_height) if knee is None else knee
    return _filtered(partial(Polynomial, knee=np.array(knee)), lesson)


def _bayes(lesson: Lesson) -> Learnt:
    return Learnt(Bayes.of(lesson.model, lesson.options.track_length or np.inf))


def _pens(corrected: int, lesson: Lesson) -> Learnt:
    return Learnt(pens_members.learn(lesson, corrected))


def _lstm(lesson: Lesson) -> Learnt:
    return Learnt(*lstm_training.learn(lesson))


_PENS_OPTIONS = ("scheme", "echo", "published", "members")
KINDS = {
    "exponential": Kind(Exponential, (), partial(_exponential, 0, 0)),
    "short-exponential": Kind(Exponential, (), partial(_exponential, 1, 0)),
    "k-exponential": Kind(Exponential, (), partial(_exponential, 0, 1)),
    "short-k-exponential": Kind(Exponential, (), partial(_exponential, 1, 1)),
    "table": Kind(ScaleFactor, (), _table),
    "scale-factor": Kind(ScaleFactor, ("memory",), partial(_filtered, ScaleFactor)),
    "hybrid": Kind(Hybrid, ("memory",), partial(_filtered, Hybrid)),
    "polynomial": Kind(Polynomial, ("memory", "knee"), _polynomial),
    "pens": Kind(Pens, _PENS_OPTIONS, partial(_pens, 0)),
    "k-pens": Kind(Pens, _PENS_OPTIONS, partial(_pens, 1)),
    "lstm": Kind(Lstm, ("scenario", "budget"), _lstm),
    "bayes": Kind(Bayes, ("track_length",), _bayes),
}
