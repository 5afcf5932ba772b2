"""A member or a mean as the air that a vehicle flies through, from below the ground to above any entry."""

import numpy as np

from recon.atmospheres.ensembles.ensemble import Ensemble, top_temperature
from recon.atmospheres.models.model import Model
from recon.physics.atmosphere import Atmosphere
from recon.planets.datums import AREOID, UNSTATED, Body, Datum
from recon.runtime import Floats

_LEVELS_BEYOND = 48  # on each side


def mean_atmosphere(model: Model, place: Floats) -> Atmosphere:
    return atmospheres(Ensemble.on(model, np.exp(model.log_mean)[None], 0.0), place)[0]


def atmospheres(member: Ensemble, place: Floats) -> list[Atmosphere]:
    """One for each column of the first member, for a flight near `place`. The built-in mean's shape continues it."""
    body, altitude = member.body, member.altitude
    logs, reference, height = np.log(np.atleast_2d(member.density[0]), dtype=float), body.reference, body.scale_height
    below = np.linspace(min(reference.height[0], altitude[0]) - height, altitude[0], _LEVELS_BEYOND, endpoint=False)
    above = np.linspace(altitude[-1], max(reference.height[-1], altitude[-1]) + height, _LEVELS_BEYOND + 1)[1:]
    lower, upper = (
        logs[:, [end]] + body.log_density(levels) - body.log_density(altitude[[end]])
        for end, levels in ((0, below), (-1, above))
    )
    altitude, logs = np.concatenate([below, altitude, above]), np.hstack([lower, logs, upper])
    whole = member._replace(
        altitude=altitude, density=np.exp(logs), top_temperature=top_temperature(body, altitude, logs[0])
    )
    radii = flown_radii(body, member.datum, place)
    pressures, temperatures = np.log(whole.pressure_and_temperature())
    return [Atmosphere(altitude, p, t, *radii) for p, t in zip(pressures, temperatures, strict=True)]


def flown_radii(body: Body, datum: Datum, place: Floats) -> tuple[float, float]:
    """Of an ellipsoid that has the datum's flattening, and touches it at this place."""
    if datum == UNSTATED:
        return body.planet.datum_radius, body.planet.datum_radius
    if datum != AREOID:
        return datum.equatorial_radius, datum.polar_radius
    equator, poles = (
        AREOID.radius(*angles).mean() for angles in ((0.0, np.arange(8) * np.pi / 4), (np.radians([90, -90]), 0.0))
    )
    offset = float(AREOID.radius(*place) - Datum("ellipsoid", equator, poles).radius(*place))
    return float(equator) + offset, float(poles) + offset
