"""`recon.filters.estimate`: the manual's pendulum against filterpy, and other models against closed forms."""

import contextlib
import io
import math
import re
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter, KalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from scipy.stats import multivariate_normal
from support import ROOT

import recon
from recon import filters

EXACT = {"rtol": 0, "atol": 1e-9}
PAGE = (ROOT / "docs/how-to/filters.md").read_text("utf-8")
DT, G_OVER_L = 0.02, 9.81
MEAN, PRIOR, PROCESS, NOISE = np.array([0.9, 0.0]), np.diag([0.2**2, 0.5**2]), np.diag([0, 0.01**2]), 0.05**2


@pytest.fixture(scope="module")
def manual():
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(re.search("```python\n(.*?)```", PAGE, re.DOTALL)[1], names := {})
    return SimpleNamespace(printed=printed.getvalue(), **names)


def pendulum(manual, **changes):
    stated = {"mean": MEAN, "covariance": PRIOR, "process_noise": PROCESS, "measurement_noise": NOISE}
    return filters.estimate(**{"step": manual.step, "measure": manual.measure, "data": manual.data} | stated | changes)


def swing(state):
    rate = state[1] - G_OVER_L * np.sin(state[0]) * DT
    return np.array([state[0] + rate * DT, rate])


def test_the_manual_shows_what_its_example_prints(manual):
    assert f"```text\n{manual.printed}```" in PAGE
    assert not jax.config.jax_enable_x64


def test_the_ekf_and_its_smoother_match_filterpy_on_the_pendulum(manual):
    kalman, history = ExtendedKalmanFilter(2, 1), []
    kalman.x, kalman.P, kalman.Q, kalman.R = MEAN, PRIOR, PROCESS, NOISE * np.eye(1)
    for sample in manual.data:
        if not np.isnan(sample):
            kalman.update(np.array([sample]), lambda x: np.array([[np.cos(x[0]), 0]]), lambda x: np.sin(x[:1]))
        mean, covariance, stiffness = kalman.x, kalman.P, G_OVER_L * np.cos(kalman.x[0]) * DT
        kalman.F = np.array([[1 - stiffness * DT, DT], [-stiffness, 1]])
        kalman.predict()
        kalman.x = swing(mean)
        history.append((mean, covariance, kalman.F, kalman.x, kalman.P))
    means, covariances, transitions, predicted, spreads = map(np.array, zip(*history, strict=True))
    assert_allclose(manual.found.filtered_mean, means, **EXACT)
    assert_allclose(manual.found.filtered_covariance, covariances, **EXACT)
    assert_allclose(manual.found.innovation[1:, 0], manual.data[1:] - np.sin(predicted[:-1, 0]), **EXACT)
    for k in reversed(range(len(means) - 1)):
        gain = np.linalg.solve(spreads[k], transitions[k] @ covariances[k]).T
        means[k] += gain @ (means[k + 1] - predicted[k])
        covariances[k] += gain @ (covariances[k + 1] - spreads[k]) @ gain.T
    assert_allclose(manual.found.mean, means, **EXACT)
    assert_allclose(manual.found.covariance, covariances, **EXACT)


def test_the_ukf_and_its_smoother_match_filterpy_on_the_pendulum(manual):
    points = MerweScaledSigmaPoints(2, alpha=1, beta=2, kappa=1)
    kalman, history = UnscentedKalmanFilter(2, 1, DT, lambda x: np.sin(x[:1]), lambda x, _: swing(x), points), []
    kalman.x, kalman.P, kalman.Q, kalman.R = MEAN, PRIOR, PROCESS, NOISE * np.eye(1)
    for sample in manual.data:
        if not np.isnan(sample):
            kalman.sigmas_f = points.sigma_points(kalman.x, kalman.P)
            kalman.update(np.array([sample]))
        history.append((kalman.x.copy(), kalman.P.copy()))
        kalman.predict()
    filtered, found = list(map(np.array, zip(*history, strict=True))), pendulum(manual, filter="ukf")
    ours = found.filtered_mean, found.filtered_covariance, found.mean, found.covariance
    for mine, theirs in zip(ours, [*filtered, *kalman.rts_smoother(*filtered)], strict=False):
        assert_allclose(mine, theirs, **EXACT)


