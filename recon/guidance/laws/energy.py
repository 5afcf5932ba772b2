"""The energy controller: Shipley (1991), Appendix C. It steers the ratio of the rate of energy to its error."""

from typing import NamedTuple

import jax.numpy as jnp

from recon.guidance.laws.glide import Vertical
from recon.guidance.laws.law import Situation
from recon.guidance.mission import Mission, Orbit
from recon.physics import orbits
from recon.runtime import Array

_PULL, _RESPONSE = 0.02, 0.08  # 1/s: of the gain to its command, and of the climb to its own
_HANDOVER = 1.15  # times the final speed, below which the pull is dropped
_LEAST_GAIN = 1e-4  # 1/s


class Memory(NamedTuple):
    gain: Array  # as commanded
    entering: Array


class Energy(NamedTuple):
    """It uses the measured drag, and of the forecast only the scale height."""

    first_gain: Array

    def start(self, mission: Mission) -> Memory:
        return Memory(self.first_gain, jnp.array(True))

    def command(self, memory: Memory, mission: Mission, now: Situation) -> tuple[Memory, Array]:
        assert isinstance(mission.goal, Orbit)
        flight, usual = Vertical.of(mission, now), mission.scale_height
        fall = jnp.log(now.ahead(flight.height, 0.0)[0] / now.ahead(flight.height + usual, 0.0)[0])
        mu, height = flight.mu, usual / jnp.clip(fall, 0.5, 2.0)
        periapsis = orbits.apsides(mu, now.state.position, now.state.velocity)[1]
        wanted, rate = -mu / (mission.goal.apoapsis + periapsis), -flight.drag * flight.pressure * flight.speed
        excess = flight.speed**2 / 2 - mu / flight.radius - wanted
        gain = jnp.maximum(-rate / excess, _LEAST_GAIN)  # Eq. 168
        at_exit = jnp.maximum(2 * wanted / flight.radius + mu / flight.radius**2, 0.0)  # Eq. 185
        growth = (jnp.sqrt(gain**4 + 4 * at_exit * gain**2 / height) - gain**2) / 2  # Eq. 186
        final_speed = orbits.speed_to_reach(mu, flight.radius, mission.goal.apoapsis, 0.0)
        entering = memory.entering & (flight.speed > _HANDOVER * final_speed)
        error = jnp.where(entering, memory.gain - gain, 0.0)
        change, slowing = growth + _PULL * error, 3 * rate / flight.speed**2
        climb = height * (slowing + gain - change / gain)  # Eq. 178
        lead = height * (
            slowing * (change - gain**2) / gain + change + (change / gain) ** 2 + _PULL**2 * error / gain
        )  # Eq. 181
        bank = jnp.where(excess > 0, flight.bank_for(lead + _RESPONSE * (climb - flight.climb)), 0.0)
        return Memory(memory.gain + mission.interval * growth, entering), bank
