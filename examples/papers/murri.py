"""Fly the missions that docs/evidence/papers/murri.md sets beside Murri et al. (2013), and print their figures.

    python examples/papers/murri.py out/murri                      # every bench that needs no file
    python examples/papers/murri.py out/murri ort1 ort2            # only these
    python examples/papers/murri.py out/murri --gravity gmm3_120_sha.tab

Each bench is a short scenario, which is written beside its result. A result that is already there is not flown again.
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import stats

import recon

SEED, DAY = 7, 86400
UNBIASED = "corridor.bias = 0\n"
REPORTS_BIAS = 'corridor.bias_action = "hold"\ncorridor.bias_margin = "linear"\n'
ON_SCHEDULE = 'ground.duration = "70 days"\n'
GMM3 = "planet.gravity.file = '{gravity}'\n"
STEADY_AIR = 'weather.perturbation = "none"\nweather.orbit_sigma = 0.13\n'
PERSISTENT_AIR = "weather.orbit_correlation = 0.9\n"
DRIFTING_AIR = "weather.orbit_sigma = 0.7\nweather.orbit_correlation = 0.95\n"
ODYSSEY = 'vehicle = {{ mass = "457.8 kg", reference_area = "11.03 m^2" }}\n'
MRO = 'vehicle.mass = "1300 kg"\norbit.period = "35 h"\n'
TO_THE_END = 'orbit.final_apoapsis_altitude = "400 km"\n'


def corridor(lower, target, upper, action_line):
    return "".join(f'corridor.{key} = "{value} W/cm^2"\n' for key, value in locals().items())


def propagator(days, degree, update=99, position="0 m", velocity="0 mm/s"):
    """With a perfect accelerometer, and without a walk-in."""
    return (
        f'{UNBIASED}ground = {{{{ walk_in = 0, handover = 1 }}}}\norbit.longest = "{days} days"\n[navigation]\n'
        f'gravity_degree = {degree}\nupdate = "{update} days"\n'
        f'position_sigma = "{position}"\nvelocity_sigma = "{velocity}"\n'
        'accelerometer = {{ noise = "1e-9 m/s^2", bias = "0 m/s^2", scale = 0 }}\n'
    )


MONTE_CARLO = UNBIASED + MRO + TO_THE_END + corridor(0.11, 0.14, 0.17, 0.34)
# The base, the changes to it, and the number of missions.
BENCHES = {
    "default": ("odyssey-like", "", 30),
    "unbiased": ("odyssey-like", UNBIASED, 30),
    "ort1": ("odyssey-ground", "", 20),
    "ort2": ("odyssey-like", UNBIASED + ON_SCHEDULE, 20),
    "ort2a": ("odyssey-like", REPORTS_BIAS + ON_SCHEDULE, 20),
    "ort2b": ("odyssey-like", REPORTS_BIAS, 20),
    "clear-linear": ("odyssey-like", 'corridor.bias_margin = "linear"\n', 12),
    "ort2-persistent": ("odyssey-like", UNBIASED + ON_SCHEDULE + PERSISTENT_AIR, 12),
    "ort2-drifting": ("odyssey-like", UNBIASED + ON_SCHEDULE + DRIFTING_AIR, 10),
    "ort2a-drifting": ("odyssey-like", REPORTS_BIAS + ON_SCHEDULE + DRIFTING_AIR, 10),
    "gmm3-default": ("odyssey-like", GMM3, 12),
    "gmm3-unbiased": ("odyssey-like", GMM3 + UNBIASED, 12),
    **{f"degree-{n}": ("odyssey-like", GMM3 + propagator(365, n, 7), 5) for n in (21, 17, 13, 9, 3)},
    "arc-update": ("odyssey-like", propagator(7, 21, 99, "1 m", "1 mm/s"), 20),
    **{f"arc-{name}": (name, propagator(28, 21), 6) for name in ("odyssey-like", "venus", "titan")},
    "venus": ("venus", "", 6),
    "titan": ("titan", "", 6),
    "monte-carlo": ("odyssey-like", MONTE_CARLO + "weather.orbit_sigma = 0\n", 4),
    "monte-carlo-steady": ("odyssey-like", MONTE_CARLO + STEADY_AIR, 4),
    "odyssey": ("odyssey-like", UNBIASED + ODYSSEY + corridor(0.14, 0.23, 0.32, 0.54), 4),
    "odyssey-narrow": ("odyssey-like", UNBIASED + ODYSSEY + corridor(0.23, 0.23, 0.23, 0.54), 4),
    "mro": ("odyssey-like", UNBIASED + MRO + corridor(0.11, 0.145, 0.18, 0.4), 4),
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


def fly(name, out, gravity=None, runs=None):
    (base, changes, usual), folder = BENCHES[name], Path(out) / name
    if not (folder / "aerobraking.nc").exists():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "scenario.toml").write_text(f'format = 1\nbase = "{base}"\n{changes.format(gravity=gravity)}')
        recon.save(recon.aerobrake(folder / "scenario.toml", runs=runs or usual, seed=SEED), folder, report=False)
    return xr.load_dataset(folder / "aerobraking.nc", decode_timedelta=False)


def figures(result):
    """One value of each for each mission."""
    flown = result.where(result.walk_in == 0)
    return {
        "burns": result.burns,
        "delta-v, m/s": result.delta_v,
        "days": result.duration / DAY,
        "crossings": result.crossings,
        "orbits": result.elapsed.count("orbit"),
        "mean heat rate, W/cm^2": flown.heat_rate.mean("orbit") / 1e4,
        "its 99th percentile": flown.heat_rate.quantile(0.99, "orbit") / 1e4,
        "sigma of log miss": np.log(flown.density / flown.predicted_density).std("orbit"),
        "share inside the corridor": flown.controlled.clip(flown.corridor_lower, flown.corridor_upper)
        .pipe(lambda held: held == flown.controlled)
        .sum("orbit")
        / flown.controlled.count("orbit"),
        "worst predicted timing, s": abs(result.timing_error).max("orbit"),
        "worst reconstructed timing, s": abs(result.reconstructed_timing_error).max("orbit"),
        "worst reconstructed altitude, m": abs(result.reconstructed_altitude_error).max("orbit"),
    }


def interval(values):
    """The mean and its 95 % interval, then the spread of single missions."""
    values = np.asarray(values, float)
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    spread = f"{values.min():.3g} to {values.max():.3g}, sigma {values.std(ddof=1):.3g}"
    return f"{values.mean():.4g} ± {half:.2g} ({spread})"


def ratio(first, second):
    """Of two means, with the 95 % interval of a bootstrap over pairs of missions."""
    chosen = np.random.default_rng(0).integers(len(first), size=(10000, len(first)))
    with np.errstate(all="ignore"):
        low, high = np.nanquantile(first.values[chosen].sum(1) / second.values[chosen].sum(1), [0.025, 0.975])
        return f"{first.values.sum() / second.values.sum():.2f} ({low:.2f} to {high:.2f})"


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out")
    parser.add_argument("benches", nargs="*", help=", ".join(BENCHES))
    parser.add_argument("--gravity", type=lambda name: Path(name).resolve(), help="the GMM-3 field of Mars")
    parser.add_argument("--runs", type=int, help="missions of each bench, in place of its own number")
    given = parser.parse_args(arguments)
    possible = [name for name, (_, changes, _) in BENCHES.items() if given.gravity or GMM3 not in changes]
    if wrong := [name for name in given.benches if name not in possible]:
        parser.error(f"{wrong[0]} needs --gravity" if wrong[0] in BENCHES else f"there is no bench {wrong[0]}")
    found = {}
    for name in given.benches or possible:
        result = fly(name, given.out, given.gravity, given.runs)
        found[name] = figures(result)
        print(f"{name}: {int((result.outcome == 'finished').sum())} of {len(result.run)} finished")
        print(*(f"  {key}: {interval(values)}" for key, values in found[name].items()), sep="\n", flush=True)
    for first, second in (pair for pair in PAIRS if set(pair) <= set(found)):
        print(f"{first} against {second}, in pairs")
        for key in ("burns", "delta-v, m/s", "days", "crossings"):
            one, other = xr.align(found[first][key], found[second][key])
            print(f"  {key}: difference {interval(one - other)}; ratio {ratio(one, other)}")


if __name__ == "__main__":
    main()
