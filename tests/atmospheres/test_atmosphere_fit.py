"""Fitted models, on profiles whose statistics are known."""

import numpy as np
import pytest
import xarray as xr
from airs import ALTITUDE, MEAN, ensemble, lag_correlation, markov, reconstruction
from numpy.testing import assert_allclose
from scipy.stats import skew
from support import ROOT

import recon

SIGMA = np.linspace(0.05, 0.3, len(ALTITUDE))


def members(model, count=4000, **options):
    return recon.sample_atmosphere(model, count, **options).density.to_numpy().astype(float)


@pytest.mark.parametrize("method", ["gauss-markov", "karhunen-loeve", "waves"])
def test_a_large_set_gives_back_its_mean_sigma_and_correlation(method):
    model = recon.fit_atmosphere(ensemble(MEAN * np.exp(SIGMA * markov(9000, 5e3))), method=method)
    logs = np.log(members(model, 12000) / MEAN)
    assert np.abs(logs.mean(axis=0) / SIGMA).max() < 0.09
    assert_allclose(logs.std(axis=0), SIGMA, rtol=0.06)
    assert [lag_correlation(logs, lag) for lag in (2, 5, 10)] == pytest.approx(
        np.exp(-np.array([2, 5, 10]) / 5), abs=0.03
    )
    assert min(model[f"{part}_data_share"].min() for part in ("mean", "spread", "correlation")) > 0.98
    assert model.attrs["warnings"] == ""


def test_a_distribution_that_is_not_log_normal_keeps_its_sigma_and_skew():
    density = np.maximum(1 + 0.33 * markov(3000), 0.02)  # whose logarithm has a long lower tail
    drawn = members(recon.fit_atmosphere(ensemble(MEAN * density))) / MEAN
    assert drawn.std(axis=0).mean() == pytest.approx(0.33, rel=0.03)
    assert skew(drawn).mean() == pytest.approx(0, abs=0.1)


def test_modes_keep_a_correlation_that_no_markov_process_has():
    sine, cosine = np.random.default_rng(0).normal(0, 0.1, (2, 1000, 1))
    phase = 2 * np.pi * ALTITUDE / 30e3
    tide = ensemble(MEAN * np.exp(sine * np.sin(phase) + cosine * np.cos(phase) + 0.01 * markov(1000)))
    assert lag_correlation(members(recon.fit_atmosphere(tide, method="karhunen-loeve")), 15) < -0.9


def test_the_slope_of_a_spectrum_is_found():
    distance = np.abs(ALTITUDE - ALTITUDE[:, None]) / 4e3
    smooth = np.random.default_rng(0).multivariate_normal(0 * MEAN, (1 + distance) * np.exp(-distance), 400)
    model = recon.fit_atmosphere(ensemble(MEAN * np.exp(0.1 * smooth)), method="waves")
    assert float(model.spectral_slope) == pytest.approx(4, abs=0.4)  # Matern 3/2
    assert float(model.correlation_length.median()) == pytest.approx(2.146 * 4e3, rel=0.1)


@pytest.mark.parametrize("count", [1, 4])
def test_a_few_profiles_lean_on_the_prior_say_so_and_cover_other_days(count):
    days = MEAN * np.exp(0.02 * np.exp(ALTITUDE / 40e3) * markov(400))
    models = [recon.fit_atmosphere(ensemble(days[count * n : count * (n + 1)])) for n in range(5)]
    bands = [np.quantile(members(model, 1000), [0.05, 0.95], axis=0) for model in models]
    assert 0.85 < np.mean([(low < days[100:]) & (days[100:] < high) for low, high in bands]) < 0.97
    assert 0 < models[0].spread_data_share.median() < {1: 0.5, 4: 0.95}[count]
    assert ("comes from the data" in models[0].attrs["warnings"]) == (count == 1)


def test_a_prior_of_ones_own_fills_in_what_one_flight_cannot_show():
    flight, calm = ensemble(MEAN * np.exp(0.01 * markov(1))), ensemble(MEAN * np.exp(0.01 * markov(300, seed=1)))
    assert recon.fit_atmosphere(flight).log_sigma[-1] > 0.08
    assert recon.fit_atmosphere(flight, prior=recon.fit_atmosphere(calm)).log_sigma[-1] == pytest.approx(0.01, rel=0.4)


def test_each_reconstructions_own_error_is_taken_out_of_the_spread():
    error = 0.08**2 * np.exp(-np.abs(ALTITUDE - ALTITUDE[:, None]) / 3e3)
    flown = MEAN * np.exp(0.06 * markov(60, 10e3) + 0.08 * markov(60, 3e3, seed=1))
    model = recon.fit_atmosphere([reconstruction(density, error) for density in flown])
    assert float(model.log_sigma.mean()) == pytest.approx(0.06, rel=0.15)  # the profiles scatter by 0.1
    assert float(model.correlation_length.median()) == pytest.approx(10e3, rel=0.35)
    assert_allclose(model.wind_east_mean, 40, rtol=0.03)
    assert_allclose(model.wind_north_sigma, 30)


def test_profiles_that_cover_different_altitudes_are_fitted_together():
    density = MEAN * np.exp(0.1 * markov(600))
    density[:300, 60:] = density[300:, :40] = np.nan
    model = recon.fit_atmosphere(ensemble(density))
    assert model.profiles[[0, 50, -1]].values.tolist() == [300, 600, 300]
    assert_allclose(model.log_sigma, 0.1, rtol=0.12)


