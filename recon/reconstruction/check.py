"""The public function that says what was read from a case, and what looks wrong."""

from typing import Any

import numpy as np
import pandas as pd

from recon.case.case import Case, check_case
from recon.reconstruction.flight import Flight, prepare
from recon.reconstruction.screening import rejections
from recon.reconstruction.screening.input_checks import input_warnings
from recon.reconstruction.screening.predictions import prediction_warnings
from recon.reconstruction.screening.stuck import without_stuck
from recon.report.text import cell
from recon.runtime import Floats, numerics


def check(case: Case) -> pd.DataFrame:
    """Say what was read from a case, and what looks wrong with it. No filter is run.

    Returns a row for each `sensor` and `column`, which describes the samples in the flight: their number, `rate`
    in Hz, `start`, `end` and `longest_gap` in seconds on the case's clock, and `lowest` and `highest` in `unit`.
    Increments are given as mean rates. What looks wrong is in `attrs["warnings"]`, one line each.
    """
    check_case(case)
    return screened(case)[1]


def screened(case: Case) -> tuple[Flight, pd.DataFrame]:
    """The flight with the faults that need no filter, and the table of `check`."""
    with numerics(), np.errstate(all="ignore"):
        flight = without_stuck(prepare(case))
        doubts = [*input_warnings(flight), *prediction_warnings(flight)]
        doubts += rejections.describe(flight, rejections.rejections(flight, None))
    rows, start = [], case.settings.entry.time
    for key, section in case.settings.tables().items():
        (time, values), units = case.readable(key)
        for channel, series, unit in zip(section.channels(), values.T, units, strict=True):
            inside = (time >= 0) & (time <= case.duration) & ~np.isnan(series)
            found = _statistics(start + time[inside], series[inside])
            rows.append({"sensor": key, "column": channel.column, **found, "unit": unit})
            if not inside.any():
                doubts.append(f"{key}: {channel.column} has no samples in the flight")
    table = pd.DataFrame(rows).set_index(["sensor", "column"])
    body = case.settings.planet.name.title()
    span = f"{case.duration:.6g} s at {body}, from {start:.12g} to {start + case.duration:.12g} s on the case's clock"
    table.attrs = {"title": case.name, "flight": span, "warnings": "\n".join(doubts)}
    return flight, table


def readings(table: pd.DataFrame) -> pd.DataFrame:
    """What `check` found, as text."""
    rows = [
        [
            *names,
            f"{row['samples']}",
            cell(row["rate"], ".4g"),
            f"{cell(round(row['start'], 3), '.13g')} to {cell(round(row['end'], 3), '.13g')}",
            cell(row["longest_gap"], ".3g"),
            f"{cell(row['lowest'], '.7g')} to {cell(row['highest'], '.7g')} {row['unit']}".strip(),
        ]
        for names, row in zip(table.index, table.to_dict("records"), strict=True)
    ]
    frame = pd.DataFrame(rows, columns=["Sensor", "Column", "Samples", "Hz", "Span, s", "Longest gap, s", "Range"])
    return frame.assign(Sensor=frame["Sensor"].mask(frame["Sensor"].duplicated(), ""))


def _statistics(time: Floats, values: Floats) -> dict[str, Any]:
    steps = pd.Series(np.diff(time))
    ends = {"start": pd.Series(time).min(), "end": pd.Series(time).max(), "longest_gap": steps.max()}
    extremes = {"lowest": pd.Series(values).min(), "highest": pd.Series(values).max()}
    return {"samples": len(time), "rate": 1 / steps.median(), **ends, **extremes}
