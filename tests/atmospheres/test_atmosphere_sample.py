"""Drawn members, the generators of the papers, and the built-in atmospheres."""

import numpy as np
import pandas as pd
import pytest
from airs import ALTITUDE, MEAN, ensemble, lag_correlation, markov, reconstruction
from numpy.testing import assert_allclose

import recon
from recon.atmospheres.models.climate import SCENARIOS, network
from recon.atmospheres.models.correlation import root

FOOT = 0.3048


@pytest.fixture(scope="module")
def model():
    return recon.fit_atmosphere(ensemble(MEAN * np.exp(0.1 * markov(2000))))


def over_mean(source, members, **options):
    drawn = recon.sample_atmosphere(source, members, **options)
    mean = np.log(recon.sample_atmosphere(source, 1, perturbation="none").density[0]).drop_vars("member")
    return drawn, drawn.density / np.exp(mean.interp(altitude=drawn.altitude))


def flown_pass(path, seconds=(-200, 150)):
    """An exponential atmosphere of scale height 7 km, half as dense again for a while after periapsis."""
    time = np.arange(seconds[0], seconds[1] + 1.0)
    altitude = 105 + time**2 / 1000
    density = 40 * np.exp((105 - altitude) / 7) * np.where((time >= 120) & (time <= 140), 1.5, 1)
    pd.DataFrame({"time [s]": time + 5000, "altitude [km]": altitude, "density [kg/km3]": density}).to_csv(
        path, index=False
    )
    return path


@pytest.mark.parametrize(
    "options", [{}, {"downrange": "200 km"}, {"perturbation": "wagner"}, {"perturbation": "pulses"}]
)
def test_members_obey_the_gas_law_and_hydrostatics(options):
    drawn = recon.sample_atmosphere("wagner-warm", 3, **options).astype(float)
    assert_allclose(drawn.pressure, drawn.density * 191.2 * drawn.temperature, rtol=1e-6)
    weight = drawn.density * 4.282837e13 / (3396200 + drawn.altitude) ** 2
    layers = np.diff(weight) / np.diff(np.log(weight)) * np.diff(drawn.altitude)  # exact where it is log-linear
    assert_allclose(-np.diff(drawn.pressure), layers, rtol=1e-3)


def test_an_isothermal_profile_gets_its_temperature():
    fall = 4.282837e13 * (1 / 3396200 - 1 / (3396200 + ALTITUDE)) / (191.2 * 180)
    given = recon.sample_atmosphere(ensemble(0.02 * np.exp(-fall)), 1, perturbation="given")
    assert_allclose(given.temperature, 180, rtol=5e-3)


def test_a_seed_fixes_each_member_however_many_are_drawn(model):
    few, many, other = (recon.sample_atmosphere(model, count, seed=seed) for count, seed in ((3, 1), (50, 1), (3, 2)))
    for name in ("density", "wind_east"):
        assert_allclose(few[name], many[name][:3], rtol=1e-4, atol=1e-4 * (name != "density"))
    assert not np.allclose(few.density / other.density, 1, atol=0.01)


def test_winds_and_the_track_have_their_stated_statistics(model):
    drawn = recon.sample_atmosphere(model, 500, downrange="600 km", step="100 km", track_length="200 km")
    assert drawn.density.dims == ("member", "downrange", "altitude")
    assert float(drawn.wind_north.std()) == pytest.approx(30, rel=0.03)
    columns = np.log(drawn.density / MEAN).transpose("member", "altitude", "downrange").values.reshape(-1, 7)
    assert_allclose(columns.std(axis=0), 0.1, rtol=0.05)
    assert lag_correlation(columns, 2) == pytest.approx(np.exp(-1), abs=0.03)


@pytest.mark.parametrize("likeness", [1, 0.6])
def test_members_like_a_flight_follow_the_closed_form(likeness):
    """With a flight that is exact up to 40 km, a Markov process forgets it exponentially above that."""
    model = recon.fit_atmosphere(ensemble(MEAN * np.exp(0.1 * markov(4000)), datum="3396.2 km"))
    flight = reconstruction(MEAN[:41] * np.exp(0.15), np.zeros((41, 41)), altitude=ALTITUDE[:41])
    logs = np.log(recon.sample_atmosphere(model, 4000, like=flight, likeness=likeness).density / MEAN)
    kept = likeness * np.exp(-np.maximum(ALTITUDE - 40e3, 0) / 8e3)
    assert_allclose(logs.mean("member"), 0.15 * kept, atol=0.012)
    assert_allclose(logs.std("member"), 0.1 * np.sqrt(1 - kept**2), atol=0.008)


def test_a_flights_error_leaves_the_members_that_much_freedom():
    model = recon.fit_atmosphere(ensemble(MEAN * np.exp(0.1 * markov(4000)), datum="3396.2 km"))
    flight = reconstruction(MEAN, np.full((101, 101), 0.02**2))
    spread = np.log(recon.sample_atmosphere(model, 2000, like=flight).density).std("member")
    information = 1 / 0.02**2 + (1 + 100 / 16) / 0.1**2  # on a constant offset, from the flight and from the process
    assert float(spread.mean()) == pytest.approx(information**-0.5, rel=0.06)


