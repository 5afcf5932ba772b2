"""The figures of docs/evidence/papers/shipley.md. Each campaign is kept in the folder, so the command can be repeated.

python examples/papers/shipley.py out/shipley [cases] [sweeps] [gains]
"""

import argparse
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import recon

FOOT = 0.3048
CIRCULAR = 3315 / FOOT  # the speed of the target orbit
SOFT, HARD = 500, 1000  # ft/s
NOMINAL, LOW, HIGH = ATMOSPHERES = "shipley", "shipley-low", "shipley-high"
ROBUST = ("mhpc", "mpc", "lhtc", "ltc")  # each law with the hybrid estimator, and then with the polynomial
ANGLES = [f"{angle}-deg" for angle in (-12, -11.5, -11.75, -12.25, -12.5)]
PLANNED = ANGLES[0]
CASES = {label: f'entry.flight_path_angle.value = "{label.removesuffix("-deg")} deg"' for label in ANGLES}
CASES["more-lift"] = "dispersions = { lift_factor = 1.14, drag_factor = 0.86 }"
CASES["less-lift"] = "dispersions = { lift_factor = 0.8, drag_factor = 1.2 }"
SWEEPS = {"pulses": 240, "outbound-pulses": 240, "altitude-sines": 216, "range-sines": 264}  # with their cases
CALM = 'weather.perturbation = "none"\n'


class Campaigns(NamedTuple):
    """Each gives a row for each flight. `cost` and `in_plane` are in ft/s, and infinite if it does not exit."""

    out: Path
    trial: bool = False

    def cases(self, law: str) -> pd.DataFrame:
        """Without a pulse, by atmosphere and case."""
        keys = list(product(ATMOSPHERES, CASES))
        flights = pd.concat(self.flown(base, law, label, CALM + CASES[label]) for base, label in keys)
        return flights.set_axis(pd.MultiIndex.from_tuples(keys))

    def sweep(self, sweep: str) -> pd.DataFrame:
        keys = f'weather.perturbation = "{sweep}"\n'
        keys += 'weather.step = "450 m"\nweather.downrange = "3000 km"' * (sweep == "range-sines")
        pairs = product(ATMOSPHERES, ROBUST)
        flights = (self.flown(base, law, sweep, keys, SWEEPS[sweep]).assign(law=law) for base, law in pairs)
        return pd.concat(flights, ignore_index=True)

    def flown(self, base: str, law: str, label: str, keys: str, runs: int = 1) -> pd.DataFrame:
        if self.trial:  # the first campaign of each kind stands for the others
            base, law, runs = NOMINAL, law if law == "optimum" else "ltc", min(runs, 32)
            label = label if label in SWEEPS else f"{runs}-runs"
        folder = self.out / f"{base}_{law}_{label}"
        if not (file := folder / "guided_flights.nc").exists():
            scenario = folder.with_name(f"{folder.name}.toml")
            scenario.write_text(f'format = 1\nbase = "{base}"\n{keys}\n', "utf-8")
            choice = {"estimator": law, "guidance": "npc"} if law == "optimum" else {"guidance": law}
            recon.save(recon.fly(scenario, runs=runs, workers=1, **choice), folder, report=False)
        flights = xr.load_dataset(file).isel(estimator=0).drop_dims(["percent", "bound"]).to_dataframe()
        cost = flights.delta_v.fillna(np.inf) / FOOT
        return flights.assign(cost=cost, in_plane=cost - np.radians(flights.plane_error.fillna(0)) * CIRCULAR)


def listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:,.0f}" if np.isfinite(value) else "no exit" for value in values)


def span(costs: pd.Series) -> str:
    return f"{listed([costs.min()])} to {listed([costs.max()])}"


def soft(costs: pd.Series) -> int:
    return int(np.sum((costs > SOFT) & (costs <= HARD)))


def hard(costs: pd.Series) -> int:
    return int(np.sum(costs > HARD))


def failures(costs: pd.Series) -> str:
    return " and ".join(f"{n} {count.__name__}" for count in (soft, hard) if (n := count(costs))) or "none"


