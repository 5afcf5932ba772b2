"""How fast a layout of ports is scored: docs/evidence/design.md. It needs a quiet machine."""

from pathlib import Path

import pandas as pd
from port_bound import FULL, seconds

from figures.cells import significant, table


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame]:
    times = seconds()
    rows = {
        method: {"Time for a layout, ms": significant(1e3 * each), "Speed-up": significant(times[FULL] / each)}
        for method, each in times.items()
    }
    del rows[FULL]["Speed-up"]
    return {"methods": table(rows)}
