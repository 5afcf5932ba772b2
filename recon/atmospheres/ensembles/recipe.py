"""The perturbations that members can be made with, and their settings."""

from numbers import Real
from typing import NamedTuple

import numpy as np

from recon.atmospheres.ensembles import generators
from recon.atmospheres.ensembles.ensemble import Ensemble, check_size
from recon.atmospheres.ensembles.sampling import sample
from recon.atmospheres.models.model import Model
from recon.atmospheres.profiles import FEWEST_LEVELS
from recon.errors import InputError
from recon.runtime import Floats

_GENERATORS: dict[str, generators.Generator] = {
    "none": generators.unperturbed,
    "wagner": generators.wagner,
    "pulses": generators.pulses,
    "altitude-sines": generators.altitude_sines,
    "range-sines": generators.range_sines,
}
PERTURBATIONS = ("model", "given", "replay", *_GENERATORS)
# The default length of the track and distance between its columns, in m, for those that need one.
_TRACKS = {"wagner": (5000e3, 25e3), "range-sines": (1500e3, 9e3), "replay": (2000e3, 10e3)}
_COLUMNS = 50  # by default


class Recipe(NamedTuple):
    """How to make members."""

    perturbation: str = "model"
    amplitude: float | None = None
    downrange: float | None = None
    step: float | None = None
    track_length: float | None = None
    days: bool = False  # whether a generator's perturbation lies over random days of the model, and not its mean

    def multiplier(self, model: Model, members: int, random: np.random.Generator) -> generators.Multiplier:
        return _GENERATORS[self.perturbation](model, members, random, self.columns(), self.amplitude)

    def beneath(self, model: Model, members: int, random: np.random.Generator) -> Ensemble:
        return sample(model, members, random) if self.days else generators.mean_day(model)

    @property
    def generates(self) -> bool:
        return self.perturbation in _GENERATORS

    def check(self) -> None:
        kind, size = self.perturbation, self.amplitude
        unused = {
            "amplitude": size is not None and kind not in _GENERATORS.keys() - {"none"},
            "downrange": self.downrange is not None and kind == "given",
            "step": self.step is not None and kind == "given",
            "days": self.days and kind not in _GENERATORS,
            "track_length": self.track_length is not None and kind != "model",
        }
        if any(unused.values()):
            raise InputError(f"{max(unused, key=lambda key: unused[key])}: is not used with the perturbation {kind!r}")
        if (self.step or self.track_length) and not (self.downrange or kind in _TRACKS):
            raise InputError("downrange: required with step or track_length")
        if size is not None and not (isinstance(size, Real) and (0 < size < 1 or (size == 1 and kind == "wagner"))):
            raise InputError(f"amplitude: must be a fraction between 0 and 1; got {size!r}")

    def columns(self) -> Floats | None:
        usual = _TRACKS.get(self.perturbation)
        if (distance := self.downrange or (usual and usual[0])) is None:
            return None
        count = np.ceil(distance / (self.step or (usual[1] if usual else distance / _COLUMNS)) - 1e-9)
        check_size(int(min(count, 1e18)), FEWEST_LEVELS)
        return np.linspace(0.0, distance, max(int(count), 1) + 1)
