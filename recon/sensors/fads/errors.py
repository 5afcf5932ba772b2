"""The keys that describe the ports' errors, in a case and in a scenario."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from recon.formats.documents import Section
from recon.formats.keys import NOT_NEGATIVE, AngleSigma, Fraction, PressureSigma, TimeSigma, unit
from recon.sensors.common.sensor import check_noise
from recon.sensors.common.typical import Clocked, Seen
from recon.vehicle.mach_tables import MachSigma, SigmaAgainstMach


class Lag(Section):
    value: TimeSigma = 0.0
    sigma: TimeSigma = 0.0


class FadsErrors(Clocked):
    model: Literal["newtonian", "table"] = "newtonian"
    relative_noise: Fraction = 0.0
    noise: PressureSigma = 0.0
    scale: Fraction = 0.0
    bias: PressureSigma = 0.0
    drift: Annotated[float, unit("Pa/s"), NOT_NEGATIVE] = 0.0
    lag: Lag = Field(default_factory=Lag)
    angle_sigma: Annotated[AngleSigma, Field(le=0.2)] = 0.0
    model_relative_sigma: MachSigma = SigmaAgainstMach(mach=[1.0], value=[0.0])
    common_relative_sigma: MachSigma = SigmaAgainstMach(mach=[1.0], value=[0.0])

    @model_validator(mode="after")
    def _has_noise(self) -> Self:
        check_noise(self.noise, self.relative_noise)
        return self

    def typical(self, seen: Seen) -> dict[str, float]:
        tabulated, zero = self.model == "table", 4e-4 * seen.largest
        return super().typical(seen) | {
            "scale": 0.002,
            "bias": zero,
            "drift": zero / 300,
            "lag.sigma": 0.05,
            "angle_sigma": np.radians(0.1),
            "model_relative_sigma": 0.003 if tabulated else 0.02,
            "common_relative_sigma": 0.005 if tabulated else 0.02,
        }
