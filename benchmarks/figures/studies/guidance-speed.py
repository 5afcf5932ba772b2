"""The time of a guided flight, and each onboard estimator's costs: docs/evidence/guidance-results.md."""

from pathlib import Path

import pandas as pd
from guidance import BATCH, ESTIMATORS, flights, updates

from figures.cells import significant, table


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame | str]:
    ours, baseline = flights()
    costs = updates(ESTIMATORS[:2] if trial else ESTIMATORS)
    rows = {
        f"`{name}`": {
            "One update, µs": significant(1e6 * cost.seconds),
            "Ratio to `scale-factor`": significant(cost.seconds / costs.seconds["scale-factor"]),
            "Operations": significant(cost.operations_per_update),
            "Model, kB": significant(cost.model_bytes / 1e3),
            "Memory, kB": significant(cost.memory_bytes / 1e3),
        }
        for name, cost in costs.iterrows()
    }
    flight = (
        f"One aerocapture of `wagner-low-orbit` takes {significant(ours)} s, in a compiled batch of {BATCH} in one "
        f"process. The same guidance in NumPy and SciPy takes {significant(baseline)} s, which is "
        f"{baseline / ours:.0f} times as long."
    )
    return {"flight": flight, "estimators": table(rows)}
