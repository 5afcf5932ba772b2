import numpy as np
import pytest
from linear_problem import filterpy_filter, linear_problem, solve
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from recon.filters.consistency import check, log_likelihood, nees_interval
from recon.filters.model import Innovations

WHITE = np.random.default_rng(0).standard_normal((5000, 1))
FAULTS = ("too_large", "too_small", "biased", "correlated", "bursts")


def checks(whitened):
    ones = np.ones(whitened.shape)
    return check(Innovations(whitened, ones, whitened, ones, ones, ones > 0, ones < 0))


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        (WHITE, []),
        (1.5 * WHITE, ["too_large"]),
        (0.3 * WHITE, ["too_small"]),
        (WHITE + 0.5, ["biased"]),
        (lfilter([0.8], [1, -0.6], WHITE, axis=0), ["correlated"]),
        (WHITE * np.where(np.arange(5000) // 40 == 30, 5, 1)[:, None], ["bursts"]),
    ],
)
def test_each_check_finds_its_own_fault_and_no_other(series, expected):
    assert [fault for fault in FAULTS if getattr(checks(series), fault).any()] == expected


@pytest.mark.parametrize("samples", [1, 5, 30, 300])
def test_white_noise_almost_never_fails_however_short(samples):
    found = checks(np.random.default_rng(1).standard_normal((samples, 1000)))
    assert np.any([getattr(found, fault) for fault in FAULTS], axis=0).sum() <= 3


def test_log_likelihood_is_the_density_of_the_observations(double_precision):
    problem = linear_problem()
    (sensitivity, sigma), (_, _, means, covariances) = problem.model, filterpy_filter(problem)
    priors = zip(
        [problem.prior.mean.x, *means], [problem.prior.covariance, *covariances], problem.observed, strict=False
    )
    expected = sum(
        multivariate_normal.logpdf(
            observed[seen],
            sensitivity[seen] @ mean,
            sensitivity[seen] @ spread @ sensitivity[seen].T + np.diag(sigma[seen] ** 2),
        )
        for mean, spread, observed in priors
        if (seen := ~np.isnan(observed)).any()
    )
    assert log_likelihood(solve(problem).innovations, problem.gate) == pytest.approx(expected, rel=1e-10)


def test_the_nees_interval_matches_the_chi_square_table():
    assert nees_interval(np.array(100)) == pytest.approx((0.74222, 1.29561), abs=1e-5)
