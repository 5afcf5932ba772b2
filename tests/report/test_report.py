import re

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from support import ROOT

import recon
from recon.catalogue import FOLDERS
from recon.reconstruction.report import learnt
from recon.reconstruction.report.verdict import verdict

STORED = ROOT / "tests" / "stored" / "format-1"


def stored(kind):
    return xr.load_dataset(STORED / f"{kind}.nc")


@pytest.mark.parametrize("kind", FOLDERS)
def test_every_figure_draws_on_the_callers_axes_and_has_a_name_of_its_own(kind):
    result = stored(kind)
    names = [panel.name for section in FOLDERS[kind].find("page", "page")(result).sections for panel in section.panels]
    assert list(recon.figures(result)) == names
    for name in names:
        ax = Figure().add_subplot()
        assert recon.plot(result, name, ax) is ax
        assert ax.has_data()
        assert ax.get_xlabel()


def test_a_profile_shows_the_prior_and_a_band_of_two_sigmas():
    result = stored("reconstruction")
    ax = recon.plot(result, "temperature", Figure().add_subplot())
    assert_allclose(ax.lines[0].get_xydata().T, [result.prior_temperature, result.altitude / 1000])
    edges = np.concatenate([path.vertices[:, 0] for band in ax.collections for path in band.get_paths()])
    assert edges.max() == pytest.approx(float((result.temperature + 2 * result.temperature_sigma).max()))


def test_the_ground_track_runs_on_through_360_degrees():
    result = stored("reconstruction")
    result["longitude"] = (result.longitude - result.longitude.mean()) % 360
    east = recon.plot(result, "ground_track", Figure().add_subplot()).lines[0].get_xdata()
    assert east.min() < 360 < east.max() < east.min() + 20


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("densty",), "did you mean 'density'"), (("density", [1, 2]), "ax: must be one matplotlib Axes")],
)
def test_a_bad_request_for_a_figure_is_named(arguments, message):
    with pytest.raises(recon.InputError, match=message):
        recon.plot(stored("reconstruction"), *arguments)
    with pytest.raises(recon.InputError, match="compare_atmospheres"):
        recon.figures(stored("ensemble"))


def test_the_verdict_is_good_only_with_a_second_sensor_no_warning_and_every_check_passed():
    clean = stored("reconstruction").assign_attrs(warnings="")
    clean = clean.assign({name: xr.ones_like(clean[name]) for name in clean if name.endswith("_consistent")})
    assert verdict(clean).level == "good"
    assert verdict(clean.assign_attrs(warnings="imu: bridged")).level == "care"
    alone = verdict(clean.drop_dims("fads_channel"))
    assert (alone.level, "No other sensor" in dict(alone.findings)["Fit"]) == ("care", True)
    failed = verdict(clean.assign(fads_consistent=0 * clean.fads_consistent))
    assert (failed.level, "fads fail" in dict(failed.findings)["Fit"]) == ("bad", True)
    cautious = clean.assign(fads_consistent=0 * clean.fads_consistent)
    assert verdict(cautious.assign_attrs(warnings="fads: innovations of p1 are small")).level == "care"


def test_a_users_text_is_no_formula_in_a_table(tmp_path):
    flights = stored("guided_flights").isel(estimator=[0]).assign_coords(estimator=["=SUM(A1)"])
    recon.save(flights, tmp_path, report=False)
    assert re.match(r"'=SUM\(A1\),", (tmp_path / "runs.csv").read_text().splitlines()[1])


def test_a_result_without_its_format_version_is_refused_by_name(tmp_path):
    result = stored("reconstruction")
    del result.attrs["format_version"]
    with pytest.raises(recon.InputError, match="format_version"):
        recon.save(result, tmp_path)


@pytest.mark.parametrize(
    ("warnings", "consistent", "first_step"),
    [
        ("", 1, "Use the values"),
        ("imu: something else", 1, "Deal with each warning"),
        ("fads: its clock is out by +2 s; fads.clock_offset should be 2.000 s", 1, 'fads.clock_offset = "2.000 s"'),
        ("fads: p1: the readings are 100 times what ...; are they in hPa? If not", 0, "Check the units of fads"),
        ("fads: innovations of p1 ...; the adaptive filter ... may be too small", 0, "--filter adaptive"),
        ("fads: innovations of p1 are biased. The sigmas of this result may be too small", 0, "residuals of fads"),
    ],
)
def test_the_verdict_starts_with_the_step_that_the_warnings_call_for(warnings, consistent, first_step):
    result = stored("reconstruction").assign_attrs(warnings=warnings)
    flags = {name: xr.ones_like(result[name]) for name in result if name.endswith("_consistent")}
    steps = verdict(result.assign(flags).assign(fads_consistent=consistent * flags["fads_consistent"])).steps
    assert first_step in steps[0]
    assert any("format = 2" in step for step in steps) == bool(consistent)  # which can wait until the data fit


def test_the_verdict_sends_the_reader_to_the_samples_that_were_left_out(faulty):
    assert "look at the samples of imu and fads" in verdict(faulty[1]).steps[0]


def test_a_sensor_error_stands_beside_its_prior_and_is_marked_if_it_is_mostly_that_prior():
    result = xr.Dataset(coords={"fads_channel": ["p1", "p2"]})
    result["port_lag"] = ("fads_channel", [0.25, 0.1], {"units": "s", "prior_mean": 0.1, "prior_sigma": 0.05})
    result["port_lag_sigma"] = ("fads_channel", [0.01, 0.049])
    assert learnt.sensor_errors(result).to_numpy().tolist() == [
        ["Port lag", "p1", "0.1 ± 0.05 s", "0.250 ± 0.010 s", "+3.0"],
        ["", "p2", "", "0.100 ± 0.049 s †", "+0.0"],
    ]


@pytest.mark.slow
def test_the_report_of_the_demo_has_every_part(demo):
    text = (demo()[0] / "report.html").read_text("utf-8")
    parts = ["What to do next", "What was learnt", "Error budget", "Sensor errors", "Under the parachute"]
    assert [part for part in [*parts, "pitching_moment_coefficient", "sensor_errors"] if f">{part}<" not in text] == []
