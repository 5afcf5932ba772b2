"""A table of quaternions, in the package's own conventions."""

import numpy as np
from scipy.spatial.transform import Rotation

from recon.io.samples import Samples
from recon.io.sensor_sections import AttitudeSection
from recon.io.sources import Sources
from recon.physics.planet import Planet

_LENGTH_TOLERANCE = 0.01
_FEWEST = 8


def load_history(
    sources: Sources, section: AttitudeSection, samples: Samples, planet: Planet, j2000_to_inertial: Rotation | None
) -> Samples:
    """`body_to_inertial`, or `body_to_local` if the frame is a local one, scalar first and with no change of sign."""
    lengths = np.linalg.norm(samples.values, axis=1)
    good = np.abs(lengths - 1) < _LENGTH_TOLERANCE
    if np.count_nonzero(good) < max(_FEWEST, np.count_nonzero(lengths) / 2):
        raise sources.error("attitude.columns", f"only {good.sum()} of {len(good)} rows are quaternions of unit length")
    if not good.all():
        sources.doubts.append(f"attitude: {(~good).sum()} rows are not of unit length, and were taken as missing")
    time = samples.time[good]
    turn = Rotation.from_quat(samples.values[good], scalar_first=section.order == "scalar_first")
    if section.direction == "frame_to_body":
        turn = turn.inv()
    if section.mounting is not None:
        turn = turn * Rotation.from_matrix(section.mounting).inv()
    if section.frame == "planet_fixed":
        turn = Rotation.from_rotvec(np.outer(time, [0, 0, planet.rotation_rate])) * turn
    elif section.frame == "j2000":
        turn = j2000_to_inertial * turn
    quaternions = turn.as_quat(scalar_first=True)
    flips = np.cumsum(np.sum(quaternions[1:] * quaternions[:-1], axis=1) < 0)
    quaternions[1:] *= (-1.0) ** flips[:, None]
    return Samples(time, quaternions)
