"""The experiments that docs/evidence/papers/dutta.md sets beside Dutta (2013).

python examples/papers/dutta.py filters    # chapter 3: three filters on the same flights, and the EKF with other noises
python examples/papers/dutta.py alone      # chapter 3: without the smoother, and from each set of pressures by itself
python examples/papers/dutta.py winds      # chapter 3: what leaving out the wind costs the angles
python examples/papers/dutta.py returns    # section 5.5: the bound against the number of ports, and symmetry
python examples/papers/dutta.py layouts    # section 5.3: layouts for ports that have only noise
python examples/papers/dutta.py sensors    # section 6.1.3: CA with a density and an airspeed sensor
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit
from scipy import stats

import recon

AIR_DATA = ["angle_of_attack", "sideslip", "dynamic_pressure"]
SCORED = ["radius", "density", *AIR_DATA, "axial_coefficient"]


def his_process_noise(case):
    """Table 6, as nearly as a case can say it: each step turns the flow by 0.0275 deg, and density wanders widely."""
    case["imu"]["gyroscope"]["noise"] = f"{0.0275 * 25} deg/s"
    case["atmosphere"] |= {"horizontal_density_sigma": 0.3}


def understated_ports(case):
    case["fads"]["relative_noise"] /= 3


TRIALS = {
    "ekf": ("ekf", None),
    "ukf": ("ukf", None),
    "adaptive": ("adaptive", None),
    "ekf, his process noise": ("ekf", his_process_noise),
    "ekf, understated ports": ("ekf", understated_ports),
    "adaptive, understated ports": ("adaptive", understated_ports),
}
PAIRS = [
    ("ukf", "ekf"),
    ("adaptive", "ekf"),
    ("ekf, his process noise", "ekf"),
    ("adaptive, understated ports", "ekf, understated ports"),
]


def plain(truth):
    return truth.rename(columns=lambda name: name.split()[0])


def in_window(truth):
    return truth[(truth.dynamic_pressure > 850) & truth.axial_coefficient.notna()]


def scores(result, truth):
    """Mean squares of errors and sigmas, in the windows and units of his Table 8."""
    truth = plain(truth).iloc[10:-10]
    dense, found = in_window(truth), {}
    scales = {"density": dense.density / 100, "dynamic_pressure": truth.dynamic_pressure.max() / 100}
    for name in SCORED:
        rows, scale = truth if name == "radius" else dense, scales.get(name, 1.0)
        value, sigma = (np.interp(rows.time, result.time, result[key]) for key in (name, f"{name}_sigma"))
        found["error", name] = np.mean(((value - rows[name]) / scale) ** 2)
        found["sigma", name] = np.mean((sigma / scale) ** 2)
    return found


def rms(squares, over=None):
    """Over flights, or its ratio to that of other squares on the same flights. The interval is a paired bootstrap's."""
    squares, over = np.array(squares), np.ones(len(squares)) if over is None else np.array(over)
    picks = np.random.default_rng(0).integers(len(squares), size=(10_000, len(squares)))
    low, high = np.percentile(np.sqrt(squares[picks].mean(axis=1) / over[picks].mean(axis=1)), [2.5, 97.5])
    return f"{np.sqrt(squares.mean() / over.mean()):.3g} ({low:.3g} to {high:.3g})"


def mean(values):
    """Over seeds, with Student's interval."""
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{np.mean(values):.3g} ({np.mean(values) - half:.3g} to {np.mean(values) + half:.3g})"


def flown(runs, trials):
    """The scores of each trial on each flight. The first flight is repeated, so that no time includes compiling."""
    found = {}
    for seed in [0, *range(runs)]:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            truth, path = recon.simulate("ballistic", folder, seed=seed), Path(folder) / "case.toml"
            stated = path.read_text("utf-8")
            for label in trials:
                (filter, change), case = TRIALS[label], tomlkit.loads(stated).unwrap()
                if change:
                    change(case)
                path.write_text(tomlkit.dumps(case), "utf-8")
                start = time.process_time()
                result = recon.reconstruct(recon.load_case(folder), filter=filter)
                found[label, seed] = scores(result, truth) | {("time", "s"): (time.process_time() - start) ** 2}
    return pd.DataFrame(found).T


def filters(runs=8):
    table = flown(runs, TRIALS)
    rows = {label: table.loc[label].apply(rms) for label in TRIALS}
    for label, other in PAIRS:
        rows[f"{label} over {other}"] = table.loc[label].apply(lambda x, other=other: rms(x, table.loc[other][x.name]))
    return pd.concat(rows)


