"""Results in the forms that other programs read, checked by those programs."""

import numpy as np
import oem
import pytest
import xarray as xr
from astropy.utils import iers
from instruments import DATE, SPIN, mars_to_j2000
from numpy.testing import assert_allclose
from support import ROOT, passes_cf

import recon

STORED = ROOT / "tests" / "stored" / "format-1"
iers.conf.auto_download = False


def test_an_oem_holds_the_trajectory_in_j2000(tmp_path):
    result = xr.load_dataset(STORED / "reconstruction.nc").assign_attrs(title="Señal = 1\nMETA_STOP")
    (segment,) = oem.OrbitEphemerisMessage.open(recon.export(result, tmp_path / "t.oem", date=DATE)).segments
    assert [segment.metadata[key] for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")] == ["MARS", "ICRF", "UTC"]
    states = list(segment.states)
    elapsed = np.array([(state.epoch - states[0].epoch).sec for state in states])
    assert states[0].epoch.isot.startswith(DATE)
    assert_allclose(elapsed, result.time - result.time[0], atol=1e-6)
    position, velocity = (
        mars_to_j2000().inv().apply([1000 * getattr(state, part) for state in states])
        for part in ("position", "velocity")
    )
    longitude = np.degrees(np.arctan2(position[:, 1], position[:, 0]) - SPIN[2] * elapsed)
    assert_allclose(np.linalg.norm(position, axis=1), result.radius, atol=1e-3)
    assert_allclose(longitude % 360, result.longitude, atol=1e-7)
    assert_allclose(np.linalg.norm(velocity - np.cross(SPIN, position), axis=1), result.speed, atol=1e-4)
    assert_allclose(np.diff(position, axis=0) / np.diff(elapsed)[:, None], (velocity[1:] + velocity[:-1]) / 2, atol=0.3)


@pytest.mark.parametrize(
    ("source", "out", "date", "message"),
    [
        (STORED, "t.oem", None, "give --date, or entry.date"),
        (STORED, "t.oem", "yesterday", "date: needs a UTC date"),
        (STORED / "comparison.nc", "t.oem", DATE, "not a reconstruction"),
        (STORED / "imu.csv", "t.oem", DATE, "not a netCDF file"),
        (STORED, "notes.txt", DATE, "exists, and is not from an earlier run"),
    ],
)
def test_an_export_that_cannot_be_made_writes_nothing(tmp_path, source, out, date, message):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(recon.InputError, match=message):
        recon.export(source, tmp_path / out, date=date)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("notes.txt", "mine")]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["adaptive", "classical", "comparison", "validation"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_kind_of_result_passes_the_cf_checker_and_keeps_time_in_seconds(ballistic, tmp_path, kind):
    lines = (ballistic / "imu.csv").read_text().splitlines()
    (ballistic / "imu.csv").write_text("\n".join(lines[:100] + lines[103:]))  # so that something is left out
    case = recon.load_case(ballistic)
    if kind == "validation":
        result = recon.validate("ballistic", runs=2, workers=1)
    else:
        result = (
            recon.compare(case, filters=["ekf", "classical"])
            if kind == "comparison"
            else recon.reconstruct(case, filter=kind)
        )
    path = recon.save(result, tmp_path / "out", report=False)[0]
    passes_cf(path)
    assert xr.load_dataset(path).identical(result)
