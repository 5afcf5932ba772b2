"""An edit that changes only numbers needs no new program, in a later command as in the same process."""

import logging
import os
import shutil
import subprocess
import sys
import tomllib

import pandas as pd
from support import edit, rewrite

import recon
from recon.reconstruction.run import solve

_LOGGED = "import logging, recon.cli; logging.basicConfig(); logging.getLogger('recon').setLevel(1); recon.cli.main()"


def scaled(value, factor):
    """Every sigma and noise of a case."""
    if isinstance(value, dict):
        sizes = ("sigma", "noise", "bias", "scale")
        return {key: scaled(each, 1.3 if key.endswith(sizes) else factor) for key, each in value.items()}
    if isinstance(value, str) and factor != 1:
        number, unit = value.split(maxsplit=1)
        return f"{float(number) * factor} {unit}"
    return value * factor if isinstance(value, float) else value


def test_new_sigmas_a_new_row_and_a_lost_port_compile_nothing(simulated, tmp_path, caplog):
    folder = shutil.copytree(simulated("msl"), tmp_path / "case")
    caplog.set_level(logging.INFO, "recon")
    before = solve(recon.load_case(folder), "ekf", full=True)
    assert "XLA" not in caplog.text, "every built-in model must fit on a tape"

    case = scaled(tomllib.loads((folder / "case.toml").read_text("utf-8")), 1)
    case["fads"]["ports"].pop()
    edit(folder, case | {"entry.end_time": "350 s", "imu.gyroscope.bias": "0 deg/s"})
    rewrite(
        folder / case["aerodynamics"]["file"],
        lambda table: pd.concat([table, table[table.mach == table.mach.max()].assign(mach=60.0)]),
    )
    command = [sys.executable, "-c", _LOGGED, "reconstruct", folder, "--out", folder, "--no-report"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"JAX_LOG_COMPILES": "1"})
    assert done.returncode == 0, done.stderr
    assert "Compiling" not in done.stderr
    assert pd.read_csv(folder / "reconstruction.csv")["radius_sigma [m]"][0] > 1.1 * before.radius_sigma[0]
