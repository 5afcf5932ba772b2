"""A rocket that climbs straight up at 50 m/s^2, with one accelerometer and a barometer."""

import numpy as np
import pandas as pd
import pytest
from support import edit

import recon

CASE = """
format = 1
planet.name = "earth"
vehicle = { mass = "17 kg", reference_area = "0.015 m^2" }
imu = { kind = "axial", file = "log.csv", accelerometer = { columns = ["ax"], noise = "0.2 m/s^2" } }
static_pressure = { file = "log.csv", noise = "10 Pa", bias = "150 Pa" }

[entry]
time = "0 s"
velocity_frame = "relative"
height = { value = "100 m", sigma = "5 m" }
latitude = { value = "33 deg", sigma = "0.001 deg" }
longitude = { value = "10 deg", sigma = "0.001 deg" }
speed = { value = "0 m/s", sigma = "0.1 m/s" }
flight_path_angle = { value = "90 deg", sigma = "1 deg" }
azimuth = { value = "0 deg", sigma = "20 deg" }
"""


def launch(folder, wait=0.0):
    random, time = np.random.default_rng(0), np.arange(0, 8, 0.02)
    height = 100 + 25 * np.maximum(time - wait, 0) ** 2
    force, pressure = 9.796 + 50 * (time >= wait), 101325 * (1 - height / 44331) ** 5.2559
    log = {"time [s]": time, "ax [m/s^2]": random.normal(force, 0.2), "pressure [Pa]": random.normal(pressure, 10)}
    pd.DataFrame(log).to_csv(folder / "log.csv", index=False)
    (folder / "case.toml").write_text(CASE)
    return folder


@pytest.mark.filterwarnings("ignore:.*(drag has the wrong sign|sigmas)")
@pytest.mark.parametrize("wait", [0, 2])
def test_from_rest_it_climbs_along_the_entrys_direction(tmp_path, wait):
    end = recon.reconstruct(recon.load_case(launch(tmp_path, wait))).sel(time=7.5, method="nearest")
    assert float(end.speed) == pytest.approx(50 * (7.5 - wait), abs=3)
    assert float(end.geodetic_height) == pytest.approx(100 + 25 * (7.5 - wait) ** 2, abs=12)
    assert end.flight_path_angle > 85


@pytest.mark.parametrize("columns", [["lat", "lon"], ["lat", "lon", "height"]], ids=["two columns", "a blank third"])
def test_a_receiver_without_height_still_gives_latitude_and_longitude(tmp_path, columns):
    time, random = np.arange(0.25, 8, 0.25), np.random.default_rng(1)
    fixes = {"time [s]": time, "lat [deg]": random.normal(33.001, 2e-5, len(time))}
    fixes |= {"lon [deg]": random.normal(9.999, 2e-5, len(time)), "height [m]": np.nan}
    pd.DataFrame(fixes).to_csv(launch(tmp_path) / "gnss.csv", index=False)
    gnss = {"file": "gnss.csv", "position": {"frame": "geodetic", "columns": columns, "noise": "2 m"}}
    result = recon.reconstruct(recon.load_case(edit(tmp_path, {"gnss": gnss})))
    assert result.gnss_position_channel.values.tolist() == ["north", "east"]
    assert not result.gnss_position_rejected.any()
    assert np.abs(result.geodetic_latitude - 33.001).max() < 1e-4  # the entry state is out by ten times that
    assert np.abs(result.longitude - 9.999).max() < 1e-4