def test_shipleys_pulses_are_his_whole_sweep():
    drawn, ratio = over_mean("gram-like", 240, perturbation="pulses")
    cases = drawn[["pulse_multiplier", "pulse_bottom", "pulse_depth"]].to_dataframe()
    assert len(cases.drop_duplicates()) == 240
    assert [cases.pulse_bottom.min() / FOOT, cases.pulse_bottom.max() / FOOT] == pytest.approx([100e3, 290e3])
    inside = (drawn.altitude + 1 > drawn.pulse_bottom) & (drawn.altitude + 1 < drawn.pulse_bottom + drawn.pulse_depth)
    assert_allclose(ratio, drawn.pulse_multiplier.where(inside, 1), rtol=1e-5)


@pytest.mark.parametrize(
    ("kind", "along", "cases"), [("altitude-sines", "altitude", 216), ("range-sines", "downrange", 264)]
)
def test_shipleys_sine_waves_follow_his_equations(kind, along, cases):
    track = {"downrange": "9 km", "step": "450 m"} if along == "downrange" else {}
    drawn, ratio = over_mean("wagner-cold", cases, perturbation=kind, **track)
    assert len(drawn[["wave_amplitude", "wavelength", "wave_phase"]].to_dataframe().drop_duplicates()) == cases
    wave = drawn.wave_amplitude * np.sin(2 * np.pi * drawn[along] / drawn.wavelength + np.radians(drawn.wave_phase))
    assert abs(ratio - 1 - wave).max() < 1e-5


def test_wagners_pothole_and_shear_have_their_sizes_and_double_aloft():
    drawn, ratio = over_mean("wagner-average", 30, perturbation="wagner", amplitude=0.3)
    low, x = ratio.sel(altitude=50e3), drawn.downrange
    expected = (1 + drawn.pothole_size * ((x > drawn.pothole_start) & (x < drawn.pothole_end))) * (
        1 + drawn.shear_size * (x > drawn.shear_start)
    )
    clear = np.min([abs(x - drawn[edge]).T for edge in ("pothole_start", "pothole_end", "shear_start")], axis=0) > 65e3
    noise = ((low / expected - 1) / drawn.noise_size).values[clear]
    assert noise.std() == pytest.approx((3 * 39) ** -0.5, rel=0.1)  # uniform, and averaged over 39 cells
    assert_allclose(ratio.sel(altitude=140e3), np.maximum(2 * low - 1, 0.05), atol=1e-5)
    assert_allclose(ratio.sel(altitude=110e3) - 1, (low - 1) * np.exp(0.25), atol=1e-5)


def test_a_replay_is_scaled_to_its_shorter_leg_and_by_its_scale_height(tmp_path):
    drawn = recon.sample_atmosphere(
        flown_pass(tmp_path / "p.csv"), 1, perturbation="replay", downrange="3000 km", datum="areoid"
    )
    assert float(drawn.scale_height[0]) == pytest.approx(7e3)
    ratio = (drawn.density[0] / (40e-9 * np.exp((105e3 - drawn.altitude) / 7e3))).values
    seconds = (drawn.downrange.values / 1500e3 - 1) * 150
    assert_allclose(ratio, np.where((seconds > 119.5) & (seconds < 140.5), 1.5, 1)[:, None] + 0 * ratio, rtol=1e-3)


def test_murris_multiplier_integrates_a_pass_in_time(tmp_path):
    altitude = np.arange(100e3, 150e3, 500)
    model = ensemble(10e-9 * np.exp((105e3 - altitude) / 7e3), altitude)
    path = flown_pass(tmp_path / "p.csv")
    flown = pd.read_csv(path).assign(datum="areoid")
    flown.to_csv(path, index=False)
    expected = np.trapezoid(flown["density [kg/km3]"]) / np.trapezoid(10 * np.exp((105 - flown["altitude [km]"]) / 7))
    scaled = recon.sample_atmosphere(model, 1, perturbation="none", multiplier=path)
    assert_allclose(scaled.density[0] / model.density[0].values, expected, rtol=2e-3)


def test_wagners_networks_give_the_checked_values_and_meet_at_the_equator():
    east = np.radians(67.5)
    assert np.exp(network("average", "south_low", 50e3, np.radians(-45), east)) == pytest.approx(1.16975e-4, rel=1e-5)
    assert np.exp(network("average", "south_high", 128e3, np.radians(-70), east)) == pytest.approx(1.29749e-8, rel=1e-5)
    for scenario in SCENARIOS:  # unrepaired, the average's halves differ by 50 %
        north, south = (network(scenario, f"{side}_low", ALTITUDE[4:], 0.0, east) for side in ("north", "south"))
        assert np.sqrt(np.mean((north - south) ** 2)) < 0.05, scenario


