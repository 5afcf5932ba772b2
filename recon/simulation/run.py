"""The public function that flies a scenario and writes it as a case."""

import warnings
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit

from recon.errors import InputError
from recon.formats.results import write_netcdf, write_table
from recon.formats.staging import check_writable, staged
from recon.formats.tables.sources import Sources
from recon.formats.text import read_bytes
from recon.guidance.software import load_software
from recon.onboard.model_file import ModelSource
from recon.runtime import Progress, check_seed, numerics, silent
from recon.scenario.loading import Scenario, load_scenario
from recon.simulation.case_files import CaseFiles, case_files
from recon.simulation.trajectory import Trajectory, fly

_MARK = "# Simulated by edl-recon. Another simulation into this folder replaces these files.\n"


def simulate(
    scenario: str | PathLike[str],
    out: str | PathLike[str],
    *,
    seed: int = 0,
    estimator: ModelSource | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Fly one random draw of a scenario, and write it to the folder `out` as `case.toml`, its tables and `truth.csv`.

    Args:
        scenario: A built-in one, such as "msl-flown" or "ballistic", or the path of a scenario file.
        out: Created if need be. Files in it are replaced only if an earlier simulation wrote them.
        seed: The same seed gives the same flight and the same sensor errors.
        estimator: For a guided scenario: the name of an onboard estimator, or its model.
        progress: Called with the name of the present stage and the fraction of it that is done.

    Returns the truth, with the columns of `truth.csv`. Any doubt about the scenario is issued as a UserWarning.
    """
    check_seed(seed)
    out = Path(out)
    check_writable(out)
    loaded = load_scenario(scenario)
    files = draw_case(loaded, seed, progress or silent, estimator)
    if not ((out / "case.toml").is_file() and read_bytes(out / "case.toml").startswith(_MARK.encode())):
        for name in ("case.toml", "truth.csv", *files.tables):
            if (out / name).exists():
                raise InputError(f"{out / name}: exists, and is not from a simulation; choose another output folder")
    with staged(out) as folder:
        write_case(files, folder)
        write_table(files.truth, folder / "truth.csv")
    doubts = list(dict.fromkeys(loaded.doubts))
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    files.truth.attrs["warnings"] = "\n".join(doubts)
    return files.truth


@numerics()
def draw_case(
    scenario: Scenario, seed: int, progress: Progress = silent, estimator: ModelSource | None = None
) -> CaseFiles:
    flight_random, sensor_random = np.random.default_rng(seed).spawn(2)
    name = f"{scenario.settings.name}, seed {seed} (simulated)"
    return case_files(scenario, draw_flight(scenario, flight_random, progress, estimator), name, sensor_random)


def draw_flight(
    scenario: Scenario, random: np.random.Generator, progress: Progress = silent, estimator: ModelSource | None = None
) -> Trajectory:
    pilot = None
    if scenario.settings.guidance is not None or estimator is not None:
        if isinstance(estimator, str) and estimator in ("truth", "lidar"):
            raise InputError(f"estimator: {estimator} is only for `recon fly`")
        software = load_software(scenario)
        pilot = software.with_estimator(
            software.usual if estimator is None else estimator, Sources(scenario.path, doubts=scenario.doubts), progress
        )
    return fly(scenario, random, progress, pilot)


def write_case(files: CaseFiles, folder: Path) -> None:
    """Without the truth."""
    (folder / "case.toml").write_bytes((_MARK + tomlkit.dumps(files.document)).encode())
    for name, table in files.tables.items():
        if isinstance(table, pd.DataFrame):
            write_table(table, folder / name)
        else:
            write_netcdf(table, folder / name)
