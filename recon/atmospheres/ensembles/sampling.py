"""Members drawn from a model, freely or near a flown profile."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from recon.atmospheres.ensembles.ensemble import Ensemble, check_size, top_temperature
from recon.atmospheres.models.correlation import correlation, root
from recon.atmospheres.models.model import Model
from recon.atmospheres.profiles import Profiles
from recon.runtime import Array, Floats

WIND_LENGTH, _WIND_SLOPE = 1.5, 4.0  # scale heights; as smooth as a reconstruction's prior
_ROUNDING = 0.02  # sigmas: the least error of a profile to condition on


class Track(NamedTuple):
    downrange: Floats  # evenly spaced
    length: float  # over which a day's departures lose their correlation


class Scores(NamedTuple):
    """The distribution of a member's normal scores."""

    mean: Floats
    covariance: Floats
    lasting: Floats  # the part of it that does not vary along a track
    plausible: bool = True  # whether the model could have given the profile that it was conditioned on


def _free(model: Model) -> Scores:
    whole = model.predictive()
    lasting = model.mean_covariance / np.outer(whole.log_sigma, whole.log_sigma)
    return Scores(0 * model.log_mean, whole.correlation, lasting)


def conditioned(model: Model, flown: Profiles, likeness: float) -> Scores:
    """Given one profile on the model's grid. A member is of its season, on a day correlated with it by `likeness`."""
    _, whole, season, _ = _free(model)
    profile, day = flown.measured().log_density[0], whole - season
    seen = np.flatnonzero(~np.isnan(profile))
    scores, slope = (part[seen] for part in model.predictive().scores(np.nan_to_num(profile)))
    pairs, rounding = np.ix_(seen, seen), _ROUNDING**2 * np.diag(np.diag(day)[seen])
    spread = whole[pairs] + rounding + (0.0 if flown.error is None else flown.error[pairs] * np.outer(slope, slope))
    shared = (season + likeness * day)[seen]
    gain = np.linalg.solve(spread, shared).T
    covariance = whole - gain @ shared
    passing = day - likeness**2 * day[seen].T @ np.linalg.solve(day[pairs] + rounding, day[seen])
    misfit = scores @ np.linalg.solve(spread, scores)
    return Scores(gain @ scores, covariance, covariance - passing, bool(misfit < chdtri(max(len(seen), 1), 1e-3)))


def sample(
    model: Model, members: int, random: np.random.Generator, track: Track | None = None, scores: Scores | None = None
) -> Ensemble:
    """A member is the same however many are drawn after it."""
    shape = (members,) if track is None else (members, len(track.downrange))
    check_size(*shape, len(model.altitude))
    (mean, covariance, lasting, _), model = scores or _free(model), model.predictive()
    air, north, east, season = random.spawn(4)
    if track is not None and np.diag(lasting).max() > 1e-9:
        mean, covariance = mean + _field(season, (members, 1), root(lasting), None), covariance - lasting
    density = np.exp(model.log_density(_field(air, shape, root(covariance), track) + mean.astype(np.float32)))
    modes = root(correlation(model.altitude, WIND_LENGTH * model.body.scale_height, _WIND_SLOPE))
    explained = np.cumsum(np.sum(modes**2, axis=0))
    modes = modes[:, : np.searchsorted(explained, 0.9999 * explained[-1]) + 1]
    wind = np.stack(
        [
            _field(stream, shape, sigma[:, None] * modes, track) + middle.astype(np.float32)
            for stream, middle, sigma in zip((north, east), model.wind_mean, model.wind_sigma, strict=True)
        ]
    )
    top = top_temperature(model.body, model.altitude, model.log_mean)
    return Ensemble.on(model, density, top, wind, None if track is None else track.downrange)


def _field(random: np.random.Generator, shape: tuple[int, ...], modes: Floats, track: Track | None) -> Array:
    """Gauss-Markov along the track."""
    draws = random.standard_normal((*shape, modes.shape[1]), np.float32)
    if track is not None:
        kept = float(np.exp(-(track.downrange[1] - track.downrange[0]) / track.length))
        for column in range(1, shape[1]):
            draws[:, column] = kept * draws[:, column - 1] + (1 - kept**2) ** 0.5 * draws[:, column]
    return (draws.reshape(-1, modes.shape[1]) @ modes.T.astype(np.float32)).reshape(*shape, -1)
