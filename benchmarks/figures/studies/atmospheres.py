"""How well a fitted atmosphere matches profiles that it has not seen: docs/evidence/atmospheres.md."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from airs import lag_correlation
from numpy.typing import ArrayLike
from support import ROOT, SHARED

import recon
from figures.cells import significant, table
from recon.planets.datums import areoid_radius

AIR = SHARED / "atmospheres"
GRAM = AIR / "marsgram-ensemble" / "ensemble.nc"
SOUNDER, SOUNDER_META = (AIR / "mro-mcs-2016" / f"201605_{part}.csv" for part in ("data", "meta"))
PATHFINDER, SPIRIT = AIR / "pathfinder" / "mars.txt", SHARED / "flights" / "spirit"
LAGS = (2e3, 4e3, 8e3, 16e3)
TRACK_LENGTHS, PASSES = (100e3, 300e3, 1000e3), 150
WAVELENGTHS = {"22 km": 22e3, "15 km": 15e3, "11 km": 11e3, "7.7 km": 7.7e3, "5.5 km": 5.5e3}
COVERED = "Within the 90 % band, %"


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame | str] | None:
    if not all(path.exists() for path in (GRAM, SOUNDER, PATHFINDER, SPIRIT)):
        return None
    gram, sounder = xr.load_dataset(GRAM), pd.read_csv(SOUNDER)
    numbers = sounder["Prof#"].unique()
    half = sounder_coverage(out, sounder, numbers[::2])
    spirit = reconstructed_spirit(out)
    waves = recon.fit_atmosphere(spirit, method="waves")
    return {
        "headline": f"- An atmosphere fitted to half of {len(numbers)} observed Mars profiles covers "
        f"{100 * half:.0f} % of the other half with its 90 % band.",
        "gram": gram_halves(gram, 1 if trial else 3),
        "coverage": pd.concat(
            [
                table({("Mars Climate Sounder", "Every second one"): {COVERED: f"{100 * half:.0f}"}}),
                few_profiles(out, gram, sounder, 1 if trial else 6),
            ]
        ),
        "track": track_lengths(out, TRACK_LENGTHS[:1] if trial else TRACK_LENGTHS, 1 if trial else 4),
        "spectra": spectra(out, spirit, waves),
        "spirit": spirit_model(spirit, waves),
        "areoid": areoid(),
    }


def span(values: ArrayLike, form: str) -> str:
    """The least and the greatest, or one figure if they are written alike."""
    return " to ".join(dict.fromkeys(f"{float(each):{form}}" for each in (np.min(values), np.max(values))))


def gram_halves(gram: xr.Dataset, splits: int) -> pd.DataFrame:
    count, random = gram.sizes["member"], np.random.default_rng(0)
    orders = [np.arange(count), *(random.permutation(count) for _ in range(splits))]
    halves = [[gram.isel(member=half) for half in np.split(order, 2)] for order in orders]
    fitted = [_mismatch(recon.sample_atmosphere(recon.fit_atmosphere(known), 4000), unseen) for known, unseen in halves]
    mismatches = {
        "A model of the first 500": fitted[:1],
        "A model of a random 500, three times": fitted[1:],
        "The same four sets of 500, with no model": [_mismatch(*pair) for pair in halves],
    }
    rows = {}
    for label, some in mismatches.items():
        mean, sigma, correlation = np.transpose(some)
        rows[label] = {
            "Mean, %": span(100 * mean, ".1f"),
            "Sigma, %": span(100 * sigma, ".1f"),
            "Correlation": span(correlation, ".3f"),
        }
    return table(rows)


def _mismatch(first: xr.Dataset, second: xr.Dataset) -> tuple[float, float, float]:
    """The largest differences of the mean, the sigma and the correlation."""
    ours, theirs = (each.density.sel(altitude=slice(0, 130e3)).to_numpy().astype(float) for each in (first, second))
    lags = [round(lag / float(first.altitude[1] - first.altitude[0])) for lag in LAGS]
    return (
        np.abs(ours.mean(axis=0) / theirs.mean(axis=0) - 1).max(),
        np.abs(ours.std(axis=0) / theirs.std(axis=0) - 1).max(),
        max(abs(lag_correlation(ours, lag) - lag_correlation(theirs, lag)) for lag in lags),
    )


def few_profiles(out: Path, gram: xr.Dataset, sounder: pd.DataFrame, repeats: int) -> pd.DataFrame:
    random, unseen, shares = np.random.default_rng(0), gram.isel(member=slice(-200, None)), {}
    for count in (1, 3, 10):
        picks = (gram.isel(member=slice(count * n, count * (n + 1))) for n in range(repeats))
        shares["Mars-GRAM", str(count)] = [_coverage(each, unseen) for each in picks]
    for count in (1, 5):
        picks = random.choice(sounder["Prof#"].unique(), (repeats, count), replace=False)
        shares["Mars Climate Sounder", str(count)] = [sounder_coverage(out, sounder, each) for each in picks]
    return table({label: {COVERED: f"{100 * np.mean(each):.0f}"} for label, each in shares.items()})


def sounder_coverage(out: Path, sounder: pd.DataFrame, numbers: np.ndarray) -> float:
    """Of the other profiles, by a model of these. Only in the Sounder's own format do they keep their errors."""
    known = sounder["Prof#"].isin(numbers)
    for name, rows in (("known", known), ("unseen", ~known)):
        sounder[rows].to_csv(out / f"{name}_data.csv", index=False)
        shutil.copyfile(SOUNDER_META, out / f"{name}_meta.csv")
    return _coverage(out / "known_data.csv", out / "unseen_data.csv")


