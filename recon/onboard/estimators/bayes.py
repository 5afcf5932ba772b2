"""A Kalman filter on the fitted atmosphere, whose forecast is the conditional mean and has a sigma.

The state is the day's normal score at each level, then the wind along the track and the sensor's bias. The error of
the model's mean is a few smooth modes, kept apart as in Friedland's two-stage filter. That makes it cheap to hold two
priors on them: that the model has the season right, and that it has not.
"""

from typing import Annotated, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from recon.atmospheres.ensembles.sampling import WIND_LENGTH
from recon.atmospheres.models.correlation import root
from recon.atmospheres.models.model import SCORES, Model
from recon.onboard.estimators.common.interface import Forecast, Place, Sample, Stations, Stored, skipping_bad_samples
from recon.onboard.estimators.common.lesson import Kind, Learnt, Lesson
from recon.onboard.estimators.common.table import Table
from recon.physics.interpolation import linear, locate
from recon.physics.vectors import norm
from recon.runtime import Array

_MODES = 8
_OTHER_SEASON = 0.01  # its probability before any sample
_REACH = 3.0  # the score beyond which a fitted tail says more of chance than of the air, and runs on straight
_ROUNDING = 0.01  # sigmas: the least error of a sample
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)


class Memory(NamedTuple):
    place: Array  # altitude and downrange of the last sample
    mean: Array  # as if the modes were zero
    covariance: Array
    sensitivity: Array  # of that mean to the modes
    modes: Array  # (2, modes), under each prior
    mode_covariance: Array
    log_odds: Array


