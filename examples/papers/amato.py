"""The figures of docs/evidence/papers/amato.md: `lstm` on guided entries, with the poster's kind of truth and ours.

python examples/papers/amato.py out/amato [quick|standard|poster] [smooth-exact smooth-dispersed rough-exact ...]
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats
from scipy.interpolate import make_interp_spline

import recon

VEHICLES = {
    "exact": 'omit = ["dispersions"]\nimu.accelerometer = { noise = "1e-6 m/s^2", bias = "0 m/s^2", scale = 0 }',
    "dispersed": "",
}
CASES = [f"{truth}-{vehicle}" for truth in ("smooth", "rough") for vehicle in VEHICLES]
RIVALS = ("exponential", "hybrid")
SITE, KNOWN, SCORED = {"latitude": "-5 deg"}, 8000, 200
SETS = 5  # into which the scored entries are split, for the intervals


def atmospheres(members: int, rough: bool, seed: int) -> xr.Dataset:
    """Three numbers make each, as on the poster: the dust, and a wave's size and scale. Their ranges are our choice.

    A rough one has GRAM-like small-scale perturbations too.
    """
    random = np.random.default_rng(seed)
    cold, average, warm = (
        recon.sample_atmosphere(f"wagner-{name}", 1, perturbation="none", **SITE).density[0]
        for name in ("cold", "average", "warm")
    )
    dust, size, scale = random.uniform([0, -0.3, 10e3], [2, 0.3, 30e3], (members, 3)).T
    density = np.exp(make_interp_spline([0, 1, 2], np.log([cold, average, warm]), 1)(dust))
    density *= 1 + size[:, None] * np.exp(np.minimum(average.altitude.to_numpy() - 100e3, 0) / scale[:, None])
    drawn = recon.sample_atmosphere("wagner-average", members, seed=seed, **SITE)[["density"]]
    return drawn.assign(
        density=drawn.density.copy(data=density * ((drawn.density / average).to_numpy() if rough else 1))
    )


class Trained(NamedTuple):
    network: xr.Dataset
    rivals: list[xr.Dataset]
    scenario: Path
    unseen: xr.Dataset

    def scores(self, sets: int = SETS) -> list[xr.Dataset]:
        """Of the network and then its rivals, on each of the first so many sets of unseen atmospheres."""
        models = [self.network, *self.rivals]
        parts = (self.unseen.isel(member=slice(n, None, SETS)) for n in range(sets))
        return [
            recon.compare_onboard(models, atmospheres=part, scenario=self.scenario, seed=n)
            for n, part in enumerate(parts)
        ]

    def with_another_mean(self) -> "Trained":
        """Without a record of the guidance that trained it, a network is flown with the mean of the scored set."""
        network = self.network.copy()
        del network.attrs["entry_guidance"]
        return self._replace(network=network, rivals=[])


def train(out: Path, case: str, budget: str) -> Trained:
    """A network that is already in `out` is not trained again."""
    truth, vehicle = case.split("-")
    (scenario := out / f"{vehicle}.toml").write_text(f'format = 1\nbase = "msl-guided"\n{VEHICLES[vehicle]}\n')
    known, unseen = atmospheres(KNOWN, truth == "rough", 1), atmospheres(SCORED, truth == "rough", 2)
    if not (file := out / f"{case}-{budget}.nc").exists():
        recon.save(recon.fit_onboard(known, "lstm", scenario=scenario, budget=budget), file)
    return Trained(xr.load_dataset(file), [recon.fit_onboard(known, name) for name in RIVALS], scenario, unseen)


def errors(scores: list[xr.Dataset], key: str) -> dict[str, str]:
    """Each estimator's, in percent, with its 95 % interval."""
    values = 100 * np.array([each[key] for each in scores])
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    cells = zip(("lstm", *RIVALS), values.mean(axis=0), half, strict=False)
    return {name: "{0:.{2}f} ± {1:.{2}f}".format(mean, width, 2 if width < 1 else 1) for name, mean, width in cells}


def largest_ratio(scores: list[xr.Dataset]) -> float:
    """Of the network's error to the exponential's, at any altitude."""
    ratios = [each.profile_error_by_altitude[0] / each.profile_error_by_altitude[1] for each in scores]
    return float(np.mean(ratios, axis=0).max())


def verdict(holds: bool) -> str:
    return "Reproduced" if holds else "Not reproduced"


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame]:
    """For `make figures`. A trial trains one quick network, and scores it on two sets."""
    posters, sets = train(out, CASES[0], "quick" if trial else "standard"), 2 if trial else SETS
    scores, moved = posters.scores(sets), posters.with_another_mean().scores(sets)
    whole, losses = errors(scores, "profile_error"), posters.network.ground_loss.to_numpy()[0]
    training, held_out = losses[losses[:, 1].argmin()]  # of density, in the epoch that was kept
    final, ratio = np.mean([each.final_error[0] for each in scores]), largest_ratio(scores)
    results = {
        "Error at the end of the flight, %": (errors(scores, "final_error")["lstm"], verdict(final < 0.005)),
        "Error over the flight, %": (whole["lstm"], None),
        "Error of an exponential fit over the flight, %": (whole["exponential"], None),
        "Largest ratio to that fit's error, at any altitude": (f"{ratio:.2f}", verdict(ratio < 1)),
        "Loss in training": (f"{training:#.3g}", None),
        "Loss on held-out entries": (f"{held_out:#.3g}", verdict(held_out < 10 * training)),
    }
    quick = {CASES[0]: scores} if trial else {case: train(out, case, "quick").scores() for case in CASES}
    causes = pd.DataFrame.from_dict({f"`{case}`": errors(each, "final_error") for case, each in quick.items()}, "index")
    other = {"The mean of the 40 scored atmospheres": errors(moved, "final_error")["lstm"]}
    return {
        "results": pd.DataFrame.from_dict(results, "index", columns=["Here", "Verdict"]),
        "causes": causes[["lstm", "hybrid"]].rename(columns="`{}`".format),
        "fragility": pd.DataFrame({"Error at the end of the flight, %": other}),
    }


def main(out: str, budget: str = "standard", *cases: str) -> None:
    Path(out).mkdir(parents=True, exist_ok=True)
    for case in cases or CASES:
        scores = train(Path(out), case, budget).scores()
        print(f"\n{case}, {budget}: RMS errors in percent, with 95 % intervals")
        for key in ("profile_error", "final_error"):
            print(key, *(f"{name}: {cell}" for name, cell in errors(scores, key).items()), sep=" | ")
        print(f"Largest ratio of lstm to exponential, at any altitude: {largest_ratio(scores):.2f}", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    main(*sys.argv[1:])
