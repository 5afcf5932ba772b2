"""Ports that are placed for the smoother."""

import runpy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import ROOT, passes_cf

import recon
from recon.runtime import numerics, silent
from recon.scenario.loading import load_scenario
from recon.simulation.run import draw_case
from recon.studies.budget import linear
from recon.studies.ports.bound import Layouts
from recon.studies.ports.goals import GOALS
from recon.studies.ports.search import Front
from recon.studies.ports.smoother import Surface, markov_variance, sigmas
from recon.studies.ports.smoother_search import STRETCHES
from recon.studies.ports.stretches import Departures, Readings, Reduced, reduced
from recon.studies.ports.tables import paired_ratio

pytestmark = pytest.mark.usefixtures("double_precision")
AIR_DATA, WINDS = ["angle_of_attack", "sideslip", "dynamic_pressure"], ["wind_north", "wind_east"]
NEWTON = Surface(1.335, False)
CROSS = Layouts(*np.radians([[[20, 20, 12, 0, 20, 20, 20]], [[180, 180, 180, 0, 0, 90, 270]], [[0] * 7]]))


@pytest.mark.parametrize(("signal", "kept"), [(0.0, 0.5), (1e6, 0.37), (1.3, 0.88), (0.05, 0.95)])
def test_a_sampled_markov_variance_is_gaussian_regressions_with_no_signal_or_no_noise_and_never_below_it(signal, kept):
    samples, between = np.arange(-300.0, 301), (np.arange(50) + 0.5) / 50
    prior, cross = (kept ** np.abs(np.subtract.outer(samples, each)) for each in (samples, between))
    explained = signal * np.sum(cross * np.linalg.solve(signal * prior + np.eye(len(samples)), cross), axis=0)
    # The excess is at most a third of the variance at a sample, by how alike two samples' errors are taken to be.
    exact = 1 - explained.mean()
    assert -1e-3 < markov_variance(signal, kept) / exact - 1 < (1e-3 if signal in (0.0, 1e6) else 1 / 3)


@pytest.mark.parametrize("samples", [1, 10_000])
@pytest.mark.parametrize("lose_one", [False, True])
def test_noise_averages_down_with_the_samples_and_a_scale_error_only_with_the_ports(samples, lose_one):
    """Five ports at the stagnation point measure one constant error of the total pressure, in three stretches."""
    noise, scale, prior, stretches = 0.01, 0.002, 0.05, 3
    readings = Readings(
        seen=np.tile([0.0, 0.0, 9.0, 3.0], (stretches, 1)),
        rates=np.zeros((stretches, 4)),
        samples=np.full(stretches, samples),
        noise=np.zeros(stretches),
        relative_noise=noise,
        proportional=np.full((stretches, stretches), scale**2),
        added=np.zeros((stretches, stretches)),
        tilt=0.0,
        lag=0.0,
    )
    total, none = np.tile([0.0, 0.0, 1.0, 0.0], stretches), np.zeros((stretches, 4, 4))
    information = np.linalg.inv(prior**2 * np.outer(total, total) + 1e-13 * np.eye(len(total)))
    weights = np.outer(total, total)[None] / stretches**2
    flight = Reduced(readings, information, weights, Departures(none, none, none[None]), np.zeros(1))
    expected = (prior**-2 + (5 - lose_one) / (scale**2 + noise**2 / stretches / samples)) ** -0.5
    assert_allclose(sigmas([flight], NEWTON, Layouts(*np.zeros((3, 1, 5))), lose_one), expected, rtol=1e-4)


def test_the_interval_of_a_paired_ratio_holds_the_true_one_95_times_in_100():
    random = np.random.default_rng(0)
    flights = random.gamma(4, size=(2000, 12))
    pairs = zip(*(flights * size**2 * random.gamma(9, size=flights.shape) for size in (0.9, 1.0)), strict=True)
    _, low, high = np.transpose([paired_ratio(*pair) for pair in pairs])
    assert np.mean((low < 0.9) & (high > 0.9)) == pytest.approx(0.95, abs=0.02)


