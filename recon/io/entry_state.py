"""A Cartesian entry state in the inertial frame."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from recon.io.state_sections import CartesianState
from recon.physics.planet import Planet
from recon.runtime import Floats


class EntryVector(NamedTuple):
    mean: Floats  # position, then velocity
    root: Floats  # of their covariance


def load_vector(state: CartesianState, planet: Planet, j2000_to_inertial: Rotation | None) -> EntryVector:
    change = np.eye(6)
    if state.frame == "planet_fixed":
        change[3:, :3] = np.transpose([planet.ground_velocity(axis) for axis in np.eye(3)])
    elif state.frame == "j2000":
        assert j2000_to_inertial is not None
        change = np.kron(np.eye(2), j2000_to_inertial.as_matrix())
    return EntryVector(change @ [*state.position, *state.velocity], change @ state.root())
