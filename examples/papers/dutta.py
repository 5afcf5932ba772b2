"""The experiments that docs/evidence/papers/dutta.md sets beside Dutta (2013).

    python examples/papers/dutta.py out/dutta            # all three chapters
    python examples/papers/dutta.py out/dutta filters    # chapter 3: three filters on the same flights
    python examples/papers/dutta.py out/dutta ports      # chapter 5: layouts, the number of ports, and symmetry
    python examples/papers/dutta.py out/dutta sensors    # chapter 6: CA with a density and an airspeed sensor

An experiment whose result is already in the folder is not run again.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import tomlkit
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

import recon

Blocks = dict[str, pd.DataFrame]
Scores = dict[tuple[str, str], float]
AIR_DATA = {"angle_of_attack": "Angle of attack", "sideslip": "Sideslip", "dynamic_pressure": "Dynamic pressure"}
LABELS = {"radius": "Radius", "density": "Density", **AIR_DATA, "axial_coefficient": "CA"}
FILTERS = {"ekf": "EKF", "ukf": "UKF", "adaptive": "Adaptive"}
TABLE_8 = pd.DataFrame(
    [
        [4550, 10.9, 0.570, 0.506, 0.784, 0.022],
        [1193, 3.68, 0.334, 0.242, 0.463, 0.018],
        [509, 2.30, 0.120, 0.218, 0.205, 0.014],
    ],
    list(FILTERS),
    list(LABELS),
)
TABLE_12, TABLE_13 = (0.21, 0.52, 0.59), (0.59, 0.87, 0.70)  # his errors of air data, over those of MSL's cross
TOLERANCE = 0.1  # of a figure that has no interval


def his_process_noise(case: dict[str, Any]) -> None:
    """Table 6, as nearly as a case can say it: each step turns the flow by 0.0275 deg, and density wanders widely."""
    case["imu"]["gyroscope"]["noise"] = f"{0.0275 * 25} deg/s"
    case["atmosphere"] |= {"horizontal_density_sigma": 0.3}


def understated_ports(case: dict[str, Any]) -> None:
    case["fads"]["relative_noise"] /= 3


TRIALS = {
    "ekf": ("ekf", None),
    "ukf": ("ukf", None),
    "adaptive": ("adaptive", None),
    "ekf, his process noise": ("ekf", his_process_noise),
    "ekf, understated ports": ("ekf", understated_ports),
    "adaptive, understated ports": ("adaptive", understated_ports),
}


class Figure(NamedTuple):
    """With its 95 % interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return "{} ({} to {})".format(*map(shown, self))


def shown(value: float) -> str:
    """To three digits, without an exponent."""
    return format(Decimal(f"{value:.2e}"), "f")


def rms(squares: ArrayLike, over: ArrayLike = 1.0) -> Figure:
    """Over flights, or its ratio to that of other squares on the same flights. The interval is a paired bootstrap's."""
    squares, over = np.broadcast_arrays(squares, over)
    picks = np.random.default_rng(0).integers(len(squares), size=(10_000, len(squares)))
    low, high = np.percentile(np.sqrt(squares[picks].mean(axis=1) / over[picks].mean(axis=1)), [2.5, 97.5])
    return Figure(np.sqrt(squares.mean() / over.mean()), low, high)


def mean(values: pd.Series) -> Figure:
    """Over seeds, with Student's interval."""
    half = stats.t.ppf(0.975, len(values) - 1) * values.sem() if len(values) > 1 else 0.0
    return Figure(values.mean(), values.mean() - half, values.mean() + half)


def verdict(ours: Iterable[Figure], his: Iterable[float]) -> str:
    """Reproduced if each of his figures lies within the interval of ours."""
    sides = {int(our.low > figure) - int(our.high < figure) for our, figure in zip(ours, his, strict=True)}
    if sides == {0}:
        return "Reproduced"
    if sides >= {-1, 1}:
        return "Not reproduced"
    return f"Not reproduced: {'some of ' * (0 in sides)}ours are {'larger' if 1 in sides else 'smaller'}"


