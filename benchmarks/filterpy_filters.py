"""Forward filters in filterpy, on the NumPy model. Each filters the error about a nominal state, then resets it."""

from collections.abc import Callable

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter
from numpy_model import Dynamics, NumpyModel, Vector, minus, plus

from recon.filters.model import Problem
from recon.flight_model.inputs import Step
from recon.flight_model.state import ATTITUDE
from recon.runtime import take

_STEP = 1e-40


def attitude_last(values: Vector) -> Vector:
    """From the product's order of a state's delta to the NumPy model's, along the last axis."""
    return np.concatenate([np.delete(values, ATTITUDE, axis=-1), values[..., ATTITUDE]], axis=-1)


class Extended:
    """Jacobians are by complex step, as Dutta's are: one state at a time or, if `batched`, all in one call."""

    def __init__(self, problem: Problem, batched: bool = False) -> None:
        self.model, self.size, self.batched = NumpyModel(problem.model), len(problem.prior.covariance), batched
        self.state, self.zero = np.hstack(problem.prior.mean), np.zeros(self.size)
        self.kalman = self._filter(len(problem.channels))
        self.kalman.P = attitude_last(attitude_last(problem.prior.covariance).T)

    def _filter(self, channels: int) -> ExtendedKalmanFilter:
        return ExtendedKalmanFilter(self.size, channels)

    def _jacobian(self, function: Callable[[Vector], Vector]) -> Vector:
        steps = 1j * _STEP * np.eye(self.size)
        columns = function(steps) if self.batched else np.column_stack([function(step) for step in steps])
        return columns.imag / _STEP

    def update(self, step: Step, observed: Vector, seen: Vector, sigma: Vector) -> None:
        def expected(delta: Vector) -> Vector:
            return self.model.observe(plus(self.state, delta), step)[0][seen]

        self.kalman.x, self.sensitivity = self.zero, self._jacobian(expected)
        self.kalman.update(observed[seen], lambda _: self.sensitivity, expected, np.diag(sigma[seen] ** 2))

    def predict(self, dynamics: Dynamics, moved: Vector) -> None:
        self.kalman.x, self.kalman.Q = self.zero, dynamics.noise_root @ dynamics.noise_root.T
        self.kalman.F = self._jacobian(lambda delta: minus(dynamics(plus(self.state, delta)), moved))
        self.kalman.predict()


class Unscented(Extended):
    def _filter(self, channels: int) -> UnscentedKalmanFilter:
        order = attitude_last(np.arange(self.size))

        def root(covariance: Vector) -> Vector:
            """Sigma points depend on the order of the elements, so it is found in the product's."""
            return np.linalg.cholesky(covariance[np.ix_(order.argsort(), order.argsort())])[order].T

        points = MerweScaledSigmaPoints(self.size, alpha=1, beta=2, kappa=3 - self.size, sqrt_method=root)
        return UnscentedKalmanFilter(self.size, channels, 1.0, None, None, points)

    def update(self, step: Step, observed: Vector, seen: Vector, sigma: Vector) -> None:
        kalman = self.kalman
        kalman.x, kalman.sigmas_f = self.zero, kalman.points_fn.sigma_points(self.zero, kalman.P)
        kalman.hx = lambda delta: self.model.observe(plus(self.state, delta), step)[0][seen]
        kalman.update(observed[seen], np.diag(sigma[seen] ** 2))

    def predict(self, dynamics: Dynamics, moved: Vector) -> None:
        self.kalman.x, self.kalman.Q = self.zero, dynamics.noise_root @ dynamics.noise_root.T
        self.kalman.predict(fx=lambda delta, _: minus(dynamics(plus(self.state, delta)), moved))


class Adaptive(Extended):
    """Covariance matching as docs/method/reconstruction.md gives it, with a memory of 200 samples."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        channels, noises = len(problem.channels), len(self.model.noisy) + 7
        self.sensor, self.process = np.full((2, channels), 0.2), np.zeros((2, noises))
        self.lowest, self.root = np.where(np.arange(channels) < 3, 1.0, 1e-6), np.zeros((self.size, noises))
        self.echo = np.zeros((self.size, noises))

    def _process_factor(self) -> Vector:
        return np.maximum((self.process[0] + 20) / (self.process[1] + 20), 1.0)

    def update(self, step: Step, observed: Vector, seen: Vector, sigma: Vector) -> None:
        def evidence(effect: Vector, factor: Vector) -> Vector:
            weighted = self.kalman.SI @ effect
            expected = np.sum(effect * weighted, axis=0)
            return np.array([factor * np.minimum((self.kalman.y @ weighted) ** 2, 16 * expected), expected])

        factor = np.maximum(self.sensor[0] / self.sensor[1], self.lowest)
        sigma = sigma * np.sqrt(factor)
        super().update(step, observed, seen, sigma)
        self.sensor[:, seen] = 0.995 * self.sensor[:, seen] + evidence(np.diag(sigma[seen]), factor[seen])
        whitener = np.linalg.inv(np.linalg.cholesky(self.kalman.S))
        push = np.clip(whitener @ self.kalman.y, -4, 4) @ whitener @ self.sensitivity
        factor = self._process_factor()
        self.process = 0.995 * self.process + evidence(self.sensitivity @ self.root, factor)
        self.process[0] += 2 * factor * (push @ self.echo)
        self.echo += self.root * (push @ self.root)
        self.echo -= self.kalman.K @ self.sensitivity @ self.echo

    def predict(self, dynamics: Dynamics, moved: Vector) -> None:
        dynamics.noise_root = self.root = dynamics.noise_root * np.sqrt(self._process_factor())
        super().predict(dynamics, moved)
        self.echo = self.kalman.F @ self.echo


def run(baseline: Extended, problem: Problem) -> tuple[Vector, Vector]:
    """The state and its sigmas after each step's update."""
    states, sigmas = [], []
    samples = np.full((len(problem.observed), len(problem.channels)), np.nan)
    samples[:, problem.channels] = problem.observed
    for index, observed in enumerate(samples):
        step, seen = take(problem.inputs, index), ~np.isnan(observed)
        baseline.model.about = baseline.state[:3]
        if seen.any():
            baseline.update(step, observed, seen, baseline.model.noise(baseline.state, step))
            baseline.state = plus(baseline.state, baseline.kalman.x)
        states.append(baseline.state)
        sigmas.append(np.sqrt(np.diag(baseline.kalman.P)))
        dynamics = Dynamics(baseline.model, baseline.state, step)
        moved = dynamics(baseline.state)
        baseline.predict(dynamics, moved)
        baseline.state = plus(moved, baseline.kalman.x)
    return np.array(states), np.array(sigmas)