class Bayes(NamedTuple):
    table: Table
    departures: Annotated[Array, Stored("altitude score", "1", "log density less the table's, at each normal score")]
    covariance: Annotated[Array, Stored("altitude altitude_2", "1", "covariance of a day's scores")]
    modes: Annotated[Array, Stored("altitude mode", "1", "scores that an error of the mean can add")]
    priors: Annotated[Array, Stored("season mode mode_2", "1", "their covariance in this season, and in another")]
    wind_sigma: Annotated[Array, Stored("altitude", "m/s", "RMS wind along the track")]
    wind_length: Annotated[Array, Stored("", "m", "its correlation length in altitude")]
    track_length: Annotated[Array, Stored("", "m", "correlation length of a day's scores along the track")]

    @classmethod
    def of(cls, model: Model, track_length: float) -> Self:
        table, whole = Table.of(model), model.predictive()
        scale = np.outer(whole.log_sigma, whole.log_sigma)
        own, other = model.mean_covariance / scale, model.in_any_season().mean_covariance / scale
        # Modes of log density, not of scores, so that none is spent on the levels that hardly vary.
        leading = root(other * scale)[:, :_MODES]
        modes, weights = leading / whole.log_sigma[:, None], np.linalg.pinv(leading) * whole.log_sigma
        rest = np.eye(len(scale)) - modes @ weights
        return cls(
            table,
            _tails_straightened(whole) - table.log_density[:, None],
            whole.correlation - own + rest @ own @ rest.T,
            modes,
            np.array([weights @ each @ weights.T for each in (own, other)]),
            np.sqrt(np.mean(model.wind_sigma**2 + model.wind_mean**2, axis=0)),
            np.array(WIND_LENGTH * model.body.scale_height),
            np.array(track_length),
        )

    def thinned(self, step: float) -> Self:
        """On levels about `step` apart, which is the same model with less said of what lies between them."""
        altitude = self.table.altitude
        kept = np.union1d(np.unique((altitude - altitude[0]) // step, return_index=True)[1], len(altitude) - 1)
        table = self.table._replace(altitude=altitude[kept], log_density=self.table.log_density[kept])
        parts = {key: getattr(self, key)[kept] for key in ("departures", "modes", "wind_sigma")}
        return self._replace(table=table, covariance=self.covariance[np.ix_(kept, kept)], **parts)

    def stations(self) -> Stations:
        """It knows most of the air just ahead."""
        return Stations(4, follow=True)

    def start(self) -> Memory:
        size, modes = len(self.covariance) + 2, self.modes.shape[1]
        odds = np.log([1 - _OTHER_SEASON, _OTHER_SEASON])
        return Memory(
            np.zeros(2), np.zeros(size), self._prior(), np.zeros((size, modes)), np.zeros((2, modes)), self.priors, odds
        )

    @skipping_bad_samples
    def observe(self, memory: Memory, sample: Sample) -> Memory:
        place, levels = sample.place, len(self.covariance)
        rise, run = jnp.abs(place.altitude - memory.place[0]), jnp.abs(place.downrange - memory.place[1])
        kept = jnp.exp(
            -run / self.track_length - jnp.append(jnp.zeros(levels), jnp.stack([rise / self.wind_length, 0.0]))
        )
        kept = kept.at[-1].set(1.0)
        mean, sensitivity = kept * memory.mean, kept[:, None] * memory.sensitivity
        covariance = self._prior() + jnp.outer(kept, kept) * (memory.covariance - self._prior())

        index, weights, between = self._cell(place.altitude)
        departures = weights @ jnp.asarray(self.departures)[index]
        sigma = (departures[len(SCORES) // 2 + 4] - departures[len(SCORES) // 2 - 4]) / 2  # from a score of -1 to 1
        score = linear(departures, SCORES, jnp.log(sample.density) - self.table(place.altitude), extrapolate=True)
        index, row = jnp.append(index, levels + np.arange(2)), jnp.append(weights, self._spoilers(sample) / sigma)
        shared = row @ covariance[index]
        inside = (place.altitude >= self.table.altitude[0] - 1) & (place.altitude <= self.table.altitude[-1] + 1)
        variance = (
            row @ shared[index] + between + (sample.noise / sigma) ** 2 + _ROUNDING**2 + jnp.where(inside, 0.0, 1e30)
        )
        miss, effect = (
            score - row @ mean[index],
            weights @ jnp.asarray(self.modes)[index[:2]] - row @ sensitivity[index],
        )

        towards = memory.mode_covariance @ effect
        misses, variances = miss - memory.modes @ effect, variance + towards @ effect
        return Memory(
            jnp.stack([place.altitude, place.downrange]).astype(float),
            mean + shared * miss / variance,
            covariance - jnp.outer(shared, shared) / variance,
            sensitivity + jnp.outer(shared, effect) / variance,
            memory.modes + towards * (misses / variances)[:, None],
            memory.mode_covariance - towards[:, :, None] * towards[:, None] / variances[:, None, None],
            jax.nn.log_softmax(memory.log_odds - (misses**2 / variances + jnp.log(variances)) / 2),
        )

    def predict(self, memory: Memory, place: Place) -> Forecast:
        index, weights, between = self._cell(place.altitude)
        beyond = jnp.abs(place.altitude - jnp.clip(place.altitude, self.table.altitude[0], self.table.altitude[-1]))
        kept = jnp.exp(
            -jnp.maximum(place.downrange - memory.place[1], 0) / self.track_length + beyond * self.table.slopes[0]
        )
        prior, known = (
            weights @ jnp.asarray(each)[index[:, None], index] @ weights
            for each in (self.covariance, memory.covariance)
        )
        effect = weights @ (jnp.asarray(self.modes)[index] - kept * jnp.asarray(memory.sensitivity)[index])
        scores = kept * weights @ jnp.asarray(memory.mean)[index] + memory.modes @ effect
        variances = prior + kept**2 * (known - prior) + between + memory.mode_covariance @ effect @ effect
        nodes = scores[:, None] + jnp.sqrt(jnp.maximum(variances, 0))[:, None] * _NODES
        departures = weights @ jnp.asarray(self.departures)[index]
        ratios = jnp.exp(_at_scores(departures, nodes))
        chances = jnp.exp(memory.log_odds)[:, None] * _WEIGHTS / _WEIGHTS.sum()
        ratio, mean = jnp.sum(chances * ratios), jnp.exp(self.table(place.altitude))
        return Forecast(mean * ratio, mean * jnp.sqrt(jnp.sum(chances * (ratios - ratio) ** 2)))

    def apparent(self, memory: Memory, sample: Sample) -> Array:
        """Measured over true density, by the wind and the bias that it has found. Guidance by drag needs them back."""
        modes = jnp.exp(memory.log_odds) @ memory.modes
        return jnp.exp(self._spoilers(sample) @ (memory.mean[-2:] - memory.sensitivity[-2:] @ modes))

    def _spoilers(self, sample: Sample) -> Array:
        """What one sigma of wind, and one of bias, add to the log of a measured density."""
        wind = linear(self.table.altitude, self.wind_sigma, sample.place.altitude)
        return jnp.stack([0.0 if sample.velocity is None else 2 * wind / norm(sample.velocity), sample.bias])

    def _prior(self) -> Array:
        return jax.scipy.linalg.block_diag(self.covariance, jnp.eye(2))

    def _cell(self, altitude: Array) -> tuple[Array, Array, Array]:
        """Two levels, their weights, and the variance of what lies between them."""
        below, share = locate(jnp.asarray(self.table.altitude), altitude)
        index, share = below + np.arange(2), jnp.clip(share, 0.0, 1.0)
        (first, both), (_, second) = jnp.asarray(self.covariance)[index[:, None], index]
        return index, jnp.stack([1 - share, share]), share * (1 - share) * (first + second - 2 * both)


def _tails_straightened(model: Model) -> Array:
    inside = np.clip(SCORES, -_REACH, _REACH)
    quantiles = model.quantiles[:, np.searchsorted(SCORES, inside)] + np.outer(model.log_sigma, SCORES - inside)
    return quantiles + 1e-3 * np.outer(model.log_sigma, SCORES)  # so that they rise strictly, and can be inverted


def _at_scores(departures: Array, scores: Array) -> Array:
    place = (scores - SCORES[0]) / (SCORES[1] - SCORES[0])
    below = jnp.clip(jnp.floor(place), 0, len(SCORES) - 2).astype(int)
    return departures[below] + (place - below) * (departures[below + 1] - departures[below])


def _learn(lesson: Lesson) -> Learnt:
    return Learnt(Bayes.of(lesson.model, lesson.options.track_length or np.inf))


KIND = Kind(Bayes, _learn, ("track_length",))
