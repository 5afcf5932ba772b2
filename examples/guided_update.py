"""What five reconstructed aerocaptures gain for later ones, in a dust storm that the onboard models did not expect.

python examples/guided_update.py out/storm
"""

import sys
from pathlib import Path

import recon

STORM = """format = 1
base = "wagner-low-orbit"
omit = ["weather"]
weather = { source = "wagner-dust-high", latitude = "-50 deg", downrange = "4000 km", step = "100 km" }
"""


def guided_update(out):
    out = Path(out)
    out.mkdir(parents=True, exist_ok=True)
    (scenario := out / "storm.toml").write_text(STORM)
    expected = recon.sample_atmosphere("wagner-average", 500, latitude="-50 deg")
    before = {"bayes": recon.fit_onboard(expected, "bayes"), "pens": recon.fit_onboard(expected, "pens", published=0)}

    flown = []
    for seed in range(5):
        recon.simulate(scenario, out / f"flight-{seed}", seed=seed, estimator=before["bayes"])
        flown.append(recon.reconstruct(recon.load_case(out / f"flight-{seed}")))

    files = []
    for name, model in before.items():
        files += recon.save(model, out / f"{name}.nc")
        files += recon.save(recon.update_onboard(model, flown), out / f"{name}-updated.nc")
    result = recon.fly(scenario, files, runs=256, seed=1)
    recon.save(result, out)
    return result


if __name__ == "__main__":
    result = guided_update(sys.argv[1])
    print(result["percentile"].to_series().unstack(), result["failure_rate"].to_pandas(), sep="\n")
