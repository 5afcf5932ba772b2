"""Fly the simulator through a flight's as-flown atmosphere, with its flown bank angles and coefficients.

    python examples/fly_again.py out/demo/reconstruction.nc out/again

The vehicle must have flown with three accelerometer axes, and with a table that has CN.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit
import xarray as xr
from scipy.constants import g

import recon

ENTRY = {"radius": "m", "speed": "m/s"} | dict.fromkeys(
    ("latitude", "longitude", "flight_path_angle", "azimuth"), "deg"
)


def flown_force(result):
    """Each second: the size of the force coefficient, its angle from the flow, and its bank about the flow."""
    flight = result[["mach", "speed", "bank_angle", "angle_of_attack", "sideslip"]].to_dataframe()
    attack, sideslip = np.radians([flight.angle_of_attack, flight.sideslip])
    axial, normal, side = (result[f"{axis}_coefficient"].to_numpy() for axis in ("axial", "normal", "side"))
    up = np.sign(attack) * np.sqrt(np.maximum(normal**2 - side**2, 0))
    back, lift = axial * np.cos(attack) + up * np.sin(attack), up * np.cos(attack) - axial * np.sin(attack)
    drag, right = back * np.cos(sideslip) - side * np.sin(sideslip), side * np.cos(sideslip) + back * np.sin(sideslip)
    flight = flight.assign(
        size=np.hypot(axial, normal),
        trim=-np.degrees(np.arctan2(np.hypot(lift, right), drag)),
        bank=np.degrees(np.unwrap(np.nan_to_num(np.radians(flight.bank_angle) + np.arctan2(right, lift)))),
    ).dropna()
    return flight.groupby(flight.index.astype(int)).mean()


def fly_again(source, out):
    """Returns the peak load that was measured, and that of the new flight."""
    result, out = xr.load_dataset(source), Path(out)
    case, flight = json.loads(result.attrs["settings"])["case"], flown_force(result)
    recon.export(result, out / "as-flown.csv", atmosphere=True)
    by_mach = flight.groupby(np.log(flight.mach).round(2)).mean()
    by_mach[["mach", "size"]].to_csv(out / "force.csv", index=False, header=["mach", "axial_coefficient"])
    by_speed = flight[flight.speed.idxmax() <= flight.index].drop_duplicates("speed").sort_values("speed")
    peak = result.sel(time=result.event_time.sel(event="peak_load").item(), method="nearest")
    area = case["vehicle"]["reference_area"]
    mass = (
        peak.dynamic_pressure
        * area
        * np.hypot(peak.axial_coefficient, peak.normal_coefficient)
        / (g * peak.load_factor)
    )
    entry = {
        name: {"value": f"{result[name][0].item():.15g} {unit}", "sigma": f"0.001 {unit}"}
        for name, unit in ENTRY.items()
    }
    times = {"time": "0 s", "end_time": f"{np.ptp(flight.index)} s"}
    scenario = {
        "format": 1,
        "planet": {"name": result.attrs["planet"], "datum_radius": f"{result.attrs['datum_radius']} m"},
        "vehicle": {"mass": f"{mass.item()} kg", "reference_area": f"{area} m^2"},
        "aerodynamics": {"file": "force.csv", "axial_relative_sigma": 0, "normal_relative_sigma": 0},
        "weather": {"source": "as-flown.csv"},
        "entry": times | {"velocity_frame": "relative", "attitude_sigma": "0.1 deg"} | entry,
        "flight": {
            "terrain_radius": f"{result.radius.min().item() - 1000} m",
            "trim": {"mach": by_mach.mach.tolist(), "angle": [f"{each} deg" for each in by_mach.trim]},
            "bank": {
                "speed": [f"{each} m/s" for each in by_speed.speed],
                "angle": [f"{each} deg" for each in by_speed.bank],
            },
        },
        "imu": {"kind": "axial", "rate": "20 Hz", "accelerometer": {"noise": "1e-6 m/s^2"}},
    }
    (out / "scenario.toml").write_text(tomlkit.dumps(scenario), "utf-8")
    recon.simulate(out / "scenario.toml", out / "flown")
    return peak.load_factor.item(), -pd.read_csv(out / "flown" / "imu.csv").iloc[:, 1].min() / g


if __name__ == "__main__":
    print("Peak load: {:.3f} g as measured, and {:.3f} g when flown again".format(*fly_again(*sys.argv[1:3])))
