"""Fly the missions that docs/evidence/papers/murri.md sets beside Murri et al. (2013), and print their figures.

    python examples/papers/murri.py out/murri                      # every variant that needs no file
    python examples/papers/murri.py out/murri ort1 ort2            # only these
    python examples/papers/murri.py out/murri --gravity gmm3_120_sha.tab

Each variant is a short scenario, which is written beside its result. A result that is already there is not flown again.
"""

import argparse
import json
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

import recon

Keys = dict[str, Any]  # of a scenario, dotted
SEED, DAY = 7, 86400
UNBIASED = {"corridor.bias": 0}
LINEAR_MARGIN = {"corridor.bias_margin": "linear"}
REPORTS_BIAS = LINEAR_MARGIN | {"corridor.bias_action": "hold"}
ON_SCHEDULE = {"ground.duration": "70 days"}
STEADY = {"weather.perturbation": "none", "weather.orbit_sigma": 0.13}
PERSISTENT = {"weather.orbit_correlation": 0.9}
DRIFTING = {"weather.orbit_sigma": 0.7, "weather.orbit_correlation": 0.95}
ODYSSEY = {"vehicle.mass": "457.8 kg", "vehicle.reference_area": "11.03 m^2"}
MRO = {"vehicle.mass": "1300 kg", "orbit.period": "35 h"}
TO_THE_END = {"orbit.final_apoapsis_altitude": "400 km"}
TRIAL = {"orbit.longest": "13 days"}  # a few orbits beyond the handover


class Variant(NamedTuple):
    changes: Keys
    runs: int
    base: str = "odyssey-like"
    gmm3: bool = False  # whether the true gravity is that field


def corridor(lower: float, target: float, upper: float, action_line: float) -> Keys:
    return {f"corridor.{key}": f"{value} W/cm^2" for key, value in locals().items()}


def propagator(days: int, degree: int, update: int = 99, position: str = "0 m", velocity: str = "0 mm/s") -> Keys:
    """With a perfect accelerometer, and without a walk-in."""
    return UNBIASED | {
        "ground.walk_in": 0,
        "ground.handover": 1,
        "orbit.longest": f"{days} days",
        "navigation.gravity_degree": degree,
        "navigation.update": f"{update} days",
        "navigation.position_sigma": position,
        "navigation.velocity_sigma": velocity,
        "navigation.accelerometer.noise": "1e-9 m/s^2",
        "navigation.accelerometer.bias": "0 m/s^2",
        "navigation.accelerometer.scale": 0,
    }


