"""What is known of one step of the filter before the state is."""

from typing import NamedTuple

from recon.runtime import Array


class Motion(NamedTuple):
    """Over one step, in body axes half way through its rotation. An axial accelerometer fills x alone."""

    duration: Array
    rotation: Array
    velocity_change: Array
    position_change: Array
    velocity_sigma: Array
    rotation_sigma: Array


class Step(NamedTuple):
    """The known inputs of one step."""

    time: Array
    mass: Array
    motion: Motion
    force_sigma: Array
    modelled: Array | None  # whether the database drives this step; absent if the IMU drives them all
    rate: Array  # of the body, at this time
    readings: dict[str, Array]  # of the instruments that are differenced, by name
