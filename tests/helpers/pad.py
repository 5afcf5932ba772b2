"""A rocket that stands on its pad for six seconds, 1390 m up, with a barometer whose file a test supplies."""

import numpy as np
import pandas as pd
import tomlkit

import recon

_ENTRY = {"height": "1390 m", "latitude": "33 deg", "longitude": "-107 deg", "speed": "0 m/s"}
_ANGLES = {"flight_path_angle": 85, "azimuth": 0, "yaw": 0, "pitch": 85, "roll": 0}


def imu_table():
    time, noise = np.arange(61) / 10, np.random.default_rng(0).normal(size=(61, 6))
    values = noise * np.repeat([0.05, 0.1], 3) + [
        9.79 * np.sin(np.radians(85)),
        0,
        -9.79 * np.cos(np.radians(85)),
        0,
        0,
        0,
    ]
    headings = [f"a{axis} [m/s^2]" for axis in "xyz"] + [f"w{axis} [deg/s]" for axis in "xyz"]
    return pd.DataFrame(np.column_stack([time, values]), columns=["time [s]", *headings])


def write_pad(folder, sections):
    """The sections are added to the case's own."""
    sigmas = {"height": "10 m", "speed": "0.1 m/s"}
    entry = {key: {"value": value, "sigma": sigmas.get(key, "0.0001 deg")} for key, value in _ENTRY.items()}
    entry |= {key: {"value": f"{value} deg", "sigma": "2 deg"} for key, value in _ANGLES.items()}
    document = {
        "planet": {"name": "earth"},
        "vehicle": {"mass": "20 kg", "reference_area": "0.015 m^2"},
        "entry": {"time": "0 s", "velocity_frame": "relative", **entry},
        "imu": {
            "file": "imu.csv",
            "kind": "rates",
            "accelerometer": {"columns": ["ax", "ay", "az"], "noise": "0.05 m/s^2"},
            "gyroscope": {"columns": ["wx", "wy", "wz"], "noise": "0.1 deg/s"},
        },
    }
    merged = {key: document.get(key, {}) | sections.get(key, {}) for key in document | sections}
    (folder / "case.toml").write_text(tomlkit.dumps({"format": 1} | merged))
    imu_table().to_csv(folder / "imu.csv", index=False)
    return folder


def with_barometer(folder, content, sections=None, **keys):
    """With no `content`, the file is there already."""
    keys = {"file": "baro.dat", "noise": "5 Pa"} | keys
    if content is not None:
        (folder / keys["file"]).write_bytes(content if isinstance(content, bytes) else content.encode())
    return recon.load_case(write_pad(folder, {"static_pressure": keys} | (sections or {})))


def pressures(case):
    return case.table("static_pressure").to_numpy()
