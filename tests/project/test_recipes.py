"""The recipes of docs/how-to/extend.md, followed in a copy of the package."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from airs import ALTITUDE, MEAN, ensemble
from numpy.testing import assert_allclose
from support import ROOT, read_truth, z

pytestmark = pytest.mark.slow
BLOCKS = re.findall(r"```\w+\n# (.*?)(recon/\S+)\n(.*?)```", (ROOT / "docs/how-to/extend.md").read_text("utf-8"), re.S)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    for source, target in (("recon", "recon"), ("filters", "recon/filters"), ("datasets", "recon/datasets")):
        shutil.copytree(ROOT / source, site / target)
    assert [bool(where) and code.count("\n") for where, _, code in BLOCKS] == [False, 1] * 3
    for where, name, code in BLOCKS:
        if where:
            first, end, rest = re.split(r"(?m)^([)}]\n)", (site / name).read_text("utf-8"), maxsplit=1)
            code = f"{first}    {code}{end}{rest}"
        (site / name).write_text(code, "utf-8")
    return site


@pytest.fixture
def python(site, tmp_path):
    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def test_a_new_sensor_is_simulated_checked_estimated_and_reported(python, tmp_path):
    keys = 'thermometer = { rate = "4 Hz", noise = "1 K", bias = "5 K" }'
    (tmp_path / "mine.toml").write_text(f'format = 1\nbase = "ballistic"\n{keys}')
    python("-m", "recon", "simulate", "mine.toml", "--out", "case")
    assert re.search(r"thermometer +temperature +\d+ +4 ", python("-m", "recon", "check", "case"))
    python("-m", "recon", "reconstruct", "case", "--out", "out")
    result, truth = xr.load_dataset(tmp_path / "out" / "reconstruction.nc"), read_truth(tmp_path / "case")
    time, read = pd.read_csv(tmp_path / "case" / "thermometer.csv").to_numpy().T
    bias = np.mean(read - np.interp(time, truth.time, truth.temperature))
    assert abs(result.thermometer_bias - bias) < 4 * result.thermometer_bias_sigma < 4
    assert result.thermometer_consistent.all()
    assert z(result, tmp_path / "case", "temperature") < 3
    assert all(
        text in (tmp_path / "out" / "report.html").read_text() for text in ("Thermometer bias", "thermometer_inn")
    )


def test_a_new_estimator_is_fitted_stored_and_flown(python, tmp_path):
    ensemble(MEAN * np.array([[0.99], [1], [1.01]])).to_netcdf(tmp_path / "air.nc")
    ensemble(2 * MEAN[50:59], ALTITUDE[50:59]).to_netcdf(tmp_path / "seen.nc")
    python("-m", "recon", "onboard", "fit", "air.nc", "--estimator", "mean-ratio", "--out", "model.nc")
    python("-m", "recon", "onboard", "forecast", "model.nc", "seen.nc", "--out", "forecast.nc")
    table = np.exp(xr.load_dataset(tmp_path / "model.nc").table_log_density.values)
    expected = table * np.prod(2 * MEAN[50:59] / table[50:59]) ** 0.1
    assert_allclose(xr.load_dataset(tmp_path / "forecast.nc").density[0], expected, rtol=1e-5)
    assert "mean-ratio" in python("-m", "recon", "fly", "wagner-pass", "--estimator", "mean-ratio", "--runs", "1")
    assert pd.read_csv(tmp_path / "out" / "flights" / "runs.csv").outcome.tolist() == ["arrived"]


def test_a_new_study_has_its_function_command_tables_and_report(python, tmp_path):
    python("-c", "import sys, recon.cli.commands; assert 'numpy' not in sys.modules; recon.peak_pressures")
    assert "Mean peak" in python("-m", "recon", "peaks", "ballistic", "--runs", "2")
    assert pd.read_csv(tmp_path / "out" / "peaks" / "runs.csv").peak.between(1e3, 1e4).tolist() == [True, True]
    assert "<img" in (tmp_path / "out" / "peaks" / "report.html").read_text()
