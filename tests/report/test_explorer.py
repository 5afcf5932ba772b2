"""What an explorer holds, and where it is written. test_explorer_page.py drives it in a browser."""

import base64
import json
import re
import sys
import zlib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support import ROOT, rms
from typer.testing import CliRunner

import recon
from recon.cli.commands import app
from recon.reconstruction.explorer import packing

STORED = ROOT / "tests" / "stored" / "format-1" / "reconstruction.nc"


def read(path):
    """The page's contents, and a function that gives the arrays of a panel's trace."""
    contents, numbers = re.findall(r'<script id="\w+" type="[\w/]+">(.*?)</script>', path.read_text("utf-8"))
    planes = np.frombuffer(zlib.decompress(base64.b64decode(numbers)), np.uint8).reshape(4, -1)
    block, contents = planes.T.copy().view("<f4").ravel().astype(float), json.loads(contents)

    def trace(panel, name, kind):
        (traces,) = (each["traces"] for each in contents["panels"] if each["name"] == panel)
        found = next(each for each in traces if (each["name"], each["kind"]) == (name, kind))
        arrays = {key: each for key, each in found.items() if isinstance(each, list)}
        return {key: block[start : start + length] + origin for key, (start, length, origin) in arrays.items()}

    return contents, trace


def test_the_samples_are_those_of_the_file_and_each_rejected_one_has_its_reason(faulty, tmp_path):
    folder, result = faulty
    (contents, trace), table = read(recon.explore(result, tmp_path)), pd.read_csv(folder / "fads.csv")
    samples = trace("fads_reading", "p3", "samples")
    assert_allclose([samples["time"], samples["value"]], table[["time [s]", "p3 [Pa]"]].T, rtol=1e-6, atol=1e-3)
    reasons = np.array(["", *(each["reason"] for each in contents["stretches"])])[samples["reason"].astype(int)]
    assert list(reasons == "stuck") == list(table["time [s]"].between(100, 120))
    imu = pd.read_csv(folder / "imu.csv")
    assert_allclose(trace("imu_raw_2", "wy", "samples")["value"], np.degrees(imu["wy [rad/s]"]), atol=1e-5)


def test_the_fit_of_a_stuck_port_follows_what_the_port_should_have_read(faulty, simulated, tmp_path):
    _, trace = read(recon.explore(faulty[1], tmp_path))
    sound = pd.read_csv(simulated("ballistic") / "fads.csv")
    stuck = sound["time [s]"].between(100, 120)
    assert rms((trace("fads_reading", "p3", "fit")["value"] / sound["p3 [Pa]"] - 1)[stuck]) < 0.005


def test_the_residuals_of_a_sound_sensor_have_its_stated_noise(faulty):
    ratio = (faulty[1].fads_residual / faulty[1].fads_noise_sigma).sel(fads_channel="p1")
    assert 0.6 < rms(ratio.to_numpy()) < 1.15  # the fit takes up part of the noise


def test_a_longitude_keeps_its_last_digits(faulty, tmp_path):
    _, trace = read(recon.explore(faulty[1], tmp_path))
    assert_allclose(trace("longitude", "Estimate", "estimate")["value"], faulty[1].longitude, rtol=0, atol=2e-6)


def test_a_long_record_is_thinned_without_losing_a_spike(faulty, tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "MOST_POINTS", 20_000)
    result = faulty[1].copy(deep=True)
    result.imu_raw[1234, 1] = 77.0
    contents, trace = read(recon.explore(result, tmp_path))
    assert sum(each["time"][1] for panel in contents["panels"] for each in panel["traces"]) < 21_000
    assert trace("imu_raw_1", "ay", "samples")["value"].max() == 77
    assert "thinned to" in (tmp_path / "explore.html").read_text("utf-8")


def test_check_draws_the_raw_samples_beside_rough_predictions(faulty, tmp_path):
    outcome = CliRunner().invoke(app, ["check", str(faulty[0]), "--explore", str(tmp_path / "raw.html")])
    assert outcome.exit_code == 0
    contents, trace = read(tmp_path / "raw.html")
    assert {each["reason"] for each in contents["stretches"]} == {"gap", "stuck"}
    samples, predicted = (trace("fads_raw_1", "p1", kind)["value"] for kind in ("samples", "predicted"))
    assert 0.5 < predicted.max() / samples.max() < 2


def test_a_stored_result_without_samples_still_opens_and_can_be_laid_over_another(faulty, tmp_path):
    contents, trace = read(recon.explore(STORED, tmp_path))
    assert "does not keep its samples" in (tmp_path / "explore.html").read_text("utf-8")
    assert_allclose(trace("speed", "Estimate", "estimate")["sigma"], xr.load_dataset(STORED).speed_sigma, rtol=1e-5)
    contents, _ = read(recon.explore(faulty[1], tmp_path, overlay=STORED))
    (speed,) = (panel for panel in contents["panels"] if panel["name"] == "speed")
    assert [each["flight"] for each in speed["traces"] if each["kind"] == "estimate"] == [0, 1]


def test_the_command_writes_beside_the_result_and_replaces_only_an_explorer(tmp_path):
    recon.save(xr.load_dataset(STORED), tmp_path)
    for _ in range(2):
        assert CliRunner().invoke(app, ["explore", str(tmp_path)]).output == f"Wrote {tmp_path / 'explore.html'}\n"
    report = (tmp_path / "report.html").read_bytes()
    with pytest.raises(recon.InputError, match="not replaced"):
        recon.explore(tmp_path, tmp_path / "report.html")
    assert (tmp_path / "report.html").read_bytes() == report


def test_bad_input_is_named_and_nothing_is_written(faulty, tmp_path, monkeypatch):
    folder, result = faulty
    for arguments, options, message in [
        ((folder, tmp_path), {}, "is a case, and no result"),
        ((STORED.with_name("validation.nc"), tmp_path), {}, "validation"),
        ((result,), {}, "out: is needed"),
        ((result, tmp_path), {"overlay": 3}, "overlay: must be a reconstruction"),
        ((result.drop_vars("mach"), tmp_path), {}, "has lost its variable mach"),
        ((recon.load_case(folder), tmp_path), {"overlay": result}, "not over a case"),
    ]:
        with pytest.raises(recon.InputError, match=message):
            recon.explore(*arguments, **options)
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    with pytest.raises(recon.InputError, match='its extra "explore"'):
        recon.explore(result, tmp_path)
    assert list(tmp_path.iterdir()) == []
