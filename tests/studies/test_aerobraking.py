"""The corridor's logic, and whole missions against closed forms."""

import numpy as np
import pandas as pd
import pytest
from airs import ensemble
from numpy.testing import assert_allclose
from support import passes_cf
from typer.testing import CliRunner

import recon
from recon.cli.commands import app
from recon.studies.aerobraking.corridor import Conditions, Corridor, Surface

HEIGHT, SPEED, MU, RADIUS = 7e3, 4500.0, 4.282837e13, 3396.2e3
MURRI = Corridor("heat_rate", 850, 1400, 1125, 2800, 3.0, False, 0.0, None)
SHORT = 'orbit.final_apoapsis_altitude = "17000 km"\n'


def heated(rate, altitude=110e3):
    return Conditions(altitude, 2 * rate / SPEED**3, SPEED, 36000.0)


@pytest.mark.parametrize(
    ("changes", "rate", "sigma", "last", "rise", "reason"),
    [
        ({}, 1300, 0.1, heated(1000), 0, "corridor"),
        ({}, 2000, 0.1, heated(1000), HEIGHT * np.log(2000 / 1125), "corridor"),
        ({}, 700, 0.1, heated(1000), HEIGHT * np.log(700 / 1125), "corridor"),
        ({}, 700, 1.2, heated(1000), 0, "bias"),  # the lowering is cancelled
        ({}, 1300, 0.5, heated(1000, 110.4e3), 400, "bias"),  # and the last altitude is held
        ({"bias": 0}, 1300, 0.5, heated(1000, 110.4e3), 0, "corridor"),
        ({"clears": True}, 1300, 0.5, heated(1000), HEIGHT * np.log(1300 * 2.5 / 2800), "bias"),
        ({"pop_up": 1.5}, 1000, 0.1, heated(2900), 1.5 * HEIGHT, "pop-up"),
    ],
)
def test_the_manoeuvre_follows_murris_logic(changes, rate, sigma, last, rise, reason):
    assert MURRI._replace(**changes).manoeuvre(heated(rate), sigma, HEIGHT, last) == (
        pytest.approx(rise, abs=20),
        reason,
    )


def test_a_corridor_of_altitude_is_dangerous_below():
    corridor = Corridor("altitude", 108e3, 114e3, 111e3, 104e3, 3.0, True, 0.0, None)
    assert corridor.manoeuvre(heated(1000, 107e3), 0.01, HEIGHT, None)[0] == pytest.approx(4000, abs=20)
    assert corridor.manoeuvre(heated(1000, 109e3), 0.5, HEIGHT, None)[0] == pytest.approx(
        HEIGHT * np.log(2.5) - 5000, abs=20
    )


def panel(density, speed):
    return 200 + 4e9 * density * (speed / 4500) - 1e16 * density**2


def test_a_response_surface_gives_back_a_quadratic():
    density, speed = np.random.default_rng(0).uniform([0, 3800], [1e-7, 4800], (30, 2)).T
    surface = Surface.fit({"density": density, "speed": speed}, panel(density, speed))
    assert surface(Conditions(0, 4e-8, 4400.0, 0)) == pytest.approx(panel(4e-8, 4400))
    assert surface.adjusted_r_squared == pytest.approx(1)


def scenario(folder, text):
    (folder / "mine.toml").write_text(f'format = 1\nbase = "odyssey-like"\n{text}')
    return folder / "mine.toml"


