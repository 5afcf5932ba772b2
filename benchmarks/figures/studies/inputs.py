"""What a wrong input costs, and whether it is noticed: docs/evidence/inputs.md."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit

import recon
from figures.cells import significant, table
from recon.case.typical import WEATHER_LENGTH
from recon.formats import dates
from recon.planets.constants import PlanetSection, load_planet
from recon.planets.orientation import planet_to_j2000

MARS_RADIUS = float(load_planet(PlanetSection(name="mars")).equatorial_radius)
FACTORS = ("0.01", "0.1", "1/3", "0.8", "1", "1.2", "3", "10", "100")
# The section of each sensor, and a pattern for the headings of its readings.
READINGS = {"Accelerometer": ("imu", "^a"), "Pressure ports": ("fads", "^p"), "Altimeter": ("altimeter", "^height")}
LENGTHS = {
    "The planet's radius (format 1's default)": None,
    "0.3 of the radius (format 2's default)": WEATHER_LENGTH * MARS_RADIUS,
    "280 km (the truth)": 280e3,
}
LANDINGS = ("2004-01-04", "2012-08-06", "2021-02-18")


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame | str]:
    return {
        "check": wrong_factors(out, 1 if trial else 10),
        "length": correlation_lengths(out, 2 if trial else 10, 1 if trial else None),
        "rotation": rotation_models(),
    }


def wrong_factors(out: Path, flights: int) -> pd.DataFrame:
    """In how many flights `recon.check` warns, with one sensor's readings multiplied by each factor."""
    folders = [out / f"ballistic-{seed}" for seed in range(flights)]
    for seed, folder in enumerate(folders):
        recon.simulate("ballistic", folder, seed=seed)
    return table(
        {
            sensor: {
                factor: str(sum(_warns(folder, *readings, float(Fraction(factor))) for folder in folders))
                for factor in FACTORS
            }
            for sensor, readings in READINGS.items()
        }
    )


def _warns(folder: Path, section: str, headings: str, factor: float) -> bool:
    samples = pd.read_csv(folder / f"{section}.csv")
    samples[samples.filter(regex=headings).columns] *= factor
    return bool(recon.check(recon.load_case(folder, tables={section: samples})).attrs["warnings"])


def correlation_lengths(out: Path, runs: int, workers: int | None) -> pd.DataFrame:
    """The same flights for each length, which in format 1 has no effect on the truth."""
    rows = {}
    for number, (label, length) in enumerate(LENGTHS.items()):
        # A scenario can drop a whole section of its base, but not one key.
        atmosphere = {"density_relative_sigma": 0.3, "wind_sigma": "20 m/s"}
        atmosphere |= {"horizontal_correlation_length": f"{length} m"} if length else {}
        scenario = {"format": 1, "base": "msl-guided", "omit": ["atmosphere"], "atmosphere": atmosphere}
        (path := out / f"length-{number}.toml").write_text(tomlkit.dumps(scenario), "utf-8")
        scores = recon.validate(path, runs=runs, seed=0, workers=workers, journal=path.with_suffix(".jsonl"))
        density = scores.sel(quantity="density")
        rows[label] = {
            "RMS error, %": significant(density["rms"]),
            "z": significant(np.sqrt(density["nees"])),
            "z of the worst run": significant(np.sqrt(density["run_nees"].max())),
            "Within two sigmas, %": f"{100 * density['within_2_sigma'].item():.0f}",
            "Runs with a warning": str(int((scores["warnings"] != "").sum())),
            "Failed runs": str(int(scores["failed"].sum())),
        }
    return table(rows)


def rotation_models() -> pd.DataFrame:
    """The angle between the two orientations of Mars, as a distance at its surface."""
    rows = {}
    for date in LANDINGS:
        older, newer = (
            planet_to_j2000(PlanetSection(name="mars", rotation_model=model), dates.moment_of(f"{date}T00:00:00"))
            for model in ("iau2009", "iau2015")
        )
        rows[date] = {"Largest shift on the ground, m": f"{(older.inv() * newer).magnitude() * MARS_RADIUS:.0f}"}
    return table(rows)