MONTE_CARLO = UNBIASED | MRO | TO_THE_END | corridor(0.11, 0.14, 0.17, 0.34)
DEGREES = (21, 17, 13, 9, 3)
VARIANTS = {
    "default": Variant({}, 30),
    "unbiased": Variant(UNBIASED, 30),
    "ort1": Variant({}, 20, "odyssey-ground"),
    "ort2": Variant(UNBIASED | ON_SCHEDULE, 20),
    "ort2a": Variant(REPORTS_BIAS | ON_SCHEDULE, 20),
    "ort2b": Variant(REPORTS_BIAS, 20),
    "clear-linear": Variant(LINEAR_MARGIN, 12),
    "ort2-persistent": Variant(UNBIASED | ON_SCHEDULE | PERSISTENT, 12),
    "ort2-drifting": Variant(UNBIASED | ON_SCHEDULE | DRIFTING, 10),
    "ort2a-drifting": Variant(REPORTS_BIAS | ON_SCHEDULE | DRIFTING, 10),
    "gmm3-default": Variant({}, 12, gmm3=True),
    "gmm3-unbiased": Variant(UNBIASED, 12, gmm3=True),
    **{f"degree-{n}": Variant(propagator(365, n, 7), 5, gmm3=True) for n in DEGREES},
    "arc-update": Variant(propagator(7, 21, 99, "1 m", "1 mm/s"), 20),
    **{f"arc-{name}": Variant(propagator(28, 21), 6, name) for name in ("odyssey-like", "venus", "titan")},
    "venus": Variant({}, 6, "venus"),
    "titan": Variant({}, 6, "titan"),
    "monte-carlo": Variant(MONTE_CARLO | {"weather.orbit_sigma": 0}, 4),
    "monte-carlo-steady": Variant(MONTE_CARLO | STEADY, 4),
    "odyssey": Variant(UNBIASED | ODYSSEY | corridor(0.14, 0.23, 0.32, 0.54), 4),
    "odyssey-narrow": Variant(UNBIASED | ODYSSEY | corridor(0.23, 0.23, 0.23, 0.54), 4),
    "mro": Variant(UNBIASED | MRO | corridor(0.11, 0.145, 0.18, 0.4), 4),
}
PAIRS = [
    ("default", "unbiased"),
    ("gmm3-default", "gmm3-unbiased"),
    ("clear-linear", "unbiased"),
    ("ort2b", "unbiased"),
    ("ort2a", "ort2"),
    ("ort2", "ort1"),
    ("ort2a-drifting", "ort2-drifting"),
]
# The names of figures, which label the rows of the page's tables.
BURNS, DELTA_V, DAYS, CROSSINGS = TOTALS = "Burns", "Delta-v, m/s", "Days", "Crossings"
HEAT, PERCENTILE = "Mean heat rate, W/cm²", "99th percentile of heat rate, W/cm²"
MISS, ORBITS, FINISHED = "Sigma of the prediction's error, %", "Orbits", "Missions finished"
PREDICTED_TIMING, TIMING, ALTITUDE = "Predicted timing, s", "Timing, s", "Altitude, m"
# The report's own figures: the totals of its readiness tests, and the results of its Monte Carlo study.
READINESS = {
    "ort1": {BURNS: 22, DELTA_V: 4.8, DAYS: 70.4, CROSSINGS: 3},
    "ort2": {BURNS: 33, DELTA_V: 8.75, DAYS: 69.9, CROSSINGS: 2},
    "ort2a": {BURNS: 56, DELTA_V: 15.3, DAYS: 67.3, CROSSINGS: 0},
    "ort2b": {BURNS: 26, DELTA_V: 11.1, DAYS: 65.5, CROSSINGS: 0},
}
SCHEDULED = ("ort1", "ort2", "ort2a")  # whose days agree with the report's by design
STUDY = {HEAT: 0.139, CROSSINGS: 0, PERCENTILE: 0.20}
TIMING_LIMIT = 250  # s


def fly(name: str, out: Path, gravity: Path | None = None, runs: int | None = None, trial: bool = False) -> xr.Dataset:
    variant, folder = VARIANTS[name], out / name
    if not (folder / "aerobraking.nc").exists():
        keys = {"format": 1, "base": variant.base} | variant.changes | (TRIAL if trial else {})
        keys |= {"planet.gravity.file": str(gravity)} if variant.gmm3 else {}
        folder.mkdir(parents=True, exist_ok=True)
        lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in keys.items())
        (scenario := folder / "scenario.toml").write_text("".join(lines), "utf-8")
        size = {"runs": 2, "workers": 1} if trial else {"runs": runs or variant.runs}
        recon.save(recon.aerobrake(scenario, seed=SEED, **size), folder, report=False)
    return xr.load_dataset(folder / "aerobraking.nc", decode_timedelta=False)


def per_mission(result: xr.Dataset) -> pd.DataFrame:
    """A row for each mission. An error of timing or of altitude is the worst of its orbits."""
    flown = result.where(result.walk_in == 0)
    inside = (flown.corridor_lower <= flown.controlled) & (flown.controlled <= flown.corridor_upper)
    columns = {
        BURNS: result.burns,
        DELTA_V: result.delta_v,
        DAYS: result.duration / DAY,
        CROSSINGS: result.crossings,
        ORBITS: result.elapsed.count("orbit"),
        HEAT: flown.heat_rate.mean("orbit") / 1e4,
        PERCENTILE: flown.heat_rate.quantile(0.99, "orbit") / 1e4,
        MISS: 100 * np.log(flown.density / flown.predicted_density).std("orbit"),
        "Passes inside the corridor, %": 100 * inside.sum("orbit") / flown.controlled.count("orbit"),
        PREDICTED_TIMING: abs(result.timing_error).max("orbit"),
        TIMING: abs(result.reconstructed_timing_error).max("orbit"),
        ALTITUDE: abs(result.reconstructed_altitude_error).max("orbit"),
        FINISHED: result.outcome == "finished",
    }
    return pd.DataFrame({key: values.to_numpy() for key, values in columns.items()})


def interval(values: ArrayLike) -> tuple[float, float]:
    """The 95 % interval of their mean."""
    values = np.asarray(values, float)
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values) if np.ptp(values) else 0.0
    return values.mean() - half, values.mean() + half