def test_in_a_steady_exponential_atmosphere_each_pass_takes_what_the_closed_form_does(tmp_path):
    altitude = np.arange(60e3, 210e3, 1e3)
    ensemble(3e-8 * np.exp((110e3 - altitude) / HEIGHT), altitude, datum="3396.2 km").to_netcdf(tmp_path / "air.nc")
    text = 'omit = ["weather"]\nweather = { source = "air.nc", top = "200 km" }\nvehicle.drag_sigma = 0\n'
    text += 'planet = { j2 = 0, rotation_rate = "0 rad/s" }\n'
    text += 'navigation.accelerometer = { noise = "1e-6 m/s^2", bias = "0 m/s^2", scale = 0 }\n'
    done = CliRunner().invoke(app, ["aerobrake", str(scenario(tmp_path, SHORT + text)), "--out", str(tmp_path)])
    assert done.exit_code == 0, done.output
    table = pd.read_csv(tmp_path / "orbits.csv").rename(columns=lambda heading: heading.split()[0])
    near, far = RADIUS + table.periapsis_altitude, RADIUS + table.apoapsis_altitude
    before, after = (np.sqrt(2 * MU * each / near / (each + near)) for each in (far.shift(), far))
    density, eccentricity = 3e-8 * np.exp((110e3 - table.periapsis_altitude) / HEIGHT), (far - near) / (far + near)
    lost = (
        density * after / 2 * 2.1 * 37.5 / 850 * np.sqrt(2 * np.pi * HEIGHT * near * (1 + eccentricity) / eccentricity)
    )  # King-Hele
    assert_allclose((before - after)[1:], lost[1:], rtol=0.01)
    assert_allclose(table.heat_rate, density * after**3 / 2, rtol=0.03)
    assert_allclose(table.predicted[2:], table.heat_rate[2:], rtol=0.02)
    assert_allclose(table.scale_height[2:], HEIGHT, rtol=0.02)
    assert table.heat_rate[10:].between(850, 1400).all()
    assert far.iloc[-1] < RADIUS + 17000e3 < far.iloc[-2]
    passes_cf(tmp_path / "aerobraking.nc")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('corridor.lower = "0.85 W/cm^2"', "corridor.target: must lie from lower to upper"),
        ('corridor.action_line = "0.1 W/cm^2"', "corridor.action_line: must lie outside"),
        ('corridor.quantity = "altitude"', "corridor.lower: "),
        ('orbit.period = "2 h"', "orbit.period: is no longer than"),
        (
            '[corridor]\nlower = "1e4 W/cm^2"\ntarget = "1e4 W/cm^2"\nupper = "1e4 W/cm^2"\naction_line = "1e4 W/cm^2"',
            "no periapsis",
        ),
    ],
)
def test_a_mission_that_cannot_be_flown_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(recon.InputError, match=message):
        recon.aerobrake(scenario(tmp_path, text))


@pytest.mark.slow
def test_replayed_passes_are_flown_in_a_corridor_of_temperature_with_pop_ups(tmp_path):
    time, factors = np.arange(-300, 301.0), np.array([1.0] * 11 + [4.0])
    height = 108 + time**2 / 1000
    passes = [
        pd.DataFrame(
            {
                "time [s]": time + 9000 * n,
                "altitude [km]": height + n / 100,
                "density [kg/km3]": 30 * factor * np.exp((108 - height) / 7),
            }
        )
        for n, factor in enumerate(factors)
    ]
    pd.concat(passes).assign(planet="mars", datum="areoid").to_csv(tmp_path / "passes.csv", index=False)
    density, speed = (each.ravel() for each in np.meshgrid(np.linspace(0, 1.5e-7, 5), [3800, 4300, 4800]))
    pd.DataFrame({"density [kg/m^3]": density, "speed [m/s]": speed, "temperature [K]": panel(density, speed)}).to_csv(
        tmp_path / "panel.csv", index=False
    )
    text = '[corridor]\nquantity = "temperature"\nsurface.file = "panel.csv"\npop_up_hold = "1 h"\n'
    text += 'lower = "280 K"\ntarget = "300 K"\nupper = "320 K"\naction_line = "400 K"'
    result = recon.aerobrake(
        scenario(tmp_path, SHORT + text), atmosphere=tmp_path / "passes.csv", perturbation="replay", pop_up=1, bias=0
    ).isel(run=0)
    assert result.outcome == "finished"
    assert result.crossings > 0
    assert (result.pop_up[1:].values == result.crossed[:-1].values).all()
    assert_allclose(result.controlled, panel(result.density, np.cbrt(2 * result.heat_rate / result.density)), rtol=1e-6)


@pytest.mark.slow
def test_odyssey_like_finishes_with_honest_sigmas_and_its_bias_costs_delta_v():
    biased, plain = (recon.aerobrake("odyssey-like", runs=16, bias=bias) for bias in (None, 0))
    assert set(biased.outcome.values) == set(plain.outcome.values) == {"finished"}
    assert biased.delta_v.mean() > 1.5 * plain.delta_v.mean()  # Murri's is 1.8 times
    misses = np.abs(biased.density - biased.predicted_density) / biased.predicted_density_sigma
    assert 0.9 < (misses < 2).sum() / misses.count() < 0.98
