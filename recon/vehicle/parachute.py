"""What is known of a parachute before it flies, in a case and in a scenario."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from recon.formats.documents import Section
from recon.formats.keys import AngleSigma, Area, Fraction, Positive, check_curve
from recon.physics.aerodynamics import Curve
from recon.vehicle.mach_tables import MachSigma, SigmaAgainstMach

# These have defaults in either format, because no parachute is without them.
UNSTEADINESS = ("mach_sigma", "oscillation_sigma", "swing_sigma", "glide_sigma")
_TYPICAL_SIGMA = 0.1


class FactorAgainstMach(Section):
    mach: list[Positive]
    value: list[Positive]

    @model_validator(mode="after")
    def _matches(self) -> Self:
        check_curve(self, "mach", "value")
        return self


class Canopy(Section):
    drag_area: Area
    mach_factor: FactorAgainstMach = FactorAgainstMach(mach=[1.0], value=[1.0])
    relative_sigma: Fraction = 0.0
    mach_sigma: MachSigma = SigmaAgainstMach(mach=[0.4, 0.6, 1.0], value=[0.01, 0.025, 0.1])
    oscillation_sigma: MachSigma = SigmaAgainstMach(mach=[1.1, 1.4], value=[0.01, 0.15])
    swing_sigma: Annotated[AngleSigma, Field(le=0.6)] = math.radians(3)
    glide_sigma: Annotated[AngleSigma, Field(le=0.6)] = math.radians(1)

    def typical(self) -> dict[str, float]:
        """Whoever knows the drag area well is taken to know as well how it changes through Mach 1."""
        return {"relative_sigma": _TYPICAL_SIGMA, "mach_sigma": self.relative_sigma or _TYPICAL_SIGMA}

    @property
    def area(self) -> Curve:
        """Against Mach."""
        return Curve(np.array(self.mach_factor.mach), self.drag_area * np.array(self.mach_factor.value))
