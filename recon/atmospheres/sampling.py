"""Members drawn from a model, freely or near a flown profile."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from recon.atmospheres.correlation import correlation, root
from recon.atmospheres.ensemble import Ensemble, check_size, top_temperature
from recon.atmospheres.model import Model
from recon.atmospheres.profiles import Profiles
from recon.runtime import Array, Floats

_WIND_LENGTH, _WIND_SLOPE = 1.5, 4.0  # scale heights; as smooth as a reconstruction's prior
_ROUNDING = 0.02  # sigmas: the least error of a profile to condition on


class Track(NamedTuple):
    downrange: Floats  # evenly spaced
    length: float  # over which a day's departures lose their correlation


class Scores(NamedTuple):
    """The distribution of a member's normal scores."""

    mean: Floats
    covariance: Floats
    plausible: bool = True  # whether the model could have given the profiles that it was conditioned on


def conditioned(model: Model, flown: list[Profiles], likeness: float) -> Scores:
    """Given profiles of one day on the model's grid. A member's day is correlated with that one by `likeness`."""
    model = model.predictive()
    mean, covariance, misfit, count = np.zeros(len(model.altitude)), model.correlation, 0.0, 0
    for group in flown:
        for profile in group.log_density:
            seen = np.flatnonzero(~np.isnan(profile))
            scores, slope = (part[seen] for part in model.scores(np.nan_to_num(profile)))
            error = 0.0 if group.error is None else group.error[np.ix_(seen, seen)] * np.outer(slope, slope)
            spread = covariance[np.ix_(seen, seen)] + error + _ROUNDING**2 * np.eye(len(seen))
            gain, miss = np.linalg.solve(spread, covariance[seen]).T, scores - mean[seen]
            misfit, count = misfit + float(miss @ np.linalg.solve(spread, miss)), count + len(seen)
            mean, covariance = mean + gain @ miss, covariance - gain @ covariance[seen]
    covariance = likeness**2 * covariance + (1 - likeness**2) * model.correlation
    return Scores(likeness * mean, covariance, bool(misfit < chdtri(max(count, 1), 1e-3)))


def sample(
    model: Model, members: int, random: np.random.Generator, track: Track | None = None, scores: Scores | None = None
) -> Ensemble:
    """A member is the same however many are drawn after it."""
    shape = (members,) if track is None else (members, len(track.downrange))
    check_size(*shape, len(model.altitude))
    model, (air, north, east) = model.predictive(), random.spawn(3)
    mean, covariance, _ = scores or Scores(0 * model.log_mean, model.correlation)
    density = np.exp(model.log_density(_field(air, shape, root(covariance), track) + mean.astype(np.float32)))
    modes = root(correlation(model.altitude, _WIND_LENGTH * model.body.scale_height, _WIND_SLOPE))
    explained = np.cumsum(np.sum(modes**2, axis=0))
    modes = modes[:, : np.searchsorted(explained, 0.9999 * explained[-1]) + 1]
    wind = np.stack(
        [
            _field(stream, shape, sigma[:, None] * modes, track) + middle.astype(np.float32)
            for stream, middle, sigma in zip((north, east), model.wind_mean, model.wind_sigma, strict=True)
        ]
    )
    top = top_temperature(model.body, model.altitude, model.log_mean)
    return Ensemble(*model[:4], None if track is None else track.downrange, density, top, wind)


def _field(random: np.random.Generator, shape: tuple[int, ...], modes: Floats, track: Track | None) -> Array:
    """Gauss-Markov along the track."""
    draws = random.standard_normal((*shape, modes.shape[1]), np.float32)
    if track is not None:
        kept = float(np.exp(-(track.downrange[1] - track.downrange[0]) / track.length))
        for column in range(1, shape[1]):
            draws[:, column] = kept * draws[:, column - 1] + (1 - kept**2) ** 0.5 * draws[:, column]
    return (draws.reshape(-1, modes.shape[1]) @ modes.T.astype(np.float32)).reshape(*shape, -1)
