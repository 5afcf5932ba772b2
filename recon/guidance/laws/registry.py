"""The guidance laws, by the names that a scenario gives them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from recon.guidance.laws.energy import Energy
from recon.guidance.laws.glide import Analytic, Corrector
from recon.guidance.laws.law import Constant, Law
from recon.guidance.laws.lyapunov import SteepestDescent, Tracking
from recon.guidance.laws.predictor import PredictorCorrector
from recon.scenario.guidance import Guidance


class _Kind(NamedTuple):
    goal: str
    estimator: str  # by default
    make: Callable[[Guidance], Law]


LAWS = {
    "fnpeg": _Kind("site", "bayes", lambda _: PredictorCorrector()),
    "npc": _Kind("orbit", "bayes", lambda _: PredictorCorrector()),
    "constant": _Kind("orbit", "table", lambda _: Constant()),
    "apc": _Kind("orbit", "scale-factor", lambda keys: Analytic(keys.exit_speed)),
    "energy": _Kind("orbit", "scale-factor", lambda keys: Energy(keys.energy_gain)),
    "mhpc": _Kind("orbit", "hybrid", lambda _: Corrector()),
    "mpc": _Kind("orbit", "polynomial", lambda _: Corrector()),
    "lsdc": _Kind("orbit", "scale-factor", lambda keys: SteepestDescent(np.array(keys.ellipse) * [1, 1, np.pi / 180])),
    "lhtc": _Kind("orbit", "hybrid", lambda _: Tracking()),
    "ltc": _Kind("orbit", "polynomial", lambda _: Tracking()),
}
