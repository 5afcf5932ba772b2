"""Six measured flights, beside what else is known of them: docs/evidence/measured-flights.md."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psas
import xarray as xr
from support import ROOT, SHARED, edit, rewrite

import recon
from figures.cells import significant, table
from figures.studies.references import FILTERS, kept
from recon.planets.datums import areoid_radius

FLIGHTS = SHARED / "flights"
# From the SOURCE.md of each flight.
GUSEV = (-14.57, 175.47, -1900.0)  # deg north, deg east, and m above the areoid
HEDY_PAD, HEDY_LOCK = 214.0, 106.0  # m; s
PX4_AIRSPEED = 16.4  # m/s, the mean
RADOME = {"total": (0, 0), "vertical": (90, 0), "lateral": (90, 90)}  # deg of cone and clock

Blocks = dict[str, pd.DataFrame | str]


def figures(out: Path, trial: bool) -> Blocks | None:
    if not FLIGHTS.is_dir():
        return None
    return {
        **spirit(out),
        **spirit_to_landing(out),
        "launch-12": launch_12(out, ["ekf"] if trial else ["ekf", "ukf"]),
        "hedy": table({FILTERS[name]: hedy(out, name) for name in (["ekf"] if trial else FILTERS)}),
        "new-shepard": new_shepard(out),
        "gulfstream": gulfstream(out),
        "px4": table({str(format): px4(out, format) for format in (1, 2)}),
    }


def _result(out: Path, folder: Path, filter: str = "ekf") -> xr.Dataset:
    return xr.load_dataset(kept(out, folder / "case.toml", filter))


def _copy(out: Path, name: str, format: int) -> Path:
    folder = shutil.copytree(
        FLIGHTS / name, out / f"{name}-{format}", copy_function=shutil.copyfile, dirs_exist_ok=True
    )
    folder.chmod(0o755)
    return Path(edit(folder, {"format": format}))


def _with_sigma(at: xr.Dataset, name: str, form: str, scale: float = 1.0, origin: float = 0.0) -> str:
    return f"{(at[name].item() - origin) * scale:z{form}} ± {at[f'{name}_sigma'].item() * scale:{form}}"


def _span(values: Any) -> str:
    return f"{significant(np.min(values))} to {significant(np.max(values))}"


def _largest_miss(at: xr.Dataset, name: str, reference: Any) -> float:
    """In our sigmas, rounded up to a tenth so that it is a bound."""
    return float(np.ceil(10 * (abs(at[name] - np.asarray(reference)) / at[f"{name}_sigma"]).max()) / 10)


def _published() -> tuple[pd.DataFrame, pd.DataFrame]:
    """The points of Withers and Smith (2006) that have a density, and those of them that have its sigma."""
    points = pd.read_csv(FLIGHTS / "spirit" / "published.csv").set_index("sclk_s")
    return points[points["rho_kg_m3"] > 0], points[points["sigma_rho_kg_m3"] > 0]


def _at(result: xr.Dataset, points: pd.DataFrame) -> xr.Dataset:
    return result.interp(time=points.index.to_numpy())


def spirit(out: Path) -> Blocks:
    (every, known), columns = _published(), {}
    results = {"Classical": _result(out, FLIGHTS / "spirit", "classical"), "EKF": _result(out, FLIGHTS / "spirit")}
    for label, result in results.items():
        at = _at(result, known)
        columns[label] = {
            "Radius, m": f"{abs(_at(result, every)['radius'].to_numpy() - every['r_m']).max():.0f}",
            "Density, %": significant(100 * abs(at["density"].to_numpy() / known["rho_kg_m3"] - 1).max()),
            "Temperature, K": significant(abs(at["temperature"].to_numpy() - known["temp_k"]).max()),
        }
    miss, at = _largest_miss(_at(results["EKF"], every), "density", every["rho_kg_m3"]), _at(results["EKF"], known)
    return {
        "spirit": table(columns).T,
        "spirit-sigmas": (
            f"All {len(every)} published densities are within {miss:.1f} sigmas of the EKF's. At the {len(known)} "
            f"points with a published sigma, the EKF's sigma is {_span(100 * at['density_sigma'] / at['density'])} %."
        ),
        "headline": (
            f"- On Spirit's flight data, all {len(every)} published densities that were checked lie within "
            f"{miss:.1f} sigmas of the reconstruction."
        ),
    }


def spirit_to_landing(out: Path) -> Blocks:
    folder = shutil.copytree(ROOT / "examples" / "spirit", out / "spirit-example", dirs_exist_ok=True)
    for name in ("2TRANSFORMED.LBL", "2TRANSFORMED.TAB"):
        shutil.copyfile(FLIGHTS / "spirit" / name, folder / name)
    result, (every, known) = xr.load_dataset(kept(out, folder / "to-landing.toml")), _published()
    site = abs(result["landing_site_innovation"] / result["landing_site_innovation_sigma"]).to_numpy().ravel()
    at = _at(result, known)
    mortar, rockets = result["event_time"].sel(event=["parachute", "engine_start"]).to_numpy()
    pulse = (at["dynamic_pressure"] > at["dynamic_pressure"].max() / 2).to_numpy()
    below = (known["alpha_deg"] - np.hypot(at["angle_of_attack"], at["sideslip"]).to_numpy())[pulse]
    ends = result["angle_of_attack_sigma"].interp(time=[result["time"][0].item(), mortar])
    density = _largest_miss(_at(result, every), "density", every["rho_kg_m3"])
    entry = {
        "Largest difference in density, sigmas": f"{density:.1f}",
        "Largest difference in temperature, sigmas": f"{_largest_miss(at, 'temperature', known['temp_k']):.1f}",
        "Miss of the landing site, north and east, sigmas": "{:.1f} and {:.1f}".format(*site),
        "Sigma of angle of attack at entry, deg": significant(ends[0], 1),
        "Sigma of angle of attack at the parachute, deg": significant(ends[1], 1),
        "Published total angle of attack minus ours, around peak drag, deg": _span(below),
    }
    fired = result.interp(time=rockets)
    ground = areoid_radius(*np.radians(GUSEV[:2])) + GUSEV[2] - result.attrs["datum_radius"]
    descent = {
        "Density, kg/m³": _with_sigma(fired, "density", ".4f"),
        "Pressure, Pa": _with_sigma(fired, "pressure", ".0f"),
        "Speed, m/s": _with_sigma(fired, "speed", ".0f"),
        "Height above the ground, km": _with_sigma(fired, "altitude", ".1f", 1e-3, float(ground)),
        "Drag area above the stated one, %": _with_sigma(fired, "parachute_area_error", ".0f", 100),
        "Sigmas of the two winds, m/s": _span([fired["wind_north_sigma"], fired["wind_east_sigma"]]),
    }
    return {"spirit-to-landing": table({"EKF": entry}).T, "spirit-descent": table({"EKF": descent}).T}


def _apogee(result: xr.Dataset, origin: float) -> str:
    return _with_sigma(result.isel(time=result["geodetic_height"].argmax("time")), "geodetic_height", ",.0f", 1, origin)


def launch_12(out: Path, filters: list[str]) -> pd.DataFrame:
    (folder := out / "launch-12").mkdir(exist_ok=True)
    highest = recon.load_case(psas.write_case(folder)).table("gnss")["[8]Ellipsoid_Altitude"].max()
    heading = "Apogee minus the receiver's highest reading, m"
    return table({FILTERS[name]: {heading: _apogee(_result(out, folder, name), highest)} for name in filters})


def hedy(out: Path, filter: str) -> dict[str, str]:
    result, fix = _result(out, FLIGHTS / "hedy", filter), pd.read_csv(FLIGHTS / "hedy" / "gnssInfo.csv").iloc[-1]
    end = result.isel(time=-1)
    north, east = end["geodetic_latitude"] - fix["latitude"], (end["longitude"] - fix["longitude"] + 180) % 360 - 180
    miss = end["radius"] * np.radians(np.hypot(north, east * np.cos(np.radians(fix["latitude"]))))
    rejected = result["gnss_position_rejected"].sel(gnss_position_time=slice(HEDY_LOCK, None))
    return {
        "Apogee above the pad, m": _apogee(result, HEDY_PAD),
        "Final speed, m/s": _with_sigma(end, "speed", ".1f"),
        "Distance from the last fix, m": f"{miss:.0f}",
        "Late fixes rejected": str(int(rejected.any("gnss_position_channel").sum())),
    }


def _beside_reference(out: Path, folder: Path, name: str) -> tuple[str, str]:
    """The median sigma of a quantity, and its largest distance from the flight's reference in sigmas."""
    result = _result(out, folder)
    reference = pd.read_csv(folder / "reference.csv").rename(columns=lambda heading: heading.split()[0])
    reference = reference[reference["time"].between(*result["time"][[0, -1]].to_numpy())].set_index("time")
    at = _at(result, reference)
    return significant(at[f"{name}_sigma"].median()), f"{_largest_miss(at, name, reference[name]):.1f}"


