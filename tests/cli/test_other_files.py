"""No command deletes or replaces a file that it read, or that it did not write."""

import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest
import xarray as xr
from support import ROOT
from typer.testing import CliRunner

import recon
from recon.catalogue import FILES, FOLDERS
from recon.cli.commands import app

STORED = ROOT / "tests" / "stored" / "format-1"
RESULTS = {xr.open_dataset(path).attrs.get("kind"): path for path in sorted(STORED.glob("*.nc"))}
MINE, DATE = b"time [s],mine\n1,2\n", "2004-01-04T04:19:52.5"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def stored(kind):
    return xr.load_dataset(RESULTS[kind], decode_times=False, decode_timedelta=False)


@pytest.mark.parametrize("kind", sorted(FOLDERS.keys() & RESULTS.keys()))
def test_a_folder_of_results_is_replaced_but_never_a_strangers_file_in_it(tmp_path, kind):
    result = stored(kind)
    written = [path.name for path in recon.save(result, tmp_path / "first", report=False)]
    for name in written:  # as if from other inputs
        with (tmp_path / "first" / name).open("ab") as file:
            file.write(b"\n" * (not name.endswith(".nc")))
    recon.save(result.assign_attrs(title="again"), tmp_path / "first", report=False)
    for name in [f"{kind}.nc", *FOLDERS[kind].find("tables", "TABLES")]:
        (folder := tmp_path / name.replace(".", "_")).mkdir()
        (folder / name).write_bytes(MINE)
        if name in written:
            with pytest.raises(recon.InputError, match=f"{name}: exists, and is not from an earlier run"):
                recon.save(result, folder, report=False)
            assert contents(folder) == {name: MINE}
        else:
            recon.save(result, folder, report=False)
            assert contents(folder)[name] == MINE


@pytest.mark.parametrize("kind", sorted(FILES.keys() & RESULTS.keys()))
def test_nor_does_a_result_in_one_file_replace_a_strangers(tmp_path, kind):
    result = stored(kind)
    for suffix in FILES[kind].find("tables", "WRITERS"):
        for path in recon.save(result, tmp_path / f"out{suffix}"):
            path.write_bytes(path.read_bytes() + b"\n" * (suffix != ".nc"))
        (*_, last) = recon.save(result.assign_attrs(title="again"), tmp_path / f"out{suffix}")
        last.write_bytes(MINE)
        with pytest.raises(recon.InputError, match="not from an earlier run"):
            recon.save(result, tmp_path / f"out{suffix}")
        assert last.read_bytes() == MINE


@pytest.mark.parametrize(
    "words",
    [
        ["export", "reconstruction.nc", "--date", DATE, "--out", "imu.csv"],
        ["export", "reconstruction.nc", "--date", DATE, "--out", "reconstruction.nc"],
        ["export", "reconstruction.nc", "--date", DATE, "--out", "theirs.oem"],
        ["export", "reconstruction.nc", "--date", DATE, "--out", "theirs.bc"],
        ["atmosphere", "fit", "reconstruction.nc", "--out", "reconstruction.nc"],
        ["atmosphere", "sample", "gram-like", "--members", "2", "--out", "aero.csv"],
        ["tune", ".", "--out", "case.toml"],
        ["tune", ".", "--out", "theirs.tsc"],
        ["reconstruct", ".", "--out", "."],
        ["init", "."],
    ],
)
def test_a_command_that_is_pointed_at_other_files_leaves_them(tmp_path, monkeypatch, words):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "case"))
    (tmp_path / "case" / "theirs.oem").write_text(
        "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2004-01-04\nORIGINATOR = JPL\n"
    )
    for name in ("theirs.tsc", "report.html"):
        (tmp_path / "case" / name).write_bytes(MINE)
    before, outcome = contents(tmp_path / "case"), CliRunner().invoke(app, words, catch_exceptions=False)
    assert (outcome.exit_code, outcome.output.count("\n")) == (2, 1)
    assert contents(tmp_path / "case") == before


def test_a_simulation_replaces_its_own_tables_unless_it_read_them(ballistic):
    recon.simulate("ballistic", ballistic, seed=5)
    (ballistic / "mine.toml").write_text(
        'format = 1\nbase = "ballistic"\nomit = ["aerodynamics"]\n'
        '[aerodynamics]\nfile = "fads.csv"\naxial_relative_sigma = 0.03\n'
    )
    shutil.copyfile(ballistic / "aero.csv", ballistic / "fads.csv")
    before = contents(ballistic)
    with pytest.raises(recon.InputError, match=r"fads\.csv: is an input"):
        recon.simulate(ballistic / "mine.toml", ballistic)
    assert contents(ballistic) == before


def test_a_full_disk_is_one_error(tmp_path):
    script = f"import recon, xarray; recon.save(xarray.load_dataset({str(RESULTS['reconstruction'])!r}), 'out')"

    def limited():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    failure = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, preexec_fn=limited, capture_output=True)
    assert b"InputError: out: cannot be written" in failure.stderr
    assert contents(tmp_path) == {}


@pytest.mark.slow
def test_a_command_that_is_terminated_leaves_no_temporary_folder(ballistic, tmp_path):
    (out := tmp_path / "out").mkdir()
    with subprocess.Popen([sys.executable, "-m", "recon", "reconstruct", ballistic, "--out", out]) as process:
        while not any(out.iterdir()) and process.poll() is None:
            time.sleep(0.01)
        process.terminate()
    assert (process.returncode, contents(out)) == (128 + signal.SIGTERM, {})