def _coverage(known: Path | xr.Dataset, unseen: Path | xr.Dataset) -> float:
    return float(recon.compare_atmospheres(recon.fit_atmosphere(known), unseen)["coverage"])


def track_lengths(out: Path, lengths: tuple[float, ...], sets: int) -> pd.DataFrame:
    """The passes are those of the tests, which are made without the product."""
    tracks, rows = runpy.run_path(str(ROOT / "tests" / "atmospheres" / "test_tracks.py")), {}
    path = tracks["PATHS"]["pass"]
    for length in lengths:
        found = [
            recon.fit_atmosphere(tracks["gram_runs"](out / "runs.txt", path, ratios))["track_length"].item() / 1e3
            for ratios in np.split(tracks["ratios"](path, sets * PASSES, length), sets)
        ]
        rows[f"{length / 1e3:,.0f}"] = {"Fitted length, km": span(found, ",.0f")}
    return table(rows)


def reconstructed_spirit(out: Path) -> xr.Dataset:
    folder = shutil.copytree(ROOT / "examples" / "spirit", out / "spirit", dirs_exist_ok=True)
    for record in SPIRIT.glob("2TRANSFORMED.*"):
        shutil.copyfile(record, folder / record.name)
    return recon.reconstruct(recon.load_case(folder))


def spectra(out: Path, spirit: xr.Dataset, waves: xr.Dataset) -> pd.DataFrame:
    shutil.copyfile(PATHFINDER, out / PATHFINDER.name)
    sources = {
        "Members drawn from Spirit's model": recon.sample_atmosphere(waves, 1000),
        "Spirit, as reconstructed": spirit,
        "Pathfinder, as published": shutil.copy(ROOT / "examples" / "pathfinder.toml", out),
        "`gram-like`": "gram-like",
    }
    rows = {}
    for label, source in sources.items():
        compared = recon.compare_atmospheres(source, source, lowest="10 km", highest="100 km")
        power = 1e6 * compared["spectrum"].sel(set="first") / 1e3  # millionths, in each cycle a kilometre
        rows[label] = {
            heading: significant(power.sel(wavelength=length, method="nearest"))
            for heading, length in WAVELENGTHS.items()
        }
    return table(rows)


def spirit_model(spirit: xr.Dataset, waves: xr.Dataset) -> str:
    low = waves.sel(altitude=20e3, method="nearest")
    radius_sigma = spirit["radius_sigma"].sel(time=abs(spirit["altitude"] - 20e3).idxmin())
    return (
        f"The fitted spectral slope is {float(waves['spectral_slope']):.1f}, and "
        f"{100 * float(waves['spread_data_share'].median()):.0f} % of the spread comes from the data. At 20 km, the "
        f"members' sigma is {100 * float(low['relative_sigma']):.0f} %, while the day-to-day sigma alone is "
        f"{100 * float(low['log_sigma']):.0f} %. Spirit's altitude there has a sigma of "
        f"{float(radius_sigma) / 1e3:.1f} km."
    )


def areoid() -> str:
    meta = pd.read_csv(SOUNDER_META)
    misses = areoid_radius(*np.radians([meta.Profile_lat, meta.Profile_lon])) - 1e3 * meta.Are_rad.to_numpy()
    return (
        f"The computed areoid differs from the areoid radii in {len(meta)} Mars Climate Sounder profiles by "
        f"{abs(misses.mean()):.0f} m on average, with a standard deviation of {misses.std():.0f} m."
    )
