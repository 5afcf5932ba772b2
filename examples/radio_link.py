"""A sensor of your own: the Doppler shift of a one-way radio link from the vehicle to a distant receiver.

docs/how-to/own-sensor.md gives the section of the case that names it.
"""

import jax.numpy as jnp

LIGHT_SPEED = 299_792_458.0  # m/s


class RadioLink:
    """The received frequency less the carrier's, once the receiver's own motion has been taken out."""

    def __init__(self, frequency, direction):
        """`direction` points to the receiver, in the inertial frame. It is too far away for that to change."""
        self.frequency, self.direction = frequency, direction

    def __call__(self, flight, errors):
        towards = jnp.array(self.direction) / jnp.linalg.norm(jnp.array(self.direction))
        return self.frequency * (flight.velocity @ towards) / LIGHT_SPEED + errors["oscillator_bias"]
