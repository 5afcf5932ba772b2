import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from support import read_truth

import recon
from recon.formats.sizes import with_sizes
from recon.scenario.loading import load_scenario
from recon.simulation.fields import draw_fields


def scenario(folder, text, base="ballistic"):
    (folder / "scenario.toml").write_text(f'format = 1\nbase = "{base}"\n{text}')
    return folder / "scenario.toml"


def test_the_msl_flight_reverses_its_bank_sheds_mass_and_touches_down(simulated):
    truth, mass = read_truth(simulated("msl")), pd.read_csv(simulated("msl") / "mass.csv")["mass [kg]"]
    hypersonic = truth[truth.mach > 4]
    assert np.count_nonzero(np.diff(np.sign(hypersonic.roll))) == 3
    assert hypersonic.angle_of_attack[truth.dynamic_pressure > 850].between(-21, -14).all()
    assert mass.iloc[0] - mass.iloc[-1] > 150 + 440 + 580
    assert truth.radius.iloc[-1] == pytest.approx(3391130, abs=0.2)
    assert truth.speed.iloc[-1] < 1.5


def test_a_ballistic_flight_follows_duttas_point_mass_equations(tmp_path):
    """Eq. 3a to 3f, with the density and coefficients that the truth reports."""
    text = (
        '[planet]\nj2 = 0\n[atmosphere]\nwind_sigma = "0 m/s"\n[flight]\noscillation = "0 deg"\nspin_rate = "0 rpm"\n'
    )
    recon.simulate(scenario(tmp_path, text), tmp_path / "case")
    truth, planet = read_truth(tmp_path / "case"), recon.load_case(tmp_path / "case").planet
    truth, spin = truth[truth.time <= 170], planet.rotation_rate
    attack = np.radians(truth.angle_of_attack)  # the attitude lags the turning path a little
    lift_to_drag = np.sign(attack) * truth.normal_coefficient / truth.axial_coefficient - attack

    def rates(time, state):
        r, lat, _, v, path, heading = state
        drag = np.exp(np.interp(time, truth.time, np.log(truth.density * truth.axial_coefficient))) * v**2 / 2
        g, (sl, sp, sh), (cl, cp, ch) = (
            planet.gravitational_parameter / r**2,
            *(f([lat, path, heading]) for f in (np.sin, np.cos)),
        )
        lift = drag * np.interp(time, truth.time, lift_to_drag)
        whirl = spin**2 * r * cl
        return [
            v * sp,
            v * cp * sh / r,
            v * cp * ch / (r * cl),
            -drag * 5.515 / 830 - g * sp + whirl * (sp * cl - cp * sl * sh),
            (lift * 5.515 / 830 + (v**2 / r - g) * cp + 2 * spin * v * cl * ch + whirl * (cp * cl + sp * sl * sh)) / v,
            -v / r * cp * ch * sl / cl + 2 * spin * (sp / cp * cl * sh - sl) - whirl * sl * ch / (v * cp),
        ]

    start = [3522200, *np.radians([-3, 341]), 5450, *np.radians([-12, 90 - 86.5])]
    radius, latitude, longitude, speed, _, _ = solve_ivp(rates, (0, 170), start, rtol=1e-9, atol=1e-9).y[:, -1]
    last = truth.iloc[-1]
    assert (radius, speed) == (pytest.approx(last.radius, abs=5), pytest.approx(last.speed, abs=0.05))
    assert_allclose(np.degrees([latitude, longitude]), [last.latitude, last.longitude], atol=1e-4)


def test_sensors_have_their_stated_noise(simulated):
    folder = simulated("msl")
    truth, altimeter, imu = read_truth(folder), pd.read_csv(folder / "altimeter.csv"), pd.read_csv(folder / "imu.csv")
    height = np.interp(altimeter["time [s]"], truth.time, truth.radius) - 3391130
    assert np.std(altimeter["height [m]"] - height) == pytest.approx(2, rel=0.08)
    assert np.std(imu["dvy [m/s]"][:2000] * 200) == pytest.approx(0.01, rel=0.06)


def test_a_seed_fixes_the_flight(simulated, tmp_path):
    recon.simulate("ballistic", tmp_path, seed=1)
    assert all(path.read_bytes() == (tmp_path / path.name).read_bytes() for path in simulated("ballistic").iterdir())
    recon.simulate("ballistic", tmp_path, seed=2)
    assert not read_truth(tmp_path).equals(read_truth(simulated("ballistic")))


def test_a_users_own_case_is_never_overwritten(tmp_path):
    (tmp_path / "case.toml").write_text("mine")
    with pytest.raises(recon.InputError, match="not from an earlier run"):
        recon.simulate("ballistic", tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("case.toml", "mine")]


@pytest.mark.slow
def test_a_flown_capsule_trims_where_its_moments_balance_and_rolls_as_its_thrusters_say(simulated):
    folder = simulated("msl-flown")
    truth, thrust = read_truth(folder), pd.read_csv(folder / "thrust.csv").to_numpy()
    dense = truth[truth.dynamic_pressure > 5000]
    # The centre of mass is 0.09 m off the axis, and the centre of pressure 2.5 m behind it.
    assert (dense.normal_coefficient / dense.axial_coefficient).mean() == pytest.approx(0.09 / 2.5, rel=0.05)
    assert np.count_nonzero(np.diff(np.sign(truth.roll[truth.mach > 4]))) >= 3

    imu = pd.read_csv(folder / "imu.csv").to_numpy()
    spin_up = np.diff(200 * imu[:, 4]) * 200
    commanded = thrust[np.searchsorted(thrust[:, 0], imu[1:, 0] - 0.005, side="right") - 1, 4]
    assert np.polyfit(commanded[imu[1:, 0] < 200], spin_up[imu[1:, 0] < 200], 1)[0] == pytest.approx(1 / 5200, rel=0.2)
    assert recon.load_case(folder).setting("format") == 2


def test_waves_and_tides_are_hydrostatic_and_tides_change_pressure_by_the_stated_sigma(double_precision):
    scenario, random, changes = load_scenario("msl-flown"), np.random.default_rng(0), []
    settings = with_sizes(scenario.settings, {"atmosphere.horizontal_correlation_length": 500e3})
    settings = with_sizes(settings, {"atmosphere.wave_sigma": 0.02})
    start, scale_height = np.array([scenario.planet.datum_radius, 0, 0]), 10e3
    for _ in range(400):
        fields = draw_fields(settings, scenario.planet, scale_height, start, random)
        places = np.append(start, 0) + np.array([[0, 0, 0, 0], [0, 0, 0, 0.1], [0, 500e3, 0, 0]])
        (here, above, there), wave = fields.tides(places, np.cos), fields.waves(places, np.cos)
        assert wave[0, 0] == pytest.approx(scale_height * (wave[1, 1] - wave[0, 1]) / 0.1, abs=1e-4)
        assert here[1] == pytest.approx(scale_height * (above[0] - here[0]) / 0.1, abs=1e-5)
        changes.append(there[0] - here[0])
    assert np.std(changes) == pytest.approx(0.03, rel=0.15)