def claim(here: object, holds: bool) -> dict[str, str]:
    return {"Here": str(here), "Verdict": "Reproduced" if holds else "Not reproduced"}


def table(rows: Mapping[Any, Mapping[str, object]]) -> pd.DataFrame:
    cells = [{heading: str(cell) for heading, cell in row.items()} for row in rows.values()]
    return pd.DataFrame(cells, pd.Index(list(rows)))


def kept(file: Path, experiment: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    if not file.exists():
        with warnings.catch_warnings(action="ignore"):
            experiment().to_pickle(partial := file.with_suffix(".partial"))
        partial.replace(file)
    return pd.read_pickle(file)


def plain(truth: pd.DataFrame) -> pd.DataFrame:
    return truth.rename(columns=lambda name: name.split()[0])


def in_window(truth: pd.DataFrame) -> pd.DataFrame:
    return truth[(truth.dynamic_pressure > 850) & truth.axial_coefficient.notna()]


def scores(result: xr.Dataset, truth: pd.DataFrame) -> Scores:
    """Mean squares of errors and sigmas, in the windows and units of his Table 8."""
    truth = plain(truth).iloc[10:-10]
    dense, found = in_window(truth), {}
    scales = {"density": dense.density / 100, "dynamic_pressure": truth.dynamic_pressure.max() / 100}
    for name in LABELS:
        rows, scale = truth if name == "radius" else dense, scales.get(name, 1.0)
        value, sigma = (np.interp(rows.time, result.time, result[key]) for key in (name, f"{name}_sigma"))
        found["error", name] = np.mean(((value - rows[name]) / scale) ** 2)
        found["sigma", name] = np.mean((sigma / scale) ** 2)
    return found


def flown(runs: int, trials: Collection[str]) -> pd.DataFrame:
    """The scores of each trial on each flight. Each filter runs once beforehand, so that compiling is not timed."""
    found = {}
    for seed, labels in [(0, [each for each in trials if each in FILTERS]), *((seed, trials) for seed in range(runs))]:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            truth, path = recon.simulate("ballistic", folder, seed=seed), Path(folder) / "case.toml"
            stated = path.read_text("utf-8")
            for label in labels:
                (filter, change), case = TRIALS[label], tomlkit.loads(stated).unwrap()
                if change:
                    change(case)
                path.write_text(tomlkit.dumps(case), "utf-8")
                start = time.process_time()
                result = recon.reconstruct(recon.load_case(folder), filter=filter)
                found[label, seed] = scores(result, truth) | {("time", "s"): (time.process_time() - start) ** 2}
    return pd.DataFrame(found).T


def simpler_methods(seed: int) -> Scores:
    """Mean square errors of the forward filter, of the air data solver, and of angles that leave out the wind."""
    with tempfile.TemporaryDirectory() as folder:
        truth = recon.simulate("ballistic", folder, seed=seed)
        result = recon.reconstruct(recon.load_case(folder), smoothing=False)
    row = {("No smoother", name): each for (kind, name), each in scores(result, truth).items() if kind == "error"}
    dense = in_window(plain(truth))
    solved = result.air_data_dynamic_pressure.dropna("air_data_time")
    found, true = np.interp(dense.time, solved.air_data_time, solved), dense.dynamic_pressure
    row["Ports alone", "dynamic_pressure"] = np.mean((100 * (found - true) / true.max()) ** 2)
    row["Ports alone", "axial_coefficient"] = np.mean((dense.axial_coefficient * (true / found - 1)) ** 2)
    climb, azimuth = np.radians([dense.flight_path_angle, dense.azimuth])
    along = np.cos(climb) * (dense.wind_north * np.cos(azimuth) + dense.wind_east * np.sin(azimuth))
    across = np.sqrt(dense.wind_north**2 + dense.wind_east**2 - along**2)
    for name in ("angle_of_attack", "sideslip"):
        angle = result[f"air_data_{name}"].dropna("air_data_time")
        errors = angle.to_numpy() - np.interp(angle.air_data_time, dense.time, dense[name])
        row["Ports alone", name] = np.mean(errors**2)
        row["No wind", name] = (
            np.mean(np.degrees(np.arctan2(across, dense.speed - along)) ** 2) / 2
        )  # each angle's share
    return row


def filters(out: Path, trial: bool) -> Blocks:
    runs = 1 if trial else 8
    squares = kept(out / "filters.pickle", lambda: flown(runs, TRIALS))
    simpler = kept(out / "simpler.pickle", lambda: pd.DataFrame(map(simpler_methods, range(runs))))

    def ratio(label: str, other: str, *score: str) -> Figure:
        return rms(squares[score][label], squares[score][other])

    errors, causes, ranks = {}, {}, {}
    for name, label in LABELS.items():
        ours, his = {title: rms(squares["error", name][key]) for key, title in FILTERS.items()}, TABLE_8[name]
        errors[label] = ours | {"Verdict": verdict(ours.values(), his)}
        causes[label] = {method: rms(simpler[method, each]) for method, each in simpler.columns if each == name}
        causes[label]["His process noise"] = rms(squares["error", name]["ekf, his process noise"])
        gains = {f"{FILTERS[key]}, here": ratio(key, "ekf", "error", name) for key in ("ukf", "adaptive")}
        ranks[label] = gains | {"Verdict": verdict(gains.values(), his.iloc[1:] / his["ekf"])}
    pairs = {
        "Sigma of the adaptive filter": ("adaptive", "ekf", "sigma"),
        "Sigma of the EKF with his process noise": ("ekf, his process noise", "ekf", "sigma"),
        "Error of the adaptive filter, when both are told a third of the ports' noise": (
            "adaptive, understated ports",
            "ekf, understated ports",
            "error",
        ),
    }
    names = "radius", "density", "axial_coefficient"
    noise = {label: {LABELS[name]: ratio(*pair, name) for name in names} for label, pair in pairs.items()}
    adaptive, ukf = (ratio(key, "ekf", "time", "s") for key in ("adaptive", "ukf"))
    times = {
        "Time of the adaptive filter": claim(adaptive, adaptive.high < 2),
        "Time of the UKF": {"Here": ukf, "Verdict": verdict([ukf], [6])},
        "The UKF is the slowest": claim("Yes" if (slowest := ukf.value > max(adaptive.value, 1)) else "No", slowest),
    }
    blocks = {"errors": errors, "causes": causes, "ranks": ranks, "noise": noise, "times": times}
    return {name: table(rows) for name, rows in blocks.items()}


def returns(result: xr.Dataset) -> Scores:
    """The percentage by which each further port lowers the geometric mean of the three sigmas."""
    overall = np.exp(np.mean([np.log(result[f"returns_{name}"]) for name in AIR_DATA], axis=0))
    gains = zip(result["count"].to_numpy()[1:], 1 - overall[1:] / overall[:-1], strict=True)
    return {("gain", str(count)): 100 * gain for count, gain in gains}


def by_the_bound(seed: int, size: dict[str, int]) -> Scores:
    """With the Mach number known, as he takes it. Each seed is another flight and another search."""
    free, symmetric = (
        recon.place_ports("msl", objective="bound", mach_sigma=0.001, symmetric=each, seed=seed, **size)
        for each in (False, True)
    )
    chosen = free.isel(layout=int(free.compromise.argmax("layout")))
    row = returns(free) | {("ports", "on the cone"): int((chosen.cone > 18).sum())}
    for name in AIR_DATA:
        row["over the cross", name] = float(chosen[name] / free[f"scenario_{name}"])
        ratios = symmetric[f"returns_{name}"] / free[f"returns_{name}"]
        row |= {(f"symmetric {count}", name): float(ratios.sel(count=count)) for count in (4, 6, 8)}
    return row


def by_the_smoother(out: Path, size: dict[str, int]) -> Scores:
    """The returns with the ports of `msl`, and the least sigmas with ports that have only noise, as his do."""
    scenario = out / "noise-only.toml"
    scenario.write_text('format = 1\nbase = "msl"\nfads = { scale = 0, model_relative_sigma = 0 }\n')
    front = recon.place_ports(scenario, objective="smoother", returns=False, **size)
    best = {("over the cross", name): float(front[name].min() / front[f"scenario_{name}"]) for name in AIR_DATA}
    return best | returns(recon.place_ports("msl", objective="smoother", **size))


def ports(out: Path, trial: bool) -> Blocks:
    seeds, size = (1, {"population": 32, "generations": 5}) if trial else (3, {})
    bound = kept(out / "bound.pickle", lambda: pd.DataFrame(by_the_bound(seed, size) for seed in range(seeds)))
    smoother = kept(out / "smoother.pickle", lambda: pd.DataFrame([by_the_smoother(out, size)])).iloc[0]
    balanced = {label: mean(bound["over the cross", name]) for name, label in AIR_DATA.items()}
    best = {label: smoother["over the cross", name] for name, label in AIR_DATA.items()}
    near = [Figure(each, (1 - TOLERANCE) * each, (1 + TOLERANCE) * each) for each in best.values()]
    layouts = {
        ("One layout for all three", "Here, by the bound"): balanced
        | {"Verdict": verdict(balanced.values(), TABLE_13)},
        ("The best for each alone", "Here, by the smoother"): {label: shown(each) for label, each in best.items()}
        | {"Verdict": verdict(near, TABLE_12)},
    }
    gains = {
        count: {"The bound, %": mean(bound["gain", count]), "The smoother, %": f"{smoother['gain', count]:.1f}"}
        for count in "5678"
    }
    ring = bound["ports", "on the cone"].min()
    shapes = {"Fewest of seven ports within 2 deg of the cone's normal": claim(ring, ring == 7)}
    for count in (4, 6, 8):
        worst = max(mean(bound[f"symmetric {count}", name]) for name in AIR_DATA)
        shapes[f"Cost of symmetry with {count} ports"] = {"Here": str(worst)}
    return {"layouts": table(layouts), "returns": table(gains), "shapes": table(shapes)}


def axial_sigmas(seed: int) -> Scores:
    """The RMS sigma of CA in percent, by linear covariance."""
    budget, row = recon.error_budget("ballistic", seed=seed), {}
    for regime, inside in (("above", budget.mach >= 5), ("below", budget.mach < 5)):
        sigma = ((budget.axial_coefficient_sigma.sel(elapsed=inside) ** 2).mean("elapsed") ** 0.5).to_series()
        row |= {(regime, suite): sigma[suite] for suite in ("without fads", "planned", "with both")}
    return row


def sensors(out: Path, trial: bool) -> Blocks:
    sigmas = kept(out / "sensors.pickle", lambda: pd.DataFrame(map(axial_sigmas, range(1 if trial else 3))))
    without, planned = (mean(sigmas["above", suite]) for suite in ("without fads", "planned"))
    rows = {
        "CA's sigma above Mach 5 without ports, %": {"Here": str(without)},
        "The same with ports, %": claim(planned, planned.value > without.value / 2),
    }
    for regime in ("above", "below"):
        ratio = mean(sigmas[regime, "with both"] / sigmas[regime, "planned"])
        rows[f"Its ratio with the added sensors, {regime} Mach 5"] = claim(ratio, ratio.high < 1)
    return {"sensors": table(rows)}


CHAPTERS = {each.__name__: each for each in (filters, ports, sensors)}


def figures(out: Path, trial: bool) -> Blocks:
    """For `make figures`."""
    return {name: block for chapter in CHAPTERS.values() for name, block in chapter(out, trial).items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("chapter", nargs="?", choices=list(CHAPTERS))
    given = parser.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)
    for name, block in CHAPTERS.get(given.chapter, figures)(given.out, False).items():
        print(f"\n{name}", block.to_string(na_rep=""), sep="\n")


if __name__ == "__main__":
    main()