def mean(values: ArrayLike, sign: str = "") -> str:
    """With its 95 % interval, to two digits of that."""
    middle, half = np.mean(values), np.ptp(interval(values)) / 2
    if not half > 0:
        return f"{middle:{sign}z.3g}"
    decimals = max(1 - int(np.floor(np.log10(half))), 0)
    return f"{middle:{sign}z.{decimals}f} ± {half:.{decimals}f}"


def extremes(values: ArrayLike) -> str:
    low, high = (f"{float(f'{end(values):.3g}'):g}" for end in (np.min, np.max))
    return low if low == high else f"{low} to {high}"


def summary(values: pd.Series) -> dict[str, str]:
    """Of one figure of several missions."""
    if values.name == FINISHED:
        return {"Here": f"{values.sum()} of {len(values)}"}
    return {"Here": mean(values), "Range": extremes(values)}


def change(first: pd.Series, second: pd.Series) -> str:
    """The first less the second, over the missions that both have."""
    return mean((first - second).dropna(), "+")


def bootstrap(first: pd.Series, second: pd.Series) -> tuple[float, float, float]:
    """The ratio of two means and its 95 % interval, over the missions that both have."""
    above, below = (each.to_numpy() for each in first.align(second, "inner"))
    if not below.any():
        return np.nan, np.nan, np.nan
    chosen = np.random.default_rng(0).integers(len(above), size=(10000, len(above)))
    with np.errstate(all="ignore"):
        low, high = np.nanquantile(above[chosen].sum(1) / below[chosen].sum(1), [0.025, 0.975])
    return above.sum() / below.sum(), low, high


def ratio(first: pd.Series, second: pd.Series) -> str:
    found = bootstrap(first, second)
    return "-" if np.isnan(found[0]) else "{:.2f} ({:.2f} to {:.2f})".format(*found)


def verdict(paper: float, ours: ArrayLike, unchanged: float | None = None) -> dict[str, str]:
    """Whether the report's figure lies within the span of ours. For an effect, `unchanged` is the value of none."""
    low, high = np.min(ours), np.max(ours)
    if low <= paper <= high:
        return {"Verdict": "Reproduced"}
    same_way = unchanged is not None and (low > unchanged if paper > unchanged else high < unchanged)
    words = "Reproduced in direction only" if same_way else "Not reproduced"
    return {"Verdict": f"{words}: ours is {'lower' if high < paper else 'higher'}"}


def under(limit: float, values: pd.Series) -> dict[str, str]:
    over = int((values > limit).sum())
    return {"Verdict": f"Not reproduced in {over} of {len(values)} missions" if over else "Reproduced"}


def table(rows: Mapping[Any, Mapping[str, str]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows)))


def bias_table(flown: Callable[[str], xr.Dataset], columns: Mapping[str, str]) -> pd.DataFrame:
    """`columns` gives the variant under each heading. The first has no bias, and the others are paired with it."""
    missions = {heading: per_mission(flown(name)) for heading, name in columns.items()}
    (plain, without), *biased = missions.items()
    keys = FINISHED, CROSSINGS, DELTA_V, DAYS, HEAT, MISS
    rows = {key: {heading: summary(each[key])["Here"] for heading, each in missions.items()} for key in keys}
    for label, compare in (("Change in crossings", change), ("Ratio of crossings", ratio)):
        rows[label] = {heading: compare(each[CROSSINGS], without[CROSSINGS]) for heading, each in biased}
    limits = flown(columns[plain]).attrs
    sigmas = np.log(limits["action_line"] / limits["target"]) / (without[MISS].mean() / 100)
    return table(rows | {"Action line above the target, in those sigmas": {plain: f"{sigmas:.1f}"}})


