import numpy as np
import pytest
from scipy.signal import butter, lfilter
from support import edit, rewrite, z

import recon
from recon.reconstruction.imu.record import noise_bounds


@pytest.mark.slow
def test_tuning_finds_the_true_noise_and_keeps_what_is_right(ballistic, tmp_path):
    edit(ballistic, {"fads.relative_noise": 0.000333, "altimeter.noise": "100 cm", "imu.accelerometer.noise": "1 mg"})
    (ballistic / "case.toml").write_text("# My note\n" + (ballistic / "case.toml").read_text())
    table = recon.tune(recon.load_case(ballistic), tmp_path / "elsewhere" / "tuned.toml")
    tuned, text = (
        recon.load_case(tmp_path / "elsewhere" / "tuned.toml"),
        (tmp_path / "elsewhere" / "tuned.toml").read_text(),
    )
    true = {
        "fads.relative_noise": (0.00333, 0.05),
        "altimeter.noise": (0.1, 0.3),
        "imu.accelerometer.noise": (3.269e-4, 0.25),
    }
    for key, (value, tolerance) in true.items():
        assert tuned.setting(key) == pytest.approx(value, rel=tolerance), key
    assert set(table.index[table.fitted != table.stated]) == set(true)
    assert "\n# My note\n" in text
    assert ' cm"' in text
    assert recon.reconstruct(tuned).attrs["warnings"] == ""


@pytest.mark.slow
def test_tuning_by_error_widens_a_model_sigma_that_the_innovations_cannot_see(ballistic):
    rewrite(ballistic / "aero.csv", lambda table: table.assign(axial_coefficient=1.12 * table.axial_coefficient))
    edit(ballistic, {"fads": None, "aerodynamics.axial_relative_sigma": 0.005})
    assert z(recon.reconstruct(recon.load_case(ballistic)), ballistic, "density") > 10
    recon.tune(recon.load_case(ballistic), ballistic / "tuned.toml", truth=ballistic / "truth.csv")
    assert z(recon.reconstruct(recon.load_case(ballistic / "tuned.toml")), ballistic, "density") < 3


def test_an_imu_that_filters_its_samples_is_never_taken_for_a_quiet_one(ballistic):
    assert noise_bounds(recon.load_case(ballistic))["accelerometer"] == pytest.approx([3.269e-4] * 2, rel=0.25)

    def filtered(table):
        noise = lfilter(*butter(2, 0.2), np.random.default_rng(0).normal(0, 0.1, (len(table), 3)), axis=0)
        table[["ax", "ay", "az"]] += noise

    rewrite(ballistic / "imu.csv", filtered)
    assert noise_bounds(recon.load_case(ballistic))["accelerometer"][1] == np.inf


@pytest.mark.parametrize("name", ["case.toml", "imu.csv", "."])
def test_tuning_never_overwrites_its_input(ballistic, name):
    with pytest.raises(recon.InputError, match=r"is an input|is a folder"):
        recon.tune(recon.load_case(ballistic), ballistic / name)


def test_a_truth_of_other_times_is_refused_before_any_search(ballistic):
    rewrite(ballistic / "truth.csv", lambda table: table.assign(time=table.time + 5000))
    with pytest.raises(recon.InputError, match="do not overlap"):
        recon.tune(
            recon.load_case(ballistic), ballistic / "new.toml", truth=ballistic / "truth.csv", progress=pytest.fail
        )
