"""What ten reconstructed flights gain for later ones, in a season that the onboard models did not expect.

python examples/guided_update.py out/loop [--season wagner-cold] [--bench msl-guided] [--names bayes pens] [--runs 512]

The models expect Wagner's Average scenario. Each flies as it was, updated, and fitted to profiles of the true season.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

import recon

NAMES = ("bayes", "pens", "lstm", "scale-factor")
KINDS = ("old", "updated", "true")
BENCHES = {"jettison": (2, "0 deg"), "wagner-low-orbit": (1, "-50 deg"), "msl-guided": (1, "-5 deg")}
SCENARIO = """format = {version}
base = "{bench}"
omit = ["weather"]
weather = {{ source = "{season}", latitude = "{latitude}", downrange = "4000 km", step = "50 km" }}
guidance.atmosphere = "wagner-average"
"""


def prepare(out: Path, season: str, bench: str, names: Sequence[str], flights: Sequence[int]) -> None:
    """Fly and reconstruct the flights with these seeds. Write `season.toml`, and the `model_files` of each name."""
    version, latitude = BENCHES[bench]
    out.mkdir(parents=True, exist_ok=True)
    scenario = out / "season.toml"
    scenario.write_text(SCENARIO.format(version=version, bench=bench, season=season, latitude=latitude))
    expected = recon.sample_atmosphere("wagner-average", 500, latitude=latitude)
    true = recon.sample_atmosphere(season, 500, latitude=latitude, seed=7)

    flown, pilot = [out / f"flight-{seed}" for seed in flights], recon.fit_onboard(expected, "bayes")
    for seed, folder in zip(flights, flown, strict=True):
        recon.simulate(scenario, folder, seed=seed, estimator=pilot)
        recon.save(recon.reconstruct(recon.load_case(folder)), folder, report=False)

    for name in names:
        options = {"scenario": scenario, "budget": "quick"} if name == "lstm" else {}
        old = recon.fit_onboard(expected, name, **options)
        models = old, recon.update_onboard(old, flown), recon.fit_onboard(true, name, **options)
        for model, file in zip(models, model_files(out, name), strict=True):
            recon.save(model, file)


def model_files(out: Path, name: str) -> list[Path]:
    return [out / f"{name}-{kind}.nc" for kind in KINDS]


def guided_update(
    out: str | Path,
    season: str = "wagner-dust-low",
    bench: str = "jettison",
    names: Sequence[str] = NAMES,
    flights: Sequence[int] = range(10),
    runs: int = 1024,
) -> dict[str, xr.Dataset]:
    """A campaign for each name, and one of the updated models beside the old scale factor and the truth."""
    out = Path(out)
    prepare(out, season, bench, list(dict.fromkeys([*names, "scale-factor"])), flights)
    campaigns = {name: model_files(out, name) for name in names}
    campaigns["rivals"] = [model_files(out, "scale-factor")[0], *(files[1] for files in campaigns.values()), "truth"]

    scenario = out / "season.toml"
    results = {name: recon.fly(scenario, estimators, runs=runs, seed=1) for name, estimators in campaigns.items()}
    for name, result in results.items():
        recon.save(result, out / name)
    return results


if __name__ == "__main__":
    parser = argparse.ArgumentParser(argument_default=argparse.SUPPRESS)
    parser.add_argument("out")
    parser.add_argument("--season")
    parser.add_argument("--bench", choices=BENCHES)
    parser.add_argument("--names", nargs="+")
    parser.add_argument("--runs", type=int)
    for result in guided_update(**vars(parser.parse_args())).values():
        for percent in (50, 90):
            table = result[["percentile", "saving", "failure_rate"]].sel(percent=percent, drop=True).to_dataframe()
            print(f"At {percent} %:", table.unstack(sort=False).round(3).to_string(), sep="\n", end="\n\n")
