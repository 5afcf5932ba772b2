import pytest

import recon


def scenario(folder, text, base="ballistic"):
    (folder / "scenario.toml").write_text(f'format = 1\nbase = "{base}"\n{text}')
    return folder / "scenario.toml"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('omit = ["parachute"]', "heat_shield: needs a .parachute."),
        ('omit = ["parachut"]', "did you mean 'parachute'"),
        ('[vehicle]\nmass = "50 kg"', "vehicle.mass: must be more than the 80 kg"),
        ('[flight]\nterrain_radius = "3600 km"', "flight.terrain_radius: must be less than entry.radius"),
    ],
)
def test_a_bad_scenario_is_refused_by_key(tmp_path, text, message):
    with pytest.raises(recon.InputError, match=message):
        recon.simulate(scenario(tmp_path, text), tmp_path / "case")
    assert not (tmp_path / "case").exists()


@pytest.mark.parametrize(
    ("keys", "message"),
    [("parachute.mach = 60", "parachute.mach: the flight starts below"), ('flight.terrain_radius = "3392 m"', "unit")],
)
def test_a_scenario_that_could_give_no_case_is_refused_by_key(tmp_path, keys, message):
    (tmp_path / "s.toml").write_text(f'format = 1\nbase = "ballistic"\nentry.end_time = "20 s"\n{keys}\n')
    with pytest.raises(recon.InputError, match=message):
        recon.simulate(tmp_path / "s.toml", tmp_path / "out")


def test_a_doubt_about_a_scenario_is_not_lost(tmp_path):
    keys = 'entry.end_time = "20 s"\nweather = { source = "wagner", downrange = "900 km" }'
    (tmp_path / "s.toml").write_text(f'format = 1\nbase = "ballistic"\n{keys}\n')
    with pytest.warns(UserWarning, match="weather.downrange: it was not used"):
        recon.simulate(tmp_path / "s.toml", tmp_path / "out")