def test_iterations_reach_the_most_probable_swing(manual):
    data = manual.data[:60]

    def path(unknowns):
        states = [MEAN + np.sqrt(np.diag(PRIOR)) * unknowns[:2]]
        for push in unknowns[2:]:
            states.append(swing(states[-1]) + np.array([0, 0.01 * push]))
        return np.array(states)

    def residuals(unknowns):
        return np.append(unknowns, (np.sin(path(unknowns)[:, 0]) - data) / 0.05)

    best = path(least_squares(residuals, np.zeros(61), "3-point", xtol=1e-14, ftol=1e-14, gtol=1e-14).x)
    assert_allclose(pendulum(manual, data=data, iterations=10).mean, best, atol=1e-6)
    assert np.abs(pendulum(manual, data=data).mean - best).max() > 1e-4


@pytest.mark.parametrize("error", [0.1, 10])
def test_the_adaptive_filter_finds_a_noise_that_is_ten_times_wrong(manual, error):
    found = pendulum(manual, filter="adaptive", measurement_noise=NOISE * error**2)
    assert found.measurement_noise_factor[-1, 0] * error == pytest.approx(1, rel=0.25)


def test_the_gate_treats_a_wild_sample_as_missing(manual):
    wild, blank = manual.data.copy(), np.ma.array(manual.data)
    wild[200], blank[200] = 3.0, np.ma.masked
    found = pendulum(manual, data=wild, gate=6)
    assert np.argwhere(found.rejected).tolist() == [[200, 0]]
    assert_allclose(found.mean, pendulum(manual, data=blank).mean, **EXACT)


@pytest.mark.parametrize("filter", ["ekf", "ukf"])
def test_inputs_and_correlated_noises_that_change_and_go_missing_match_filterpy(filter):
    random, steps, sensitivity = np.random.default_rng(1), 300, np.array([[1.0, 0], [0.5, 1], [0, 2]])
    inputs = {"dt": random.uniform(0.1, 1, steps), "push": random.normal(size=steps).tolist()}
    pushes, mixings = random.normal(size=(steps, 2, 1)), random.normal(size=(steps, 3, 5))
    process, noise = pushes @ pushes.mT, mixings @ mixings.mT
    data = np.where(random.random((steps, 3)) < 0.3, np.nan, random.normal(size=(steps, 3)))
    found = filters.estimate(
        lambda x, row: jnp.array([x[0] + row["dt"] * x[1], x[1] + row["push"]]),
        lambda x, row: sensitivity @ x,
        data,
        mean=[0, 1],
        covariance=4,
        process_noise=process,
        measurement_noise=noise,
        inputs=inputs,
        filter=filter,
    )
    kalman, likelihood = KalmanFilter(2, 3), 0.0
    kalman.x, kalman.P = np.array([0.0, 1]), 4 * np.eye(2)
    for k, seen in enumerate(~np.isnan(data)):
        if seen.any():
            kalman.dim_z = seen.sum()
            kalman.update(data[k, seen], noise[k][np.ix_(seen, seen)], sensitivity[seen])
            likelihood += multivariate_normal.logpdf(kalman.y, cov=kalman.S)
        assert_allclose(found.filtered_mean[k], kalman.x, **EXACT)
        assert_allclose(found.filtered_covariance[k], kalman.P, **EXACT)
        kalman.predict(
            np.array([0, inputs["push"][k]]), np.eye(2), np.array([[1, inputs["dt"][k]], [0, 1]]), process[k]
        )
    assert found.log_likelihood == pytest.approx(likelihood, rel=1e-9)


def constant(**changes):
    """Four samples of a constant, of unit noise, and a prior that counts as a fifth."""
    stated = {"mean": 0, "covariance": 1, "process_noise": 0, "measurement_noise": 1}
    return filters.estimate(**{"step": lambda x: x, "measure": lambda x: x, "data": [1, 2, 3, 4]} | stated | changes)


