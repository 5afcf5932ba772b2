"""Guided entry and aerocapture, against the papers' figures and an independent integration."""

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from numpy_guidance import nominal
from support import passes_cf, read_truth, z
from typer.testing import CliRunner

import recon
from recon.cli.commands import app
from recon.guidance import bench
from recon.guidance.dispersed import draw_flights
from recon.guidance.laws.predictor import planned
from recon.guidance.outcome import Outcome
from recon.guidance.pilot import Roll
from recon.guidance.planning import entry_state
from recon.guidance.software import load_software
from recon.physics import orbits
from recon.scenario.loading import load_scenario

pytestmark = pytest.mark.usefixtures("double_precision")
MU, RADIUS, FOOT, MILE = 42828.37e9, 3396.2e3, 0.3048, 1852.0
TARGET = (RADIUS + 270 * MILE,) * 2


@pytest.mark.parametrize(
    ("apoapsis", "periapsis", "printed"),
    [
        (279.86, 30.22, 345.86),
        (295.8, 31.73, 363.28),
        (253.94, 24.61, 363.57),
        (1416.49, 34.33, 1388.48),
        (25.81, -906, 2819.01),
        (76.92, -80.5, 783.42),
        (2584.82, 37.94, 2021.28),
    ],
)
def test_the_transfer_from_apoapsis_gives_shipleys_table_1(apoapsis, periapsis, printed):
    found = orbits.transfer_from_apoapsis(MU, RADIUS + apoapsis * MILE, RADIUS + periapsis * MILE, TARGET)
    assert float(found) / FOOT == pytest.approx(printed, rel=2e-3)


@pytest.mark.parametrize(
    ("apoapsis", "periapsis", "wedge", "printed"),
    [
        (402.8, 41.3, 0.047, 538.2),
        (532.6, 41.56, 0.0709, 731.6),
        (227.9, -49.2, 0.024, 517.7),
        (512.9, 37.0, 0.0968, 728.6),
        (398.5, 37.9, 0.0462, 541.9),
        (255.3, -74.9, 0.0079, 518.1),
        (229.3, -103.3, 0.0598, 610.0),
        (267.9, 21.3, 0.812, 504.0),
    ],
)
def test_the_three_burns_from_exit_give_shipleys_table_2(apoapsis, periapsis, wedge, printed):
    far, near, radius = RADIUS + apoapsis * MILE, RADIUS + periapsis * MILE, RADIUS + 125e3
    speed, across = (
        np.sqrt(2 * MU * (1 / radius - 1 / (far + near))),
        np.sqrt(2 * MU * far * near / (far + near)) / radius,
    )
    state = np.array([radius, 0, 0]), np.array([np.sqrt(speed**2 - across**2), across, 0])
    normal = np.array([0, np.sin(np.radians(wedge)), np.cos(np.radians(wedge))])
    found = orbits.transfer_from_exit(MU, *state, TARGET) + orbits.plane_change(MU, *state, normal, TARGET)
    assert float(found) / FOOT == pytest.approx(printed, rel=0.01)


def software_of(name, **changes):
    return load_software(load_scenario(name, changes))


def test_a_reversal_keeps_to_its_limits_and_takes_the_thirteen_seconds_that_shipley_gives():
    mission = software_of("shipley").pilot.mission
    rolls = jax.lax.scan(
        lambda roll, _: (roll.towards(np.radians(89.9), mission, 0.25),) * 2, Roll(-np.pi / 2, 0.0), length=80
    )[1]
    angle, rate = np.degrees(rolls)
    assert (np.abs(rate).max(), np.abs(np.diff(rate)).max() / 0.25) == pytest.approx((20, 5))
    assert 0.25 * np.argmax(angle > 89) == pytest.approx(13, abs=1)
    assert angle.max() < 90.2


def test_wagners_reference_pass_is_reproduced():
    software, (steep, shallow) = software_of("wagner-pass", guidance={"law": "constant"}), (-10.5, -8.5)
    for _ in range(4):  # as he does, the entry angle is tuned to the apoapsis
        draws, angles = draw_flights(software, 0, 0, 32)[0], np.linspace(steep, shallow, 32)
        draws.elements[:, 4] = np.radians(angles)
        flights = pd.DataFrame(bench.fly(software.pilot, draws))
        first = np.argmax((flights.outcome == Outcome.SKIPPED) | (flights.apoapsis_altitude > 1000e3))
        steep, shallow, flight = angles[first - 1], angles[first], flights.iloc[first]
    assert shallow == pytest.approx(-9.67, abs=0.4)
    assert flight.lowest_altitude == pytest.approx(46e3, abs=2.5e3)
    assert flight.peak_load / 9.80665 == pytest.approx(1.16, abs=0.02)
    assert flight.final_speed == pytest.approx(3660, abs=10)
    assert np.degrees([flight.final_path_angle, flight.final_latitude]) == pytest.approx([3.87, -7.8], rel=0.08)
    assert flight.duration == pytest.approx(870, rel=0.03)


def test_the_planar_prediction_agrees_with_an_integration_in_three_dimensions():
    software = software_of("wagner-low-orbit")
    flight, entry = nominal(software)
    expected = 1 - software.pilot.mission.goal.apoapsis * flight.inverse_apoapsis(flight.to_exit(entry, 1.0, 0.0, 1e-9))
    found = planned(software.pilot.mission, software.pilot.outlook, entry_state(software.plan))[0][0]
    assert found == pytest.approx(expected, abs=0.005)  # 5 m/s of the speed at exit


def scenario(folder, text, base="wagner-low-orbit"):
    (folder / "mine.toml").write_text(f'format = 1\nbase = "{base}"\n{text}')
    return folder / "mine.toml"


