import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support import edit, errors, everywhere, rewrite, rms, z
from typer.testing import CliRunner

import recon
from recon.cli.commands import app
from recon.report.text import with_sigma


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


STABILITY = ["trim_angle_of_attack [deg]", "pitching_moment_slope [1/rad]", "pitch_damping [1/rad]"]  # given by window


def assert_the_table_matches(result, folder, absent=()):
    table = pd.read_csv(folder / "reconstruction.csv")
    for heading in pd.read_csv(folder / "truth.csv", nrows=1).drop(columns=list(absent)):
        assert_allclose(table[heading], result[heading.split()[0]], rtol=1e-10)


@pytest.fixture(scope="module")
def written(simulated, tmp_path_factory):
    folder = shutil.copytree(simulated("ballistic"), tmp_path_factory.mktemp("written") / "case")
    assert run("reconstruct", folder, "--out", folder, "--no-report").exit_code == 0
    return folder, xr.load_dataset(folder / "reconstruction.nc")


@pytest.mark.slow
def test_the_demo_meets_msls_objectives_with_honest_sigmas_and_ends_with_the_paths_of_its_pages(demo):
    folder, outcome = demo()
    result = xr.load_dataset(folder / "reconstruction.nc")
    assert outcome.stderr == ""
    assert "Peak dynamic pressure" in outcome.stdout
    assert outcome.stdout.splitlines()[-2:] == [f"Wrote {folder / name}" for name in ("report.html", "explore.html")]
    assert max(rms(errors(result, folder, name)[0]) for name in ("angle_of_attack", "sideslip")) < 0.5
    assert rms(errors(result, folder, "density")[0]) < 0.02
    assert max(z(result, folder, name, everywhere) for name in ("radius", "speed", "latitude", "density")) < 2.5
    assert_the_table_matches(result, folder, absent=STABILITY)
    assert json.loads(result.attrs["input_hashes"]) == recon.load_case(folder).hashes


def test_the_files_agree_and_record_their_origin(written):
    folder, result = written
    assert_the_table_matches(result, folder, absent=["wind_down [m/s]"])  # which has no sigma in this case
    assert (result.attrs["format_version"], result.attrs["product_version"]) == (1, recon.__version__)
    assert json.loads(result.attrs["input_hashes"]) == recon.load_case(folder).hashes


def test_the_report_is_one_file_and_shows_a_users_text_as_text(written, tmp_path):
    recon.save(written[1].assign_attrs(title="<b>Mine</b>"), tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "<h1>&lt;b&gt;Mine&lt;/b&gt;</h1>" in page
    assert page.count("<img") == page.count('src="data:image/png') > 15


def test_a_failure_while_writing_leaves_earlier_results_as_they_were(written, tmp_path):
    (tmp_path / "reconstruction.nc").write_text("earlier")
    (tmp_path / "reconstruction.csv").mkdir()
    with pytest.raises(recon.InputError, match="is a folder"):
        recon.save(written[1], tmp_path, report=False)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["reconstruction.csv", "reconstruction.nc"]
    assert (tmp_path / "reconstruction.nc").read_text() == "earlier"


def test_pages_that_a_new_run_did_not_replace_are_called_old(written, tmp_path):
    for name in (pages := ("report.html", "explore.html")):
        (tmp_path / name).write_text("earlier")
    outcome = run("reconstruct", written[0], "--out", tmp_path, "--no-report")
    assert outcome.stderr.splitlines() == [f"warning: {tmp_path / name} is from an earlier run" for name in pages]


def test_bad_input_exits_with_2_one_line_and_no_output(ballistic, tmp_path):
    outcome = run("reconstruct", edit(ballistic, {"imu.fil": "x"}), "--out", tmp_path / "out")
    assert outcome.exit_code == 2
    assert outcome.stderr == f"error: {ballistic / 'case.toml'}: imu.fil: unknown key; did you mean 'file'?\n"
    assert not (tmp_path / "out").exists()


def test_a_divergence_exits_with_1_and_no_output(ballistic, tmp_path):
    rewrite(ballistic / "imu.csv", lambda table: table.assign(ax=-table.ax))
    outcome = run("reconstruct", ballistic, "--out", tmp_path / "out")
    assert (outcome.exit_code, outcome.stderr.count("\n")) == (1, 1)
    assert not (tmp_path / "out").exists()


def test_simulate_and_reconstruct_take_their_flags(tmp_path):
    assert run("simulate", "ballistic", "--out", tmp_path / "case", "--seed", 3).exit_code == 0
    assert (
        run("reconstruct", tmp_path / "case", "--out", tmp_path / "out", "--no-smoothing", "--no-report").exit_code == 0
    )
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["reconstruction.csv", "reconstruction.nc"]
    assert json.loads(xr.load_dataset(tmp_path / "out" / "reconstruction.nc").attrs["settings"])["smoothing"] is False


@pytest.mark.parametrize(
    ("value", "sigma", "text"),
    [(14541.3, 17.2, "14541 ± 17"), (137.4, 9e-6, "137.4000000 ± 0.0000090"), (3.21e-7, 4e-8, "(3.21 ± 0.40)e-7")],
)
def test_a_number_is_rounded_to_the_second_digit_of_its_sigma(value, sigma, text):
    assert with_sigma(value, sigma) == text


def test_help_loads_nothing_heavy_and_the_library_changes_no_global_setting(ballistic):
    program = f"""
import sys, recon.cli.commands
assert not {{"jax", "numpy", "pandas"}} & set(sys.modules)
recon.load_case({str(ballistic)!r})
import jax
assert not jax.config.jax_enable_x64
assert jax.config.jax_persistent_cache_min_compile_time_secs == 1
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