def test_a_function_whose_constants_have_changed_is_not_taken_for_the_old_one():
    gains = np.ones(2000)

    def measure(state):
        return (gains * state).mean()

    for gain in (1.0, 2.0, 1.0):
        gains[1000] = 1 + 2000 * (gain - 1)
        found = constant(measure=measure)
        assert_allclose(
            [found.mean, found.sigma**-2],
            np.outer([10 * gain / (1 + 4 * gain**2), 1 + 4 * gain**2], [1] * 4)[..., None],
        )


def test_a_function_is_compiled_once_and_never_kept_on_disk(tmp_path):
    traces, before = [], jax.config.jax_compilation_cache_dir

    def measure(state):
        traces.append(1)
        return 1.234 * state

    jax.config.update("jax_compilation_cache_dir", str(tmp_path))
    try:
        counts = [(constant(measure=measure, data=[1] * rows), len(traces))[1] for rows in (4, 9, 300)]
    finally:
        jax.config.update("jax_compilation_cache_dir", before)
    assert counts[2] - counts[1] == counts[1] - counts[0] < counts[0]
    assert list(tmp_path.glob("_filter_chunk*.traced")) == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"filter": "EFK"}, "filter: .*did you mean 'ekf'"),
        ({"iterations": 0}, "iterations: must be"),
        ({"gate": -1}, "gate: must be"),
        ({"data": []}, "data: needs a row for each step"),
        ({"data": [1, np.inf]}, r"data: must be finite, or NaN where missing; got inf at index \[1\]"),
        ({"data": [[1], [2, 3]]}, "data: must be an array of real numbers"),
        ({"data": np.array([1j])}, "data: must be an array of real numbers"),
        ({"mean": [[0], [0]]}, "mean: must be a vector"),
        ({"mean": None}, "mean: must be finite"),
        ({"covariance": -1}, "covariance: has a negative variance"),
        ({"mean": [0, 0], "covariance": [[1, 0.5], [0, 1]]}, "covariance: is not symmetric"),
        ({"mean": [0, 0], "covariance": [[1e-20, 2e-10], [2e-10, 1]]}, "covariance: is no covariance"),
        ({"mean": [0, 0], "covariance": [[0, 1e-6], [1e-6, 1]]}, "covariance: is no covariance"),
        ({"process_noise": np.ones((3, 1, 1))}, r"process_noise: must be .* got shape \(3, 1, 1\)"),
        ({"measurement_noise": np.reshape([1, 1, 0, 1], (4, 1, 1))}, "measurement_noise: must give every .*step 2"),
        ({"inputs": [1, 2, 3]}, "inputs: needs a row for each of the 4"),
        ({"inputs": [1, 2, 3, 4]}, "step: failed on the state and a row of inputs"),
        ({"step": np.eye(1)}, "step: must be a function"),
        ({"step": np.sin}, "step: cannot be compiled by JAX .*jax.numpy"),
        ({"step": lambda x: None}, "step: "),
        ({"measure": lambda x: math.sin(x[0])}, "measure: cannot be compiled by JAX"),
        ({"measure": lambda x: x if x[0] > 0 else -x}, "measure: cannot be compiled by JAX"),
        ({"measure": lambda x: [x[0], x[0]]}, r"measure: returns an array of shape \(2,\), but each row"),
        ({"measure": lambda x: x[1]}, "measure: .*IndexError"),
    ],
)
def test_bad_input_is_refused_by_its_argument(changes, message):
    with pytest.raises(recon.InputError, match=message):
        constant(**changes)


@pytest.mark.parametrize("filter", ["ekf", "ukf", "adaptive"])
def test_an_estimate_that_stops_being_finite_names_its_row(filter):
    with pytest.raises(recon.ComputationError, match="finite at row 2"):
        constant(step=lambda x, u: x / u, measure=lambda x, u: x, inputs=[1.0, 0, 1, 1], filter=filter)