def test_flights_at_different_latitudes_meet_on_the_areoid():
    """The same air, over an areoid that is 3396 km from the centre at the equator and about 3378 km at the pole."""
    exact = np.zeros((len(ALTITUDE),) * 2)
    flights = [reconstruction(MEAN, exact), reconstruction(MEAN, exact, 90.0, ALTITUDE - 17.8e3)]
    assert recon.fit_atmosphere(flights[0]).attrs["datum"] == "sphere of 3396.2 km"
    both = recon.sample_atmosphere(flights, 2, perturbation="given")
    assert both.attrs["datum"] == "MOLA areoid"
    assert_allclose(both.density[0], both.density[1], rtol=0.15)  # 1.3 km, where the sphere would be 18 km out


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        (ensemble(MEAN * np.where(ALTITUDE == 7e3, 0, 1)), {}, "greater than zero; see member 1 at 7000 m"),
        (ensemble(MEAN[:3], ALTITUDE[:3]), {}, "too few levels: 3, where 4 are needed"),
        (
            [ensemble(MEAN[:30], ALTITUDE[:30]), ensemble(MEAN[50:], ALTITUDE[50:])],
            {},
            "start at 50 km, and do not overlap",
        ),
        (
            [ensemble(MEAN), ensemble(MEAN, datum="3390 km")],
            {},
            "cannot be moved .* without a latitude and a longitude",
        ),
        ([ensemble(MEAN), ensemble(MEAN, datum="unstated")], {}, "cannot be matched .* give --datum"),
        ([ensemble(MEAN), ensemble(MEAN, planet="titan")], {}, "is of Titan, and the other profiles are of Mars"),
        (ensemble(MEAN, ALTITUDE / 1e3), {}, "check its planet, and the units"),
        (ensemble([MEAN, 1e3 * MEAN]), {}, "member 2's density is"),
        (ensemble(MEAN, latitude=200, longitude=0), {}, "latitude must lie from -90 to 90"),
        (reconstruction(MEAN, np.eye(101)).isel(profile_altitude=slice(50)), {}, "has been cut"),
        (reconstruction(MEAN, np.eye(101)).drop_vars("log_density_covariance"), {}, "is not whole"),
        (ensemble(MEAN * 1e9), {}, "check its planet, and the units"),
        (ensemble(MEAN, datum="the ground"), {}, "not a known datum"),
        (ensemble(MEAN), {"highest": "130"}, "highest: needs a number and its unit"),
        (ensemble(MEAN), {"method": "markov"}, "did you mean 'gauss-markov'"),
        (xr.Dataset(), {}, "is no reconstruction, model or ensemble"),
        ("gram-like", {}, "is a model, where profiles are needed"),
        ("wagnr", {}, "did you mean 'wagner'"),
        ([], {}, "an atmosphere is a file"),
    ],
)
def test_profiles_that_cannot_be_fitted_are_refused_with_the_cause(sources, options, message):
    with pytest.raises(recon.InputError, match=message):
        recon.fit_atmosphere(sources, **options)


def test_a_day_that_is_given_twice_counts_once():
    day = MEAN * np.exp(0.1 * markov(1))
    once, thrice = recon.fit_atmosphere(ensemble(day)), recon.fit_atmosphere([ensemble([day[0]] * 2), ensemble(day)])
    assert_allclose(thrice.relative_sigma, once.relative_sigma)
    assert "counted already" in thrice.attrs["warnings"]


def test_two_reconstructions_of_one_flight_count_once():
    stored = xr.load_dataset(ROOT / "tests" / "stored" / "format-1" / "reconstruction.nc")
    again = stored.assign(profile_density=1.01 * stored.profile_density)
    assert recon.fit_atmosphere([stored, again]).profiles.max() == 1


def test_one_poor_flight_among_good_ones_counts_for_little():
    good = [reconstruction(day, 1e-6 * np.eye(len(MEAN))) for day in MEAN * np.exp(0.1 * markov(40))]
    poor = reconstruction(MEAN * np.exp(0.8), np.full((len(MEAN),) * 2, 0.8**2))
    alone, both = recon.fit_atmosphere(good), recon.fit_atmosphere([*good, poor])
    assert_allclose(both.log_mean, alone.log_mean, atol=0.003)  # a plain mean would move by 0.02
    assert float(both.log_sigma.mean()) == pytest.approx(0.1, rel=0.07)


def test_coarse_profiles_on_staggered_levels_keep_their_spread():
    days = MEAN * np.exp(0.1 * markov(400))
    model = recon.fit_atmosphere([ensemble(days[n::10, n::10], ALTITUDE[n::10]) for n in range(10)])
    assert float(model.log_sigma.mean()) == pytest.approx(0.1, rel=0.07)


def test_members_that_share_a_wind_say_nothing_of_its_spread():
    days = ensemble(MEAN * np.exp(0.1 * markov(100)))
    wind = xr.full_like(days.density, 50.0).assign_attrs(units="m/s")
    model = recon.fit_atmosphere(days.assign(wind_north=wind, wind_east=wind))
    assert_allclose([model.wind_east_mean, model.wind_east_sigma], np.outer([50, 30], 1 + 0 * MEAN), rtol=0.02)