def judged(here: str, agrees: Any) -> dict[str, str]:
    return {"Here": here, "Verdict": "Reproduced" if agrees else "Not reproduced"}


def table(rows: Mapping[Any, Mapping[str, str]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows)))


def cases(flown: Campaigns) -> pd.DataFrame:
    """Each verdict applies the page's column "Agrees if"."""

    def near(costs: Any, his: Sequence[float], share: float) -> dict[str, str]:
        return judged(listed(costs), np.allclose(costs, his, rtol=share))

    def spread(costs: pd.DataFrame) -> pd.Series:
        return costs.max() - costs.min()

    def spans(costs: pd.DataFrame) -> str:
        return ", ".join(span(costs[base]) for base in ATMOSPHERES)

    # A row for each case, and a column for each atmosphere.
    optimum, lsdc, apc, energy = (
        flown.cases(law).cost.unstack(0)[list(ATMOSPHERES)] for law in ("optimum", "lsdc", "apc", "energy")
    )
    robust, best = pd.concat(flown.cases(law) for law in ROBUST), optimum.T.stack()
    elsewhere, by_angle = lsdc.drop(PLANNED).stack(), spread(optimum.loc[ANGLES]).max()
    return table(
        {
            "The open-loop optimum": near(optimum.loc[PLANNED], [325, 331, 316], 0.02),
            "The optimum at an L/D of 1.31": near(optimum.loc["more-lift"], [324, 329, 316], 0.02),
            "The optimum's largest change with the entry angle": judged(listed([by_angle]), by_angle < 3),
            "LSDC in the nominal atmosphere": near(lsdc.loc[PLANNED, [NOMINAL]], [346], 0.05),
            "LSDC in the low and the high atmosphere": {"Here": listed(lsdc.loc[PLANNED, [LOW, HIGH]])},
            "LSDC at other angles and L/D": judged(
                f"{hard(elsewhere)} of {len(elsewhere)} are hard failures", np.mean(elsewhere > SOFT) > 0.75
            ),
            "APC in the high atmosphere": judged(listed([apc.loc[PLANNED, HIGH]]), apc.loc[PLANNED, HIGH] > 400),
            "APC over angles and L/D": judged(spans(apc), spread(apc).idxmax() == HIGH),
            "APC's largest change with the entry angle": {"Here": listed([spread(apc.loc[ANGLES]).max()])},
            "The energy controller over angles and L/D": judged(spans(energy), energy.max(axis=None) < 400),
            "MHPC, MPC, LHTC and LTC over angles and L/D": judged(span(robust.cost), robust.cost.max() <= SOFT),
            "Those four laws, less the optimum": {"Here": span(robust.cost - best.reindex(robust.index).to_numpy())},
            "Their median cost of changing the plane": {"Here": listed([(robust.cost - robust.in_plane).median()])},
        }
    )