def new_shepard(out: Path) -> str:
    sigma, miss = _beside_reference(out, _copy(out, "new-shepard-lidar", 2), "radius")
    return f"Through the landing, radius is within {miss} sigmas of the published path. Its median sigma is {sigma} m."


def gulfstream(out: Path) -> str:
    """The reference case has added static pressure to the radome's differences, and that is undone here."""
    folder = _copy(out, "ncar-gv-radome", 2)
    rewrite(folder / "air.csv", lambda air: air.assign(**{name: air[name] - air["pressure"] for name in RADOME}))
    ports = [
        {"column": name, "cone": f"{cone} deg", "clock": f"{clock} deg", "minus": "static"}
        for name, (cone, clock) in RADOME.items()
    ]
    sigma, miss = _beside_reference(out, edit(folder, {"fads.ports": ports}), "temperature")
    return f"Temperature is within {miss} sigmas of the thermometer throughout. Its median sigma is {sigma} K."


def px4(out: Path, format: int) -> dict[str, str]:
    result = _result(out, _copy(out, "px4-fixed-wing", format))
    excess = result["airspeed_sensor_scale"].item() + result["airspeed_sensor_bias"].item() / PX4_AIRSPEED
    return {
        "Scale error, %": _with_sigma(result, "airspeed_sensor_scale", ".0f", 100),
        "Bias, m/s": _with_sigma(result, "airspeed_sensor_bias", ".1f"),
        "Both, at the mean airspeed, %": f"{100 * excess:z.0f}",
    }
