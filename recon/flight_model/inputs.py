"""What is known of one step of the filter before the state is."""

from typing import Any, NamedTuple

from recon.runtime import Array


class Motion(NamedTuple):
    """Over one step, in body axes half way through its rotation. An axial accelerometer fills x alone."""

    duration: Array
    rotation: Array
    velocity_change: Array
    position_change: Array
    velocity_sigma: Array
    rotation_sigma: Array
    rate_change: Array = None  # if the rotation comes from an attitude history


class Launch(NamedTuple):
    """An axial accelerometer lies along the airflow, but a vehicle that starts from rest has none at first."""

    direction: Array  # inertial: the entry's
    across: Array  # (2, 3): what one sigma of each of its two angles adds to it
    pointing: Array  # the airspeed that this direction counts for, which falls to zero as the airflow takes over
    held: Array  # falls from 1 to 0 as the vehicle leaves the rail that bears its weight


class Step(NamedTuple):
    """The known inputs of one step. One that a flight does not have is None."""

    time: Array
    mass: Array
    motion: Motion
    force_sigma: Array
    modelled: Array | None  # whether the database drives this step; absent if the IMU drives them all
    rate: Array  # of the body, at this time
    force: Array  # specific, in body axes, with its vibration averaged out
    readings: dict[str, Array]  # of the instruments that are differenced, by name
    surveys: dict[str, Any]  # what instruments have read off a map along the path, by name
    travel: dict[str, Array]  # for each error that wanders with a "footprint": correlation lengths to the next step
    area: Array = None  # over the reference area
    centre: Array = None  # of mass, from the point that lever arms start at
    thrust: Array = None  # in body axes, averaged as the accelerometer's measurement is
    launch: Launch | None = None
