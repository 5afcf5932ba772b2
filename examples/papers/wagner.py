"""The figures of docs/evidence/papers/wagner.md. Each campaign is kept in the folder, so the command can be repeated.

python examples/papers/wagner.py out/wagner [estimators] [claims] [lidar] [causes] [exponentials] [reference]
"""

import argparse
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.stats import binomtest, bootstrap

import recon
from recon.guidance import bench
from recon.guidance.dispersed import draw_flights
from recon.guidance.outcome import Outcome
from recon.guidance.software import load_software
from recon.physics.frames import ELEMENTS
from recon.runtime import numerics
from recon.scenario.loading import load_scenario

Costs = NDArray[np.float64]  # the delta-v of each flight
Blocks = dict[str, pd.DataFrame | str]
FAILED = 1e9  # the cost of a hard failure: finite, so that two of them can be subtracted
LOW, SOL = "wagner-low-orbit", "wagner-one-sol"
ORBITS = {"Low orbit": LOW, "One sol": SOL}
RIVAL, HIS_TABLE, HIS_PENS = "k-exponential", "his-table", "pens-8"
RUNS = {
    RIVAL: 1024,
    "exponential": 512,
    "short-exponential": 256,
    "short-k-exponential": 256,
    "table": 256,
    HIS_TABLE: 1024,
    "pens-3": 512,
    "pens-5": 512,
    HIS_PENS: 1024,
    "k-pens-8": 256,
    "pens": 1024,
    "k-pens": 1024,
    "bayes": 1024,
    "truth": 256,
    "optimum": 256,
}
LIDAR_RUNS, CHANGED_RUNS = 256, 512
LABELS = {
    HIS_TABLE: "His table",
    "pens-3": "His PENS, of three members",
    "pens-5": "His PENS, of five members",
    HIS_PENS: "His PENS",
    "k-pens-8": "His KPENS",
}
_FROM_ENTRY = 'guidance.first_sample = "0 g"'
_HIS_SENSORS = 'dispersions = { air_data_noise = 0, air_data_floor = "0 Pa", attitude_knowledge = "0 deg" }'
# Each undoes one difference between his simulation and ours, or one of our guesses at his. With its label and its keys.
CHANGES = {
    "": ("None", ""),
    "no-potholes": ("No potholes, shears or noise", "weather.amplitude = 1e-6"),
    "potholes-in-reach": ("Potholes and shears within 5,000 km", 'weather.downrange = "5000 km"'),
    "no-day": ("No GRAM-like variation, so that the true mean is a member", "weather.days = false"),
    "other-climate": ("A true mean of `gram-like`, which is no member", 'weather.source = "gram-like"'),
    "one-latitude": ("A true atmosphere of one latitude", "weather.follow_latitude = false"),
    "samples-from-entry": ("Samples from entry, in place of from 0.05 g", _FROM_ENTRY),
    "his-sensors": ("Air data without noise, and a known attitude", _HIS_SENSORS),
    "thermosphere": ("The thermosphere is sampled", f"{_FROM_ENTRY}\n{_HIS_SENSORS}"),
}


class LinearFit:
    """`exponential`, if his least squares are in density and not in its log: to first order, weighted by its square."""

    def stations(self) -> recon.Stations:
        return recon.Stations(1, follow=False)

    def start(self) -> jax.Array:
        return 1e-20 * jnp.outer(*2 * [jnp.array([1.0, 50e3, -9.5])])  # too light to outlast the first sample

    def observe(self, memory: jax.Array, sample: recon.Sample) -> jax.Array:
        row = sample.density * jnp.array([1.0, sample.place.altitude, jnp.log(sample.density)])
        return memory + jnp.outer(row, row)

    def predict(self, memory: jax.Array, place: recon.Place) -> jax.Array:
        means = memory[0] / memory[0, 0]
        about = memory / memory[0, 0] - jnp.outer(means, means)
        slope = (about[1, 2] - 30**2 / 8e3) / (about[1, 1] + 30**2)  # a scale height of 8 km, until it has fallen 30 m
        return jnp.exp(means[2] + slope * (place.altitude - means[1]))