def test_the_gram_like_model_has_the_published_sigma_skew_and_correlation():
    drawn = recon.sample_atmosphere("gram-like", 10000).density.sel(altitude=slice(0, 130e3)).astype(float)
    some = (drawn / drawn.mean("member")).sel(altitude=[0, 40e3, 80e3, 130e3])
    assert_allclose(some.std("member"), [0.020, 0.053, 0.155, 0.361], rtol=0.03)
    assert float(((some[:, -1] - 1) ** 3).mean() / some[:, -1].std() ** 3) == pytest.approx(0.44, abs=0.1)
    assert lag_correlation(drawn.values, 16) == pytest.approx(np.exp(-1), abs=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"members": 0}, "members: must be a whole number"),
        ({"members": 10**7}, "over the limit"),
        ({"downrange": "1e9 km", "step": "1 m"}, "over the limit"),
        ({"perturbation": "pulse"}, "did you mean 'pulses'"),
        ({"perturbation": "replay"}, "a replay needs flown passes"),
        ({"perturbation": "altitude-sines", "amplitude": 1}, "amplitude: must be a fraction"),
        ({"amplitude": 0.2}, "amplitude: is not used with the perturbation 'model'"),
        ({"step": "5 km"}, "downrange: required with step"),
        ({"downrange": "-5 km"}, "downrange: must be greater than zero"),
        ({"likeness": 0.5}, "needs a profile to be like"),
        ({"like": ensemble([MEAN] * 3)}, "needs the profile of one flight"),
        ({"like": ensemble(MEAN[:4] * 1.3, ALTITUDE[:4] - 2e3)}, "does not overlap the model"),
        ({"multiplier": -1}, "multiplier: must lie between"),
        ({"latitude": "60 deg"}, "run from -90 to 45 deg"),
        ({"planet": "venus"}, "is of Mars"),
    ],
)
def test_a_draw_that_cannot_be_made_is_refused_by_its_option(options, message):
    with pytest.raises(recon.InputError, match=message):
        recon.sample_atmosphere("wagner-warm", **{"members": 2} | options)


def test_members_like_a_coarse_profile_are_free_between_its_levels(model):
    drawn = recon.sample_atmosphere(model, 2000, like=ensemble(MEAN[::10], ALTITUDE[::10]))
    spread = np.log(drawn.density).std("member")
    assert_allclose(spread[5::10], 0.1 * np.sqrt(np.tanh(5 / 8)), rtol=0.1)  # midway along a Markov bridge
    assert spread[::10].max() < 0.005


@pytest.mark.parametrize("source", ["gram-like", "itself"])
def test_members_like_a_flight_keep_its_error_unless_other_days_know_better(source):
    flight = reconstruction(0.7 * MEAN, np.full((101, 101), 0.1**2))
    drawn = recon.sample_atmosphere(flight if source == "itself" else source, 2000, like=flight)
    assert float(np.log(drawn.density).std("member")[50]) == pytest.approx(0.1, rel=0.1)


def test_the_error_of_a_mean_does_not_vary_along_the_track():
    model = recon.fit_atmosphere(reconstruction(MEAN, np.full((101, 101), 0.2**2)))
    logs = np.log(recon.sample_atmosphere(model, 500, downrange="9000 km", step="3000 km").density[..., 20])
    assert float(logs.var("downrange", ddof=1).mean() ** 0.5) == pytest.approx(float(model.log_sigma[20]), rel=0.1)
    assert logs.mean("downrange").std() > 0.15


def test_given_profiles_are_all_kept_and_a_repeat_is_announced():
    days = ensemble(MEAN * np.exp(0.1 * markov(150)))
    assert_allclose(recon.sample_atmosphere(days, perturbation="given").density, days.density, rtol=1e-6)
    assert "repeated" in recon.sample_atmosphere(days, 151, perturbation="given").attrs["warnings"]


def test_passes_in_one_table_are_told_apart_and_each_is_one_day(tmp_path):
    one = pd.read_csv(flown_pass(tmp_path / "pass.csv", (-200, 200)))
    pd.concat([one * [1, 1, 1 + n / 5] + [9000 * n - 4900, 0, 0] for n in range(3)]).to_csv(
        tmp_path / "all.csv", index=False
    )
    assert recon.fit_atmosphere(tmp_path / "all.csv").profiles.max() == 3
    replayed = recon.sample_atmosphere(tmp_path / "all.csv", 3, perturbation="replay").density.sel(altitude=105e3)
    assert_allclose(np.sort(replayed[:, 100]), [40e-9, 48e-9, 56e-9], rtol=1e-3)
    one.assign(**{"altitude [km]": 250 - one["altitude [km]"]}).to_csv(tmp_path / "hop.csv", index=False)
    with pytest.raises(recon.InputError, match="rises and then falls"):
        recon.fit_atmosphere(tmp_path / "hop.csv")


def test_round_off_does_not_change_what_a_seed_draws():
    levels = np.arange(60.0)
    covariance = np.exp(-np.abs(levels - levels[:, None]) / 8)
    for seed in range(5):
        error = 1e-14 * np.random.default_rng(seed).standard_normal(covariance.shape)
        assert np.abs(root(covariance + error + error.T) - root(covariance)).max() < 1e-8