def test_only_its_aims_decide_whether_a_layout_is_beaten():
    errors = np.array([[1.0, 3, 3], [9, 1, 2], [9, 2, 1], [9, 1, 2]])
    front = Front(np.arange(4), errors, [1, 2]).unbeaten()
    assert sorted(front.genes) == [1, 2]
    assert front.genes[front.compromise(np.array([1.0, 2.5, 1.5]))] == 2


def test_low_pressure_lies_below_msls_limit_or_a_fifth_of_a_gentle_peak():
    pressure = np.array([50.0, 100, 800, 900, 15_000])
    assert GOALS["low-pressure"].window(pressure).tolist() == [False, True, True, False, False]
    assert GOALS["air-data"].window(pressure).tolist() == [False, False, False, True, True]
    assert_allclose(GOALS["low-pressure"].limits(pressure / 10), [30, 300])


@pytest.mark.slow
def test_the_reduced_smoother_has_the_sigmas_of_the_budgets_full_one_with_the_ports_and_without():
    budget = recon.error_budget("msl")
    best = linear.smoothed(draw_case(load_scenario("msl"), None, 0), silent)
    steps = np.searchsorted(best.flight.timeline.time, budget.elapsed.to_numpy() - 0.01)
    with numerics():
        [flight] = reduced(best.flight, best.flight.as_reference(best.path), steps, STRETCHES[1:])
    deaf = flight._replace(readings=flight.readings._replace(relative_noise=1e3))
    for suite, each in (("planned", flight), ("without fads", deaf)):
        full = [float((budget[f"{name}_sigma"].sel(suite=suite) ** 2).mean()) ** 0.5 for name in AIR_DATA + WINDS]
        assert_allclose(sigmas([each], NEWTON, CROSS)[0] * [180 / np.pi, 180 / np.pi, 100, 1, 1], full, rtol=0.03)


def ratios(result, names):
    """Of the compromise to the cross: as the search expects them, and in the sigmas of reconstructions."""
    chosen = result.isel(layout=int(result.compromise.argmax("layout")))
    found = [(result[f"reconstructed_sigma_{name}"] ** 2).mean("draw").to_numpy() ** 0.5 for name in names]
    expected = [float(chosen[name] / result[f"scenario_{name}"]) for name in names]
    return np.array(expected), np.array([ours / cross for ours, cross in found])


@pytest.mark.slow
def test_on_msl_the_chosen_ports_lower_the_sigma_of_angle_of_attack_and_hold_the_others():
    """A reconstruction's sigmas hardly depend on the draw, so one flight can confirm them."""
    result = recon.place_ports("msl", objective="smoother", draws=1, returns=False, workers=1)
    expected, found = ratios(result, AIR_DATA)
    assert (expected < 1).all()
    assert found[0] < 0.95
    assert_allclose(found, expected, atol=0.015)
    for name in AIR_DATA[1:]:  # no layout gains 5 % in these
        assert result[name].min() > 0.95 * result[f"scenario_{name}"]


@pytest.mark.slow
def test_on_the_flown_vehicle_ports_for_wind_lower_its_sigma(tmp_path):
    """One flight's ratio scatters by about 0.015, which hides the gain in east wind: docs/evidence/design.md."""
    options = {"draws": 4, "generations": 40, "returns": False, "workers": 1}
    result = recon.place_ports("msl-flown", objective="smoother", goal="wind", **options)
    expected, found = ratios(result, WINDS)
    assert (expected < [0.95, 1]).all()
    assert found[0] < 0.95
    assert_allclose(found, expected, atol=0.025)
    assert "full smoother" not in result.attrs["warnings"]
    passes_cf(recon.save(result, tmp_path)[0])
    assert "wind_north [m/s]" in pd.read_csv(tmp_path / "pareto.csv")


@pytest.mark.slow
def test_duttas_process_noise_costs_the_ekf_over_a_factor_of_ten_in_density():
    trials = ["ekf", "ekf, his process noise"]
    ours, his = runpy.run_path(ROOT / "examples/papers/dutta.py")["flown"](1, trials)["error", "density"]
    assert np.sqrt(his / ours) > 10