def estimator(name: str) -> object:
    """His ensembles and his table, as models. Any other name is the product's own."""
    if name == "linear-fit":
        return LinearFit()
    if name == HIS_TABLE:
        return recon.fit_onboard(recon.sample_atmosphere("wagner-average", 500, latitude="-50 deg"), "table")
    if name[-1].isdigit():
        return recon.fit_onboard("wagner", name[:-2], published=int(name[-1]), members=0)
    return name


class Campaigns(NamedTuple):
    """The flights are the same in every campaign, and a longer campaign starts with those of a shorter."""

    out: Path
    trial: bool = False

    def costs(self, orbit: str, name: str) -> Costs:
        return self._flown(orbit, name, RUNS[name])

    def changed(self, change: str, name: str) -> Costs:
        """To the low orbit."""
        if not change and RUNS.get(name, 0) >= CHANGED_RUNS:
            return self.costs(LOW, name)[:CHANGED_RUNS]
        return self._flown(LOW, name, CHANGED_RUNS, change, CHANGES[change][1])

    def lidar(self, orbit: str, km: int = 800, percent: int = 0) -> Costs:
        keys = f'guidance.lidar = {{ range = "{km} km", bias = {percent / 100} }}'
        return self._flown(orbit, "lidar", LIDAR_RUNS, f"{km}-km{percent:+}", keys)

    def _flown(self, orbit: str, name: str, runs: int, label: str = "", keys: str = "") -> Costs:
        if self.trial:  # three short campaigns stand for all
            orbit, name, runs, label = LOW, name if name in (HIS_PENS, "linear-fit") else RIVAL, 32, ""
        folder = self.out / "_".join(filter(None, [orbit, name, label]))
        if not (file := folder / "guided_flights.nc").exists():
            scenario = folder.with_name(f"{folder.name}.toml")
            scenario.write_text(f'format = 1\nbase = "{orbit}"\n{keys}\n', "utf-8")
            recon.save(recon.fly(scenario, estimator(name), runs=runs, seed=1), folder, report=False)
        return np.nan_to_num(xr.load_dataset(file).delta_v[0].to_numpy(), nan=FAILED)


class Estimate(NamedTuple):
    """With its 95 % interval."""

    value: float
    low: float
    high: float

    def text(self, decimals: int = 0) -> str:
        value, low, high = (f"{each:z.{decimals}f}" if abs(each) < FAILED / 10 else "-" for each in self)
        return "-" if value == low == high == "-" else f"{value} ({low} to {high})"

    def verdict(self, least: float, most: float) -> str:
        """On the claim that the figure lies between these."""
        if least < self.low and self.high < most:
            return "Reproduced"
        return "Not reproduced" if self.high <= least or most <= self.low else "Not resolved"


def resampled(statistic: Callable[..., Any], *campaigns: Costs) -> Estimate:
    """Over the flights that all the campaigns have, which are drawn together."""
    flights = [each[: min(map(len, campaigns))] for each in campaigns]
    found = bootstrap(flights, statistic, paired=True, n_resamples=2000, method="percentile", random_state=0)
    return Estimate(statistic(*flights, axis=0), *found.confidence_interval)


def percentile(percent: float, costs: Costs) -> Estimate:
    return resampled(partial(np.percentile, q=percent, method="inverted_cdf"), costs)


def saving(percent: float, own: Costs, rival: Costs) -> Estimate:
    of = partial(np.percentile, q=percent, method="inverted_cdf")
    return resampled(lambda own, rival, axis: of(rival, axis=axis) - of(own, axis=axis), own, rival)


