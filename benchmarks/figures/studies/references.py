"""Errors on the flights of a simulator that shares no code with ours: docs/evidence/accuracy.md."""

import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from support import SHARED, errors, rms

import recon
from figures.cells import significant, table
from figures.studies.accuracy import DESCENT, ENTRY
from recon.reconstruction.run import solve
from recon.studies.scoring import QUANTITIES

CASES = SHARED / "cases"
FLOWN = ("msl-flown-1", "msl-flown-2")
FILTERS = {"adaptive": "Adaptive", "ekf": "EKF", "ukf": "UKF"}
TO_GROUND = [name for name in DESCENT if name.startswith("descent_") or name.endswith("_moment_coefficient")]
OPENING = 10.0  # s that are not scored, after the parachute


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame | str] | None:
    if not CASES.is_dir():
        return None
    draws, filters = (FLOWN[:1], ["ekf"]) if trial else (FLOWN, FILTERS)
    entry = {
        name.title(): entry_scores(out, [CASES / draw / f"{name}.toml" for draw in draws], "ekf")
        for name in (["stated"] if trial else ["stated", "bare"])
    }
    faults = {FILTERS[name]: entry_scores(out, [CASES / "msl-faults" / "case.toml"], name) for name in filters}
    return {
        "entry": table(entry).T,
        "descent": table({f"`{draw}`": descent_scores(out, CASES / draw) for draw in draws}).T,
        "faults": table(faults).T.loc[[_label(name) for name in ("radius", "density", "angle_of_attack")]],
    }


def kept(out: Path, case: Path, filter: str = "ekf") -> Path:
    """The file of a case's reconstruction, which is made only once."""
    path = out / "results" / f"{case.parent.name}, {case.stem}, {filter}" / "reconstruction.nc"
    if not path.exists():
        result = solve(recon.load_case(case), filter)
        recon.save(result, path.parent, report=False)
        print(f"{path.parent.name}:", result.attrs["warnings"] or "no warnings", flush=True)
    return path


def _label(name: str) -> str:
    return f"{(ENTRY | DESCENT)[name]}, {QUANTITIES[name].unit}".removesuffix(", 1")


def _cell(error: float, z: float) -> str:
    return f"{significant(error)} ({z:.2f})"


def entry_scores(out: Path, cases: list[Path], filter: str) -> dict[str, str]:
    """Over all the cases, by the other program's own scorer."""
    score = runpy.run_path(str(SHARED / "tools" / "score.py"))["score"]
    scores = [score(kept(out, case, filter), case.with_name("truth.csv")) for case in cases]
    return {_label(name): _cell(*map(rms, np.transpose([each[name] for each in scores]))) for name in ENTRY}


def descent_scores(out: Path, folder: Path) -> dict[str, str]:
    result = xr.load_dataset(kept(out, case := folder / "to-ground.toml"))
    descent = partial(_after, recon.load_case(case).setting("aerodynamics.valid_until") + OPENING)
    cells = {}
    for name in TO_GROUND:
        variable, unit, window, _ = QUANTITIES[name]
        error, sigma = errors(result, folder, variable, descent if window == "descent" else None)
        cells[_label(name)] = _cell(rms(error) * (100 if unit == "%" else 1), rms(error / sigma))
    return cells


def _after(start: float, truth: pd.DataFrame) -> pd.Series:
    return truth["time"] > start
