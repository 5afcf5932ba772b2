"""The figures of docs/evidence/papers/amato.md: `lstm` on guided entries, with their kind of truth and with ours.

python examples/papers/amato.py out/amato [quick|standard|poster] [smooth-exact smooth-dispersed rough-exact ...]
"""

import sys
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

import recon

VEHICLES = {
    "exact": 'omit = ["dispersions"]\nimu.accelerometer = { noise = "1e-6 m/s^2", bias = "0 m/s^2", scale = 0 }',
    "dispersed": "",
}
CASES = [f"{air}-{vehicle}" for air in ("smooth", "rough") for vehicle in VEHICLES]
SITE, SCORED = {"latitude": "-5 deg"}, 200


def days(members, rough, seed):
    """Three numbers make each, as on the poster: the dust, and a wave's size and scale. Their ranges are our choice.

    A rough day has GRAM-like small-scale perturbations too.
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


def scored(out, case, budget):
    air, vehicle = case.split("-")
    (scenario := out / f"{vehicle}.toml").write_text(f'format = 1\nbase = "msl-guided"\n{VEHICLES[vehicle]}\n')
    known, unseen = days(8000, air == "rough", 1), days(SCORED, air == "rough", 2)
    if not (file := out / f"{case}-{budget}.nc").exists():
        recon.save(recon.fit_onboard(known, "lstm", scenario=scenario, budget=budget), file)
    rivals = [recon.fit_onboard(known, name) for name in ("exponential", "hybrid")]
    # Five sets of entries give the standard errors.
    scores = [
        recon.compare_onboard(
            [file, *rivals], atmospheres=unseen.isel(member=slice(n, None, 5)), scenario=scenario, seed=n
        )
        for n in range(5)
    ]
    print(f"\n{case}, {budget}: RMS errors in percent, with 95 % intervals")
    for key in ("profile_error", "final_error"):
        values = 100 * np.array([each[key] for each in scores])
        half = 2.776 * values.std(axis=0, ddof=1) / np.sqrt(len(values))  # Student's t
        cells = zip(scores[0].model.to_numpy(), values.mean(axis=0), half, strict=True)
        print(key, *(f"{name}: {mean:.2f} ± {width:.2f}" for name, mean, width in cells), sep=" | ", flush=True)
    ratio = np.mean([each.profile_error_by_altitude[0] / each.profile_error_by_altitude[1] for each in scores], axis=0)
    print(f"Its largest ratio to the exponential's, at any altitude: {ratio.max():.2f}")


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    for name in sys.argv[3:] or CASES:
        scored(Path(sys.argv[1]), name, sys.argv[2] if sys.argv[2:] else "standard")