def pairs_table(missions: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    """What autonomy changes, and what the report's bias changes."""
    rows = {}
    for first, second in (("ort2", "ort1"), ("ort2a", "ort2")):
        label, (one, other) = f"`{first}` against `{second}`", map(missions, (first, second))
        costs, paper = (one[DELTA_V], other[DELTA_V]), READINESS[first][DELTA_V] / READINESS[second][DELTA_V]
        rows[label, "Ratio of delta-v"] = {"Here": ratio(*costs)} | verdict(paper, bootstrap(*costs), 1)
        rows[label, "Change in crossings"] = {"Here": change(one[CROSSINGS], other[CROSSINGS])}
    fewer = interval(missions("ort2a")[CROSSINGS] - missions("ort2")[CROSSINGS])
    paper = READINESS["ort2a"][CROSSINGS] - READINESS["ort2"][CROSSINGS]
    rows["`ort2a` against `ort2`", "Change in crossings"] |= verdict(paper, fewer, 0)
    return table(rows)


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame]:
    """For `make figures`. The study `aerobraking` has the variants that test the propagator or need GMM-3."""
    flown = cache(lambda name: fly(name, out, trial=trial))
    missions = cache(lambda name: per_mission(flown(name)))

    def rows(keys: tuple[str, ...], *names: str) -> dict[tuple[str, str], dict[str, str]]:
        return {(f"`{name}`", key): summary(missions(name)[key]) for name in names for key in keys}

    def burn_size(name: str) -> float:
        return float(missions(name)[DELTA_V].sum() / missions(name)[BURNS].sum())

    def means(keys: tuple[str, ...], *names: str) -> pd.DataFrame:
        return table({f"`{name}`": {key: mean(missions(name)[key]) for key in keys} for name in names})

    def crossings_change(first: str, second: str) -> dict[str, str]:
        one, other = map(missions, (first, second))
        found = {"Change in crossings": change(one[CROSSINGS], other[CROSSINGS])}
        return found | {"Heat rate without, W/cm²": mean(other[HEAT]), "Heat rate with, W/cm²": mean(one[HEAT])}

    readiness = rows(TOTALS, *READINESS)
    for name, paper in READINESS.items():
        for key in (key for key in paper if key != DAYS or name not in SCHEDULED):
            readiness[f"`{name}`", key] |= verdict(paper[key], missions(name)[key])
    study = rows((*STUDY, DAYS, BURNS, DELTA_V, ORBITS), "monte-carlo")
    for key, figure in STUDY.items():
        study["`monte-carlo`", key] |= verdict(figure, interval(missions("monte-carlo")[key]))
    timing = rows((PREDICTED_TIMING,), "default")
    timing["`default`", PREDICTED_TIMING] |= under(TIMING_LIMIT, missions("default")[PREDICTED_TIMING])
    planets = rows((FINISHED, CROSSINGS, BURNS, DELTA_V), "venus", "titan")
    planets["`titan`", CROSSINGS] |= under(0, missions("titan")[CROSSINGS])
    planets["`titan`", "Mean burn, over that at Mars"] = {"Here": f"{burn_size('titan') / burn_size('unbiased'):.0f}"}
    biased = ("ort2a", "ort2"), ("ort2b", "unbiased"), ("ort2a-drifting", "ort2-drifting")
    return {
        "bias": bias_table(flown, {"No bias": "unbiased", "Default": "default", "Linear margin": "clear-linear"}),
        "readiness": table(readiness),
        "pairs": pairs_table(missions),
        "burns": means((BURNS, DELTA_V), "unbiased", "ort2", "ort2-persistent", "ort2-drifting"),
        "holding": table({"`{}` against `{}`".format(*pair): crossings_change(*pair) for pair in biased}),
        "monte-carlo": table(study),
        "steadier": means((MISS, PERCENTILE), "monte-carlo", "monte-carlo-steady"),
        "flown": table(rows((BURNS, DELTA_V, DAYS), "odyssey", "odyssey-narrow", "mro")),
        "timing": table(timing),
        "planets": table(planets),
    }


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("variants", nargs="*", help=", ".join(VARIANTS))
    parser.add_argument("--gravity", type=lambda name: Path(name).resolve(), help="the GMM-3 field of Mars")
    parser.add_argument("--runs", type=int, help="missions of each variant, in place of its own number")
    given = parser.parse_args(arguments)
    possible = [name for name, variant in VARIANTS.items() if given.gravity or not variant.gmm3]
    if wrong := [name for name in given.variants if name not in possible]:
        parser.error(f"{wrong[0]} needs --gravity" if wrong[0] in VARIANTS else f"there is no variant {wrong[0]}")
    found, show = {}, partial(print, flush=True)
    for name in given.variants or possible:
        found[name] = missions = per_mission(fly(name, given.out, given.gravity, given.runs))
        show(f"{name}: {missions[FINISHED].sum()} of {len(missions)} finished")
        for key, values in missions.drop(columns=FINISHED).items():
            show(f"  {key}: {mean(values)} ({extremes(values)}, sigma {values.std():.3g})")
    for first, second in (pair for pair in PAIRS if set(pair) <= set(found)):
        show(f"{first} against {second}, in pairs")
        for key in TOTALS:
            one, other = found[first][key], found[second][key]
            show(f"  {key}: difference {change(one, other)}; ratio {ratio(one, other)}")


if __name__ == "__main__":
    main()