def failures(costs: Costs, budget: float = FAILED) -> Estimate:
    """In percent. Without a budget, they are the hard failures."""
    test = binomtest(int(np.sum(costs >= budget)), len(costs))
    return Estimate(*(100 * each for each in (test.statistic, *test.proportion_ci(method="wilson"))))


def more_failures(own: Costs, rival: Costs) -> Estimate:
    return resampled(
        lambda own, rival, axis: 100 * ((own >= FAILED).mean(axis) - (rival >= FAILED).mean(axis)), own, rival
    )


def table(rows: Mapping[Any, Mapping[str, str]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows)))


def label(name: str) -> str:
    return LABELS.get(name, f"`{name}`")


def estimators(flown: Campaigns) -> Blocks:
    def row(orbit: str, name: str) -> dict[str, str]:
        own, rival = flown.costs(orbit, name), flown.costs(orbit, RIVAL)
        cells = {
            "Flights": f"{len(own):,}",
            "Median": percentile(50, own).text(),
            "At 90 %": percentile(90, own).text(),
        }
        return cells | {"Saving at 90 %": "" if name == RIVAL else saving(90, own, rival).text()}

    def lead(name: str) -> str:
        median, tail = (saving(percent, flown.costs(LOW, name), flown.costs(LOW, RIVAL)) for percent in (50, 90))
        return f"`{name}` saves {median.text(1)} m/s at the median, and {tail.text()} at 90 %"

    blocks: Blocks = {
        orbit.removeprefix("wagner-"): table({label(name): row(orbit, name) for name in RUNS}) for orbit in (LOW, SOL)
    }
    return blocks | {"leads": f"In the low orbit, {lead('bayes')}. There {lead('pens')}."}


def claims(flown: Campaigns) -> Blocks:
    return {"sizes": _sizes(flown), "claims": _comparisons(flown)}


def _sizes(flown: Campaigns) -> pd.DataFrame:
    """A row is reproduced if each of our intervals meets his figure, or his range."""

    def row(orbit: str, measure: Callable[[Costs], Estimate], decimals: int, pens: float, *rivals: float) -> Any:
        his = {HIS_PENS: (pens, pens), HIS_TABLE: rivals, RIVAL: rivals}
        ours = {name: measure(flown.costs(orbit, name)) for name in his}
        agree = sum(ours[name].low <= most and least <= ours[name].high for name, (least, most) in his.items())
        verdict = {0: "Not reproduced", len(his): "Reproduced"}.get(agree, "Reproduced in part")
        return {label(name): each.text(decimals) for name, each in ours.items()} | {"Verdict": verdict}

    return table(
        {
            "One sol: delta-v at 92 %": row(SOL, partial(percentile, 92), 0, 150, 225, np.inf),
            "One sol: flights that fail or pass 150 m/s, %": row(SOL, partial(failures, budget=150), 1, 8, 12, 12),
            "One sol: hard failures, %": row(SOL, failures, 1, 5, 5, 6),
            "Low orbit: delta-v at 95 %": row(LOW, partial(percentile, 95), 0, 250, 530, np.inf),
            "Low orbit: hard failures, %": row(LOW, failures, 1, 4, 7, 7),
        }
    )


