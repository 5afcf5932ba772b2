"""One draw of a real parachute, which swings, glides and breathes, and does not have its stated drag area."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from recon.physics.aerodynamics import Curve
from recon.physics.vectors import level_across, unit
from recon.physics.waves import MachError, Waves
from recon.runtime import Array
from recon.vehicle.mach_tables import sigma_curve
from recon.vehicle.parachute import Canopy

# Periods in seconds, of about the size of those of a disk-gap-band parachute on Mars.
_BREATHING, _SWING, _GLIDE = np.geomspace(0.5, 1.6, 5), np.geomspace(3, 14, 5), np.geomspace(60, 600, 4)


class TrueCanopy(NamedTuple):
    factor: Curve  # of the stated drag area, against Mach
    mach_error: MachError
    oscillation_sigma: Curve
    oscillation: Waves
    swing: Waves  # in radians, as is the glide
    glide: Waves

    def area_factor(self, time: Array, mach: Array) -> Array:
        return (
            self.factor(mach)
            * jnp.exp(self.mach_error(mach) + self.oscillation_sigma(mach) * self.oscillation(time))[0]
        )

    def drag_direction(self, time: Array, air_velocity_ned: Array) -> Array:
        along = unit(air_velocity_ned)
        return -unit(along + (self.swing(time) + self.glide(time)) @ level_across(along))


def draw_canopy(canopy: Canopy, random: np.random.Generator) -> TrueCanopy:
    def angles(periods: Array, sigma: float) -> Waves:
        waves = Waves.draw(random, 2, periods)
        return waves._replace(sines=sigma * waves.sines, cosines=sigma * waves.cosines)

    factor = np.array(canopy.mach_factor.value) * np.exp(random.normal(0, canopy.relative_sigma))
    return TrueCanopy(
        factor=Curve(np.array(canopy.mach_factor.mach), factor),
        mach_error=MachError.draw(random, 1, sigma_curve(canopy.mach_sigma)),
        oscillation_sigma=sigma_curve(canopy.oscillation_sigma),
        oscillation=Waves.draw(random, 1, _BREATHING),
        swing=angles(_SWING, canopy.swing_sigma),
        glide=angles(_GLIDE, canopy.glide_sigma),
    )