def alone(runs=8):
    """RMS errors of the forward filter, and of the air data solver, which takes each set of pressures by itself."""
    rows = []
    for seed in range(runs):
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            truth = recon.simulate("ballistic", folder, seed=seed)
            result = recon.reconstruct(recon.load_case(folder), smoothing=False)
        row = {("forward only", name): each for (kind, name), each in scores(result, truth).items() if kind == "error"}
        dense = in_window(plain(truth))
        solved = result.air_data_dynamic_pressure.dropna("air_data_time")
        found, true = np.interp(dense.time, solved.air_data_time, solved), dense.dynamic_pressure
        row["ports alone", "dynamic_pressure"] = np.mean((100 * (found - true) / true.max()) ** 2)
        row["ports alone", "axial_coefficient"] = np.mean((dense.axial_coefficient * (true / found - 1)) ** 2)
        for name in AIR_DATA[:2]:
            angle = result[f"air_data_{name}"].dropna("air_data_time")
            errors = angle.to_numpy() - np.interp(angle.air_data_time, dense.time, dense[name])
            row["ports alone", name] = np.mean(errors**2)
        rows.append(row)
    return pd.DataFrame(rows).apply(rms)


def winds(runs=8):
    """He estimates no wind. This is the error, in degrees, that leaving it out makes in each angle."""
    squares = []
    for seed in range(runs):
        with tempfile.TemporaryDirectory() as folder:
            truth = in_window(plain(recon.simulate("ballistic", folder, seed=seed)))
        climb, azimuth = np.radians([truth.flight_path_angle, truth.azimuth])
        along = np.cos(climb) * (truth.wind_north * np.cos(azimuth) + truth.wind_east * np.sin(azimuth))
        across = np.sqrt(truth.wind_north**2 + truth.wind_east**2 - along**2)
        squares.append(np.mean(np.degrees(np.arctan2(across, truth.speed - along)) ** 2) / 2)
    return pd.Series({"RMS error of each angle, deg": rms(squares)})


def returns(seeds=3):
    """With the Mach number known, as he takes it. Each seed is another flight and another search."""
    rows = []
    for seed in range(seeds):
        free, symmetric = (
            recon.place_ports("msl", objective="bound", mach_sigma=0.001, symmetric=each, seed=seed)
            for each in (False, True)
        )
        overall = np.exp(np.mean([np.log(free[f"returns_{name}"]) for name in AIR_DATA], axis=0))
        gains = zip(free["count"].values[1:], 1 - overall[1:] / overall[:-1], strict=True)
        row = {f"gain of port {count}, %": 100 * gain for count, gain in gains}
        chosen = free.isel(layout=int(free.compromise.argmax("layout")))
        row["ports on the cone or within 2 deg of it"] = int((chosen.cone > 18).sum())
        for name in AIR_DATA:
            row[f"{name} over the cross's"] = float(chosen[name] / free[f"scenario_{name}"])
            ratios = (symmetric[f"returns_{name}"] / free[f"returns_{name}"]).sel(count=[4, 6, 8])
            row |= {f"{name}, symmetric over free, {int(each['count'])} ports": float(each) for each in ratios}
        rows.append(row)
    return pd.DataFrame(rows).apply(mean)


def layouts():
    """His ports have only noise. This is the smoother's least sigma with such ports, over that with the cross."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder) / "noise-only.toml"
        scenario.write_text('format = 1\nbase = "msl"\nfads = { scale = 0, model_relative_sigma = 0 }\n')
        front = recon.place_ports(scenario, objective="smoother", returns=False)
    return pd.Series({name: float(front[name].min() / front[f"scenario_{name}"]) for name in AIR_DATA}).round(3)


def sensors(seeds=3):
    """The RMS sigma of CA in per cent, by linear covariance."""
    rows = []
    for seed in range(seeds):
        budget, row = recon.error_budget("ballistic", seed=seed), {}
        for regime, inside in (("above Mach 5", budget.mach >= 5), ("below Mach 5", budget.mach < 5)):
            sigma = ((budget.axial_coefficient_sigma.sel(elapsed=inside) ** 2).mean("elapsed") ** 0.5).to_series()
            row |= {(regime, suite): sigma[suite] for suite in ("without fads", "planned", "with both")}
            row[regime, "with both, over planned"] = sigma["with both"] / sigma["planned"]
        rows.append(row)
    return pd.DataFrame(rows).apply(mean)


if __name__ == "__main__":
    study = {each.__name__: each for each in (filters, alone, winds, returns, layouts, sensors)}[sys.argv[1]]
    print(study(*map(int, sys.argv[2:])).to_string())
