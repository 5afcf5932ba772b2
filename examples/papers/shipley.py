"""The figures of docs/evidence/papers/shipley.md. Each campaign is kept in the folder, so the command can be repeated.

python examples/papers/shipley.py out/shipley [cases] [sweeps] [gains]
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr

import recon

FOOT = 0.3048
CIRCULAR = 3315 / FOOT  # the speed of the target orbit
ATMOSPHERES = ("shipley", "shipley-low", "shipley-high")
ROBUST = ("mhpc", "mpc", "lhtc", "ltc")
ANGLES = (-12, -11.5, -11.75, -12.25, -12.5)
CASES = {f"{angle}-deg": f'entry.flight_path_angle.value = "{angle} deg"' for angle in ANGLES}
CASES["more-lift"] = "dispersions = { lift_factor = 1.14, drag_factor = 0.86 }"
CASES["less-lift"] = "dispersions = { lift_factor = 0.8, drag_factor = 1.2 }"
# With the number of cases in each, and the laws that he flies through it.
SWEEPS = {
    "pulses": (240, (*ROBUST, "apc", "energy")),
    "outbound-pulses": (240, ROBUST),
    "altitude-sines": (216, ROBUST),
    "range-sines": (264, ROBUST),
}


def flown(out, base, law, label, keys, runs=1, estimator=None):
    """With `cost` in ft/s, infinite for a failure."""
    folder = out / f"{base}_{law}_{label}"
    if not (file := folder / "guided_flights.nc").exists():
        (scenario := folder.with_name(f"{folder.name}.toml")).write_text(f'format = 1\nbase = "{base}"\n{keys}\n')
        recon.save(recon.fly(scenario, estimator, guidance=law, runs=runs, workers=1), folder, report=False)
    result = xr.load_dataset(file).isel(estimator=0)
    return result.assign(cost=result.delta_v.fillna(np.inf) / FOOT)


def cases(out):
    """Without a pulse. A row has his five entry angles, and then L/D of 1.31 and of 0.66."""
    print("", "", *CASES, sep=" | ")
    for law in ("npc", "lsdc", "apc", "energy", *ROBUST):
        for base in ATMOSPHERES:
            name = "optimum" if law == "npc" else None
            calm = {label: f'weather.perturbation = "none"\n{keys}' for label, keys in CASES.items()}
            row = [flown(out, base, law, label, keys, estimator=name).cost.item() for label, keys in calm.items()]
            print(name or law, base, *(f"{cost:.0f}" for cost in row), sep=" | ", flush=True)


def sweeps(out):
    """Soft and hard failures, the worst cost and the median, over his three atmospheres."""
    for sweep, (runs, laws) in SWEEPS.items():
        keys = f'weather.perturbation = "{sweep}"\n'
        keys += 'weather.step = "450 m"\nweather.downrange = "3000 km"' * (sweep == "range-sines")
        for law in laws:
            parts = [flown(out, base, law, sweep, keys, runs) for base in ATMOSPHERES]
            cost = np.array([part.cost for part in parts])
            turn = np.radians([part.plane_error.fillna(0) for part in parts]) * CIRCULAR
            sizes = np.array([part.get("wave_amplitude", 0 * part.run) for part in parts])
            for size in np.unique(sizes):
                own = cost[sizes == size].reshape(len(parts), -1)
                hard = np.sum(own > 1000, axis=1)
                cells = [f"soft {np.sum(own > 500, axis=1) - hard}", f"hard {hard}", f"over 400: {np.sum(own > 400)}"]
                cells += [f"over 500 in its plane: {np.sum(own - turn[sizes == size].reshape(own.shape) > 500)}"]
                cells += [f"worst {own.max():.0f}", f"median {np.median(own):.0f}"]
                print(sweep, size or "", law, own.size, *cells, sep=" | ", flush=True)


def gains(out):
    """He does not give the energy controller's first gain. Ours is 0.01 Hz."""
    for gain in (0.005, 0.007, 0.014):
        keys = f'guidance.energy_gain = "{gain} Hz"\n'
        calm = flown(out, "shipley-high", "energy", f"{gain}-Hz", keys + 'weather.perturbation = "none"').cost.item()
        pulsed = flown(out, "shipley-low", "energy", f"{gain}-Hz", keys, 240).cost
        print(f"{gain} Hz | high, calm: {calm:.0f} | low, worst pulse: {pulsed.max().item():.0f}", flush=True)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    parts = {part.__name__: part for part in (cases, sweeps, gains)}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))