def sweeps(flown: Campaigns) -> pd.DataFrame:
    pulses, outbound, upward, along = map(flown.sweep, SWEEPS)
    weak = pd.concat(each[np.isclose(each.wave_amplitude, 0.1)] for each in (upward, along))
    strong, middling, strong_along = (
        each[np.isclose(each.wave_amplitude, size)] for each, size in ((upward, 0.5), (along, 0.25), (along, 0.5))
    )

    def by_law(flights: pd.DataFrame, measure: Any, column: str = "cost") -> list[Any]:
        return [measure(flights.loc[flights.law == law, column]) for law in ROBUST]

    def hybrid_is_worse(flights: pd.DataFrame) -> bool:
        mhpc, mpc, lhtc, ltc = by_law(flights, lambda costs: (hard(costs), soft(costs)))
        return bool(mhpc > mpc and lhtc > ltc)

    def counted(flights: pd.DataFrame, count: Any, his: Sequence[int], ordered: bool = False) -> dict[str, str]:
        ours = by_law(flights, count)
        alike = all(abs(a - b) <= 3 or a / 2 <= b <= 2 * a for a, b in zip(ours, his, strict=True))
        row = judged(listed(ours), alike) | {"In plane": listed(by_law(flights, count, "in_plane"))}
        return row | ({"Verdict": "Reproduced in order"} if ordered and not alike and hybrid_is_worse(flights) else {})

    def none_fails(flights: pd.DataFrame) -> dict[str, str]:
        row = judged(failures(flights.cost).capitalize(), flights.cost.max() <= SOFT)
        return row | {"In plane": failures(flights.in_plane).capitalize()}

    def harmful(laws: Sequence[str], shortest: float, longest: float) -> dict[str, str]:
        feet = strong.wavelength[strong.law.isin(laws) & (strong.cost > SOFT)].div(FOOT).round()
        inside = int(feet.between(shortest, longest).sum())
        return judged(f"{inside} of {len(feet)}", inside > len(feet) / 2)

    every, in_range = pd.concat([pulses, outbound, upward, along]), "Waves of 50 % in range"
    ltc_hard, ltc = by_law(every, hard)[-1], strong_along[strong_along.law == "ltc"]
    order = "Reproduced in order" if hybrid_is_worse(outbound) else "Not reproduced"
    return table(
        {
            ("Pulses on both legs", "Failures of all four laws"): none_fails(pulses),
            ("Pulses on both legs", "Worst delta-v"): {"Here": listed(by_law(pulses, np.max))},
            ("Outbound pulses", "Failures"): {"Here": "; ".join(by_law(outbound, failures)), "Verdict": order},
            ("Waves of 10 %", "Failures of all four laws"): none_fails(weak),
            ("Waves of 10 %", "Flights over 400, and the worst"): {
                "Here": listed([np.sum(weak.cost > 400), weak.cost.max()])
            },
            ("Waves of 50 % in altitude", "Soft failures"): counted(strong, soft, [2, 3, 2, 1]),
            ("Waves of 50 % in altitude", "Hybrid's failures at 1,000 to 5,000 ft"): harmful(ROBUST[::2], 1e3, 5e3),
            ("Waves of 50 % in altitude", "Polynomial's failures at 20,000 or 50,000 ft"): harmful(
                ROBUST[1::2], 2e4, 5e4
            ),
            ("Waves of 25 % in range", "Soft failures"): counted(middling, soft, [6, 6, 4, 2]),
            ("Waves of 25 % in range", "Hard failures"): judged(str(hard(middling.cost)), not hard(middling.cost)),
            (in_range, "Hard failures"): counted(strong_along, hard, [14, 10, 14, 0], ordered=True),
            (in_range, "Soft failures of LTC"): {"Here": str(soft(ltc.cost)), "In plane": str(soft(ltc.in_plane))},
            ("All", "Hard failures of LTC"): judged(str(ltc_hard), ltc_hard == 0),
        }
    )


def gains(flown: Campaigns) -> pd.DataFrame:
    """He does not give the energy controller's first gain."""

    def row(gain: float) -> dict[str, str]:
        keys = f'guidance.energy_gain = "{gain} Hz"\n'
        calm = flown.flown(HIGH, "energy", f"{gain}-Hz", keys + CALM).cost
        pulsed = flown.flown(LOW, "energy", f"{gain}-Hz", keys, SWEEPS["pulses"]).cost
        return {"High atmosphere, without a pulse": listed(calm), "Failures in the low one's pulses": failures(pulsed)}

    return table({f"{gain} Hz": row(gain) for gain in (0.005, 0.007, 0.01)})


PARTS = {part.__name__: part for part in (cases, sweeps, gains)}


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame]:
    """For `make figures`."""
    return {name: part(Campaigns(out, trial)) for name, part in PARTS.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("parts", nargs="*", help="by default, all")
    given = parser.parse_args()
    if unknown := set(given.parts) - PARTS.keys():
        parser.error(f"{unknown.pop()} is none of {', '.join(PARTS)}")
    given.out.mkdir(parents=True, exist_ok=True)
    for part in given.parts or PARTS:
        print(part, PARTS[part](Campaigns(given.out)).to_string(na_rep=""), sep="\n", end="\n\n", flush=True)