def _comparisons(flown: Campaigns) -> pd.DataFrame:
    low, sol, lidar = partial(flown.costs, LOW), partial(flown.costs, SOL), flown.lidar
    better, alike, many = (0, np.inf), (-15, 15), (5, np.inf)

    def calm(name: str) -> Costs:
        return low(name)[np.arange(len(low(name))) % 8 < 5]  # his scenarios come in turn, and the storms last

    other = partial(flown.changed, "other-climate")
    rows = {
        ("PENS beats the table", "One sol, at 90 %"): (saving(90, sol(HIS_PENS), sol(HIS_TABLE)), better),
        ("PENS beats the table", "One sol, at 92 %"): (saving(92, sol(HIS_PENS), sol(HIS_TABLE)), better),
        ("PENS beats the table", "Low orbit, at 95 %"): (saving(95, low(HIS_PENS), low(HIS_TABLE)), better),
        ("PENS beats the scaled exponential", "One sol, at 92 %"): (saving(92, sol(HIS_PENS), sol(RIVAL)), better),
        ("PENS beats the scaled exponential", "Low orbit, at 95 %"): (saving(95, low(HIS_PENS), low(RIVAL)), better),
        ("Five members are like three", "Low orbit, at 90 %"): (saving(90, low("pens-5"), low("pens-3")), alike),
        ("Eight members are like five", "Low orbit, at 90 %"): (saving(90, low(HIS_PENS), low("pens-5")), alike),
        ("Eight members are like five", "The same, without storms"): (
            saving(90, calm(HIS_PENS), calm("pens-5")),
            alike,
        ),
        ("KPENS is like the table", "Low orbit, at 90 %"): (saving(90, low("k-pens-8"), low(HIS_TABLE)), alike),
        ("KPENS is like the table", "The same, in `gram-like`"): (
            saving(90, other("k-pens-8"), other(HIS_TABLE)),
            alike,
        ),
        ("A lidar beats PENS", "Low orbit, at 90 %"): (saving(90, lidar(LOW), low(HIS_PENS)), better),
        ("A lidar beats PENS", "One sol, at 90 %"): (saving(90, lidar(SOL), sol(HIS_PENS)), better),
        ("A range of 1,600 km is like 400 km", "One sol, at 95 %"): (
            saving(95, lidar(SOL, 1600), lidar(SOL, 400)),
            alike,
        ),
        ("A range of 400 km beats 200 km", "One sol, at 95 %"): (saving(95, lidar(SOL, 400), lidar(SOL, 200)), better),
    }
    for name, first, second, claim in (("is like", 0, -3, alike), ("is like", 0, 6, alike), ("beats", 12, -12, better)):
        found = saving(90, lidar(LOW, percent=first), lidar(LOW, percent=second))
        rows[f"A bias of {first} % {name} {second} %", "Low orbit, at 90 %"] = found, claim
    for name in ("short-exponential", "short-k-exponential", "exponential"):
        rows[f"`{name}` fails often", "One sol, in percentage points"] = more_failures(sol(name), sol(RIVAL)), many
    return table(
        {key: {"Here": found.text(), "Verdict": found.verdict(*claim)} for key, (found, claim) in rows.items()}
    )


def lidar(flown: Campaigns) -> Blocks:
    ranges = {
        name: {f"{km:,} km": percentile(95, flown.lidar(orbit, km)).text() for km in (200, 400, 800, 1600)}
        for name, orbit in ORBITS.items()
    }
    biases = {f"{bias} %": percentile(90, flown.lidar(LOW, percent=bias)).text() for bias in (-12, -3, 0, 6, 12)}
    return {"lidar-range": table(ranges), "lidar-bias": table({"Low orbit": biases})}


def causes(flown: Campaigns) -> Blocks:
    def row(own: Costs, rival: Costs) -> dict[str, str]:
        return {
            f"`{RIVAL}` at 90 %": percentile(90, rival).text(),
            "His PENS at 90 %": percentile(90, own).text(),
            "What PENS saves": saving(90, own, rival).text(),
            "Hard failures of PENS, %": failures(own).text(1),
        }

    rows = {text: row(flown.changed(key, HIS_PENS), flown.changed(key, RIVAL)) for key, (text, _) in CHANGES.items()}
    return {"causes": table(rows)}


def exponentials(flown: Campaigns) -> Blocks:
    """What could make the plain exponential fail as often as his did."""
    names, rows = {RIVAL: label(RIVAL), "exponential": "Fitted in the log", "linear-fit": "Fitted in density"}, {}
    for change in ("", "potholes-in-reach", "thermosphere"):
        costs = {heading: flown.changed(change, name) for name, heading in names.items()}
        rows[CHANGES[change][0], "Delta-v at 90 %"] = {key: percentile(90, own).text() for key, own in costs.items()}
        rows[CHANGES[change][0], "Hard failures, %"] = {key: failures(own).text(1) for key, own in costs.items()}
    return {"exponentials": table(rows)}


