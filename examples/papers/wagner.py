"""The figures of docs/evidence/papers/wagner.md. Each campaign is kept in the folder, so the command can be repeated.

python examples/papers/wagner.py out/wagner [estimators] [lidar] [causes] [exponentials] [forecasts]
"""

import sys
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import xarray as xr
from scipy.stats import binomtest, bootstrap

import recon

ORBITS = ("wagner-low-orbit", "wagner-one-sol")
MAIN = ("k-exponential", "table", "his-table", "pens-3", "pens-5", "pens-8", "pens", "k-pens", "bayes", "truth")
OTHERS = ("exponential", "short-exponential", "short-k-exponential", "k-pens-8", "optimum")
LIDARS = ((200, 0.0), (400, 0.0), (800, 0.0), (1600, 0.0), (800, -0.12), (800, -0.03), (800, 0.06), (800, 0.12))
# Each undoes one difference between his bench and ours, or one of our guesses at his.
CAUSES = {
    "samples-from-entry": 'guidance.first_sample = "0 g"',
    "one-latitude": "weather.follow_latitude = false",
    "no-day": "weather.days = false",
    "other-climate": 'weather.source = "gram-like"',
    "potholes-in-reach": 'weather.downrange = "5000 km"',
    "no-potholes": "weather.amplitude = 1e-6",
    "his-sensors": '[dispersions]\nair_data_noise = 0\nair_data_floor = "0 Pa"\nattitude_knowledge = "0 deg"',
}
CAUSES["thermosphere"] = f"{CAUSES['samples-from-entry']}\n{CAUSES['his-sensors']}"  # no noise hides the thinnest air


class LinearFit:
    """`exponential`, if his least squares are in density and not in its log: to first order, weighted by its square."""

    def stations(self):
        return recon.Stations(1, follow=False)

    def start(self):
        return 1e-20 * jnp.outer(*2 * [jnp.array([1.0, 50e3, -9.5])])  # too light to outlast the first sample

    def observe(self, memory, sample):
        row = sample.density * jnp.array([1.0, sample.place.altitude, jnp.log(sample.density)])
        return memory + jnp.outer(row, row)

    def predict(self, memory, place):
        means = memory[0] / memory[0, 0]
        about = memory / memory[0, 0] - jnp.outer(means, means)
        slope = (about[1, 2] - 30**2 / 8e3) / (about[1, 1] + 30**2)  # a scale height of 8 km, until it has fallen 30 m
        return jnp.exp(means[2] + slope * (place.altitude - means[1]))


def estimator(out, name):
    """His ensembles and his table, as files. Any other name is the product's own."""
    if name == "linear-fit":
        return LinearFit()
    if name == "his-table":
        model = recon.fit_onboard(recon.sample_atmosphere("wagner-average", 500, latitude="-50 deg"), "table")
    elif name[-1].isdigit():
        model = recon.fit_onboard("wagner", name[:-2], published=int(name[-1]), members=0)
    else:
        return name
    return recon.save(model, out / f"{name}.nc")[0]


def costs(out, orbit, name, runs, label="", keys=""):
    """Delta-v of each flight, infinite for a failure. The flights are the same in every campaign."""
    folder = out / "_".join(filter(None, [orbit, name, label]))
    if not (file := folder / "guided_flights.nc").exists():
        (scenario := folder.with_name(f"{folder.name}.toml")).write_text(f'format = 1\nbase = "{orbit}"\n{keys}\n')
        recon.save(recon.fly(scenario, estimator(out, name), runs=runs, seed=1), folder, report=False)
    return np.nan_to_num(xr.load_dataset(file).delta_v[0].to_numpy(), nan=np.inf)


def percentile(percent, own, rival=None):
    """With its 95 % interval. With a rival, it is what is saved on the same flights."""

    def found(*flights, axis):
        first, *other = (np.percentile(each.clip(max=1e9), percent, axis, method="inverted_cdf") for each in flights)
        return other[0] - first if other else first

    flights = [own] if rival is None else [own[: len(rival)], rival[: len(own)]]
    interval = bootstrap(
        flights, found, paired=True, n_resamples=2000, method="percentile", random_state=0
    ).confidence_interval
    return "{} ({} to {})".format(*(f"{x:z.0f}" if abs(x) < 1e8 else "-" for x in (found(*flights, axis=0), *interval)))


def share(flags):
    low, high = binomtest(int(flags.sum()), len(flags)).proportion_ci(method="wilson")
    return f"{100 * flags.mean():.1f} ({100 * low:.1f} to {100 * high:.1f})"


def show(title, rows, rival):
    print(f"\n{title} | Flights | Failed, % | Over 150 m/s, % | Median | 90 % | 92 % | 95 % | Saved at 90 %, at 92 %")
    for name, own in rows:
        cells = [name, len(own), share(np.isinf(own)), share(own > 150)]
        cells += [percentile(percent, own) for percent in (50, 90, 92, 95)]
        print(*cells, percentile(90, own, rival), percentile(92, own, rival), sep=" | ", flush=True)


def estimators(out):
    for orbit in ORBITS:
        rows = ((name, costs(out, orbit, name, 1024 if name in MAIN else 256)) for name in MAIN + OTHERS)
        show(orbit, rows, costs(out, orbit, MAIN[0], 1024))
        own = {name: costs(out, orbit, name, 1024) for name in ("his-table", "pens-3", "pens-5", "pens-8")}
        show("Beside his table", [("pens-8", own["pens-8"])], own.pop("his-table"))
        show("Beside five members", own.items(), own["pens-5"])
        calm = np.arange(1024) % 8 < 5  # his scenarios come in turn, and the storms last
        show("Without storms", [(name, each[calm]) for name, each in own.items()], own["pens-5"][calm])


def lidar(out):
    for orbit in ORBITS:
        keys = {f"{km}-km{bias:+}": f'guidance.lidar = {{ range = "{km} km", bias = {bias} }}' for km, bias in LIDARS}
        rows = ((label, costs(out, orbit, "lidar", 256, label, text)) for label, text in keys.items())
        show(f"{orbit}, beside pens-8", rows, costs(out, orbit, "pens-8", 1024))


def causes(out):
    for label, keys in CAUSES.items():
        rival, own = (costs(out, ORBITS[0], name, 512, label, keys) for name in ("k-exponential", "pens-8"))
        show(label, [("k-exponential", rival), ("pens-8", own)], rival)
    label = "other-climate"
    rows = [(name, costs(out, ORBITS[0], name, 512, label, CAUSES[label])) for name in ("his-table", "k-pens-8")]
    show(label, rows, rows[0][1])


def exponentials(out):
    """What could make the plain exponential fail as often as his did."""
    for label in ("", "potholes-in-reach", "thermosphere"):
        names = ("k-exponential", "exponential", "linear-fit")
        rows = [(name, costs(out, ORBITS[0], name, 512, label, CAUSES.get(label, ""))) for name in names]
        show(label or "As they are", rows, rows[0][1])


def forecasts(out):
    """Open loop, along his reference pass, in air that is of none of his members."""
    models = [estimator(out, name) for name in ("pens-8", "k-pens-8", "his-table")]
    scores = recon.compare_onboard(models, atmospheres="gram-like", scenario="wagner-pass", entries=64)
    print(scores[["ahead_error", "ahead_error_sigma", "largest_error"]].to_dataframe())
    print(scores.ahead_error_by_time.sel(elapsed=200, method="nearest").to_series())


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    parts = {part.__name__: part for part in (estimators, lidar, causes, exponentials, forecasts)}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))
