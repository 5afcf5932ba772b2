"""What an estimator is made from."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from recon.atmospheres.model import Model
from recon.atmospheres.profiles import Profiles
from recon.onboard.entries import Plan
from recon.runtime import Array, Progress


class Checkpoint(Protocol):
    """Keeps arrays between runs."""

    def read(self) -> list[Array] | None: ...

    def write(self, arrays: list[Array]) -> None: ...


class Options(NamedTuple):
    """Each estimator uses only some."""

    memory: float = 3.0
    knee: float | None = None
    scheme: str = "pruned"
    echo: bool = True
    published: int | None = None
    members: int = 16
    track_length: float | None = None
    scenario: str = "msl"
    budget: str = "standard"


class Lesson(NamedTuple):
    model: Model
    days: list[Profiles]  # that it was fitted to; in an update, all that were flown this season
    options: Options
    random: np.random.Generator
    progress: Progress
    before: Any = None  # the estimator, in an update
    plan: Plan | None = None
    checkpoint: Checkpoint | None = None
    flown: bool = False  # whether the days are of a season that later updates will add to
