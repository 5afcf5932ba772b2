"""The keys that describe an altimeter and its errors, in a case and in a scenario."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from recon.formats.documents import KeyProblem
from recon.formats.keys import Fraction, Length, LengthSigma, Offset
from recon.sensors.common.mounting import Pointing
from recon.sensors.common.typical import Clocked, Seen


class AltimeterErrors(Clocked):
    kind: Literal["height", "slant_range"] = "height"
    noise: Length
    bias: LengthSigma = 0.0
    terrain_slope_sigma: Fraction = 0.0
    lever_arm: Offset | None = None
    beams: Sequence[Pointing] | None = None

    @model_validator(mode="after")
    def _has_beams_if_it_needs_them(self) -> Self:
        if (self.kind == "slant_range") != (self.beams is not None):
            raise KeyProblem("beams", f'{"required" if self.beams is None else "only used"} with kind = "slant_range"')
        return self

    def typical(self, seen: Seen) -> dict[str, float]:
        """Without a map, the ground that it ends over may lie well off the stated radius."""
        if seen.roughness is None:
            sizes = {"terrain_slope_sigma": 0.03, "bias": float(np.hypot(self.noise / 2, 0.01 * seen.largest))}
        else:
            sizes = {"terrain.sigma": seen.roughness, "bias": float(np.hypot(self.noise / 2, seen.datum_sigma))}
        return super().typical(seen) | sizes