@pytest.mark.parametrize(
    ("base", "text", "options", "message"),
    [
        (
            "wagner-low-orbit",
            'entry.flight_path_angle.value = "-7 deg"',
            {},
            "all its lift down it overshoots .* steeper",
        ),
        (
            "wagner-low-orbit",
            'entry.flight_path_angle.value = "-20 deg"',
            {},
            "all its lift up it falls short .* shallower",
        ),
        ("msl-guided", 'guidance.site.longitude = "160 deg"', {}, "guidance.site: cannot be reached"),
        ("wagner-low-orbit", "aerodynamics.trimmed.lift_coefficient = 0", {}, "needs lift"),
        ("wagner-low-orbit", "", {"guidance": "fnpeg"}, "fnpeg needs guidance.site"),
        ("wagner-low-orbit", "", {"guidance": "apc"}, "apc needs guidance.exit_speed"),
        ("wagner-low-orbit", "", {"guidance": "npcc"}, "did you mean 'npc'"),
        ("wagner-low-orbit", "", {"estimator": "bays"}, "did you mean 'bayes'"),
        ("wagner-low-orbit", "", {"runs": 0}, "runs: must be a whole number"),
        ("wagner-low-orbit", 'guidance.first_sample = "1 g"', {}, "first_sample: must not be above first_load"),
        ("wagner-low-orbit", "", {"histories": [100]}, "numbers of flights from 0 to 99"),
        ("wagner-low-orbit", "", {"histories": "3,x"}, "histories: must be"),
        ("wagner-low-orbit", "", {"histories": True}, "histories: must be"),
        ("wagner-low-orbit", "", {"histories": "all", "estimator": "optimum"}, "the optimum has none"),
        ("msl-guided", "", {"estimator": "optimum"}, "needs guidance.orbit"),
        ("msl", "", {}, "guidance: this section is required"),
        ("msl", "weather.follow_latitude = true", {}, "follow_latitude.* is only used with a source"),
    ],
)
def test_a_scenario_that_cannot_be_flown_is_refused_with_its_cause(tmp_path, base, text, options, message):
    with pytest.raises(recon.InputError, match=message):
        recon.fly(scenario(tmp_path, text, base), **options)


@pytest.mark.slow
def test_the_command_counts_every_flight_and_a_longer_campaign_starts_with_the_same_ones(tmp_path):
    wild = scenario(tmp_path, 'dispersions.flight_path_angle = "1.5 deg"')
    done = CliRunner().invoke(app, ["fly", str(wild), "--estimator", "truth", "--runs", "40", "--out", str(tmp_path)])
    assert done.exit_code == 0, done.output
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert len(runs) == 40
    assert {"arrived", "skipped"} <= set(runs.outcome)
    assert (runs.failed == (runs.outcome != "arrived")).all()
    assert (runs["delta_v [m/s]"].isna() == (runs.failed == 1)).all()
    assert runs["apoapsis_altitude [m]"].median() == pytest.approx(1400e3, abs=30e3)
    assert_allclose(recon.fly(wild, "truth", runs=5).delta_v[0], runs["delta_v [m/s]"][:5], rtol=1e-5)
    passes_cf(tmp_path / "guided_flights.nc")


@pytest.mark.slow
def test_pens_and_bayes_save_over_wagners_best_rival_at_the_median_and_the_truth_saves_most():
    result = recon.fly("wagner-low-orbit", ["k-exponential", "pens", "bayes", "truth"], runs=320)
    # At the 90th percentile, pens loses and the lead of bayes is small: see docs/evidence/papers/wagner.md.
    saved = result.saving.sel(percent=50).to_pandas()
    assert (saved.estimate[["pens", "bayes"]] > [0, 2]).all()
    assert saved.low["truth"] > saved.estimate["pens"]
    assert result.saving.sel(percent=90, estimator="truth", bound="low") > 5


@pytest.mark.slow
def test_a_lidar_that_sees_the_whole_flight_reaches_the_apoapsis(tmp_path):
    far = scenario(tmp_path, 'guidance.lidar.range = "20000 km"', "wagner-pass")
    assert float(recon.fly(far, "lidar", runs=1).apoapsis_altitude[0, 0]) == pytest.approx(1000e3, abs=10e3)


@pytest.mark.slow
def test_a_guided_entry_with_bayes_ends_within_two_kilometres_at_the_median():
    result = recon.fly("msl-guided", "bayes", runs=64)
    assert not result.failed.any()
    assert result.miss_distance.median() < 2000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "perturbation"),
    [
        ("apc", "pulses"),
        ("energy", "pulses"),
        ("mhpc", "outbound-pulses"),
        ("mpc", "pulses"),
        ("lhtc", "altitude-sines"),
        ("ltc", "range-sines"),
        ("lsdc", "none"),
    ],
)
def test_each_of_shipleys_laws_mostly_meets_his_500_feet_a_second(law, perturbation):
    result = recon.fly("shipley", guidance=law, perturbation=perturbation, runs=32)
    assert result.delta_v.min() > 316 * FOOT  # his optimum
    assert (result.delta_v < 500 * FOOT).mean() > 0.8


@pytest.mark.slow
def test_a_guided_entry_is_written_as_a_case_that_reaches_the_site_and_can_be_reconstructed(tmp_path):
    recon.simulate("msl-guided", tmp_path, seed=1)
    truth = read_truth(tmp_path)
    final = truth[truth.speed**2 / 2 - MU / truth.radius < 420**2 / 2 - MU / 3404e3].iloc[0]
    assert np.hypot(final.latitude + 4.6, final.longitude - 137.3) * 59.2e3 < 5000
    assert z(recon.reconstruct(recon.load_case(tmp_path)), tmp_path, "density") < 2.5