@numerics()
def reference_pass() -> pd.Series:
    """At a constant bank, with the entry angle tuned to the apoapsis as he tunes it. No scenario can ask for that."""
    software = load_software(load_scenario("wagner-pass", {"guidance": {"law": "constant"}}))
    steep, shallow = -10.5, -8.5
    for _ in range(4):
        draws, angles = draw_flights(software, 0, 0, bench.BATCH)[0], np.linspace(steep, shallow, bench.BATCH)
        draws.elements[:, ELEMENTS.index("flight_path_angle")] = np.radians(angles)
        flights = pd.DataFrame(bench.fly(software.pilot, draws)).assign(entry_angle=angles)
        first = np.argmax((flights.outcome == Outcome.SKIPPED) | (flights.apoapsis_altitude > 1000e3))
        steep, shallow = angles[first - 1], angles[first]
    return flights.iloc[first]


def reference(flown: Campaigns) -> Blocks:
    """His reference pass, and open-loop forecasts along it in an atmosphere that is none of his members."""
    flight = reference_pass()
    found = {  # ours, his, the tolerance and the decimals
        "Entry angle, deg": (flight.entry_angle, -9.67, 0.4, 2),
        "Lowest altitude, km": (flight.lowest_altitude / 1e3, 46, 2.5, 1),
        "Peak load, g": (flight.peak_load / 9.80665, 1.16, 0.02, 2),
        "Speed at exit, km/s": (flight.final_speed / 1e3, 3.66, 0.01, 2),
        "Flight-path angle at exit, deg": (np.degrees(flight.final_path_angle), 3.87, 0.3, 2),
        "Latitude at exit, deg": (np.degrees(flight.final_latitude), -7.8, 0.6, 1),
        "Duration, s": (flight.duration, 870, 25, 0),
    }
    rows = {
        key: {
            "Paper": f"{his}",
            "Here": f"{ours:.{decimals}f}",
            "Tolerance": f"{tolerance}",
            "Verdict": "Reproduced" if abs(ours - his) <= tolerance else "Not reproduced",
        }
        for key, (ours, his, tolerance, decimals) in found.items()
    }
    models = [estimator(name) for name in (HIS_PENS, "k-pens-8", HIS_TABLE)]
    entries = 2 if flown.trial else 64
    scores = recon.compare_onboard(models, atmospheres="gram-like", scenario="wagner-pass", entries=entries)
    errors = 100 * scores.ahead_error_by_time.sel(elapsed=200, method="nearest").to_numpy()  # at periapsis
    verdict = "Reproduced in order" if np.all(np.diff(errors) > 0) else "Not reproduced"
    forecast = {"Here": ", ".join(f"{error:.0f}" for error in errors), "Verdict": verdict}
    return {"pass": table(rows), "forecast": table({"PENS, KPENS and the table": forecast})}


PARTS = {part.__name__: part for part in (estimators, claims, lidar, causes, exponentials, reference)}


def figures(out: Path, trial: bool) -> Blocks:
    """For `make figures`."""
    return {name: block for part in PARTS.values() for name, block in part(Campaigns(out, trial)).items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("parts", nargs="*", help="by default, all")
    given = parser.parse_args()
    if unknown := set(given.parts) - PARTS.keys():
        parser.error(f"{unknown.pop()} is none of {', '.join(PARTS)}")
    given.out.mkdir(parents=True, exist_ok=True)
    for part in given.parts or PARTS:
        for title, block in PARTS[part](Campaigns(given.out)).items():
            print(title, block if isinstance(block, str) else block.to_string(), sep="\n", end="\n\n", flush=True)
