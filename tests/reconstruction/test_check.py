"""`recon init` and `recon check`."""

import re
import shutil
import tomllib

import numpy as np
import pytest
from instruments import Flown
from pad import write_pad
from support import edit, rewrite
from typer.testing import CliRunner

import recon
from recon.case.file import CaseFile
from recon.cli.commands import app
from recon.formats.dates import Epoch
from recon.formats.documents import validate

RATES = ["wx", "wy", "wz"]


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def test_the_template_is_a_valid_case_with_and_without_its_options(tmp_path):
    assert run("init", tmp_path / "new").exit_code == 0
    text = (path := tmp_path / "new" / "case.toml").read_text("utf-8")
    assert list(validate(CaseFile, tomllib.loads(text), path).sensors()) == ["imu"]
    whole = validate(CaseFile, tomllib.loads(re.sub("(?m)^# ", "", text)), path, Epoch(0, 0.0))
    assert (len(whole.tables()), len(whole.fixes())) == (7, 2)
    assert re.search(r"aerodynamics.file: .*aero.csv: cannot be read", run("check", path).output)


def test_init_never_replaces_a_case(tmp_path):
    (tmp_path / "case.toml").write_text("mine")
    assert run("init", tmp_path).exit_code == 2
    assert (tmp_path / "case.toml").read_text() == "mine"


def test_check_gives_rates_spans_gaps_and_ranges(ballistic):
    assert "Nothing looks wrong" in run("check", ballistic).output
    rewrite(
        ballistic / "imu.csv",
        lambda table: table.assign(wx=table.wx.mask(table.index == 9, 1))[~table.time.between(50.01, 50.99)],
    )
    row = recon.check(recon.load_case(ballistic)).loc["imu", "wx"]
    assert row[["rate", "start", "longest_gap", "highest"]].tolist() == pytest.approx([25, 0, 1, np.degrees(1)])
    assert re.search(r"imu +ax +\d+ +25 +0 to [\d.]+ +1 ", run("check", ballistic).output)


@pytest.mark.parametrize(
    ("file", "change", "settings", "message"),
    [
        ("imu", lambda t: t.assign(ax=-t.ax), {}, "imu: drag has the wrong sign.*imu.mounting"),
        ("imu", lambda t: t.assign(ax=-t.ax), {"aerodynamics": None}, "imu: drag has the wrong sign"),
        ("mass", lambda t: t.assign(time=t.time + 5000), {}, "vehicle.mass_table: .*all outside the flight"),
        ("fads", lambda t: t, {"fads.decimal": ","}, 'fads: decimal is ",", but points were read'),
        ("imu", lambda t: t.assign(ax=t.az, az=-t.ax), {}, "largest force is along body z.*imu.mounting"),
        ("imu", lambda t: t.assign(**np.degrees(t[RATES])), {}, "degrees given as radians.*imu.gyroscope.unit"),
        ("imu", lambda t: t, {"imu.accelerometer.unit": "g"}, "adds up to .* imu.accelerometer.unit"),
        ("imu", lambda t: t.mask(np.outer(t.time > 300, t.columns != "time"), 0), {}, "is the same.*imu.fill_value"),
        ("imu", lambda t: t, {"entry.longitude.value": "161.8 rad"}, "entry.longitude: .*degrees given as radians"),
        ("imu", lambda t: t, {"entry.pitch.value": "80 deg"}, "body x points 9. deg away.*entry.yaw and pitch"),
        ("fads", lambda t: t.assign(p2=t.p2.mask(t.index % 50 == 0, -9999)), {}, "-9999 in p2 .*fads.fill_value"),
        (
            "fads",
            lambda t: t,
            {"fads.clock_offset": "{late} s"},
            "fads: only . samples lie in the flight.*clock_offset",
        ),
    ],
)
def test_check_flags_what_looks_wrong_and_names_its_key(ballistic, file, change, settings, message):
    case = recon.load_case(ballistic)
    late = case.duration - case.table("fads").time[3]
    rewrite(ballistic / f"{file}.csv", change)
    edit(ballistic, {key: value and value.format(late=late) for key, value in settings.items()})
    assert re.search(message, recon.check(recon.load_case(ballistic)).attrs["warnings"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"attitude.order": "scalar_first"}, "away from the velocity; check attitude.order, direction"),
        ({"imu.gyroscope.unit": "1/8 rad/s"}, "gyroscope turns 0.12. times as fast as the attitude table"),
    ],
)
def test_check_compares_quaternions_with_the_path_and_the_gyroscope(ballistic, settings, message):
    Flown(ballistic).quaternions("j2000", noise=1e-4)
    edit(ballistic, dict.fromkeys(["entry.yaw", "entry.pitch", "entry.roll"]) | settings)
    assert re.search(message, recon.check(recon.load_case(ballistic)).attrs["warnings"])


@pytest.mark.parametrize(
    ("changes", "sign"),
    [
        ({"fads.unit": "0.01 Pa"}, "fads: p1, .*are they in hPa"),
        ({"altimeter.unit": "3.2808 m"}, "altimeter: height: the readings are 3.. times.*are they in ft"),
        ({"imu.accelerometer.unit": "0.04 m/s^2"}, "imu: by .* its columns are not increments"),
    ],
)
def test_a_wrong_unit_shows_against_what_the_entry_state_and_the_prior_predict(ballistic, changes, sign):
    assert recon.check(recon.load_case(ballistic)).attrs["warnings"] == ""
    assert re.match(sign, recon.check(recon.load_case(edit(ballistic, changes))).attrs["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["msl", "msl-flown"])
def test_a_radar_in_feet_shows_even_where_the_imu_alone_leaves_the_height_unknown(simulated, scenario, tmp_path):
    folder = shutil.copytree(simulated(scenario), tmp_path / "case")
    assert recon.check(recon.load_case(folder)).attrs["warnings"] == ""
    warnings = recon.check(recon.load_case(edit(folder, {"altimeter.unit": "3.2808 m"}))).attrs["warnings"]
    assert re.match("altimeter: .* are 3.. times.*are they in ft", warnings)


GEODETIC = {"frame": "geodetic", "columns": ["lat", "lon", "h"], "noise": "2 m"}


@pytest.mark.parametrize(
    ("sections", "sign"),
    [
        ({}, "$"),
        ({"aerodynamics": {"file": "aero.csv", "axial_relative_sigma": 0.1}}, "$"),
        ({"static_pressure": {"file": "log.csv", "noise": "5 Pa", "unit": "0.01 Pa"}}, "static_pressure: .*in hPa"),
        ({"imu": {"units": dict.fromkeys(["ax", "ay", "az"], "0.1 m/s^2")}}, "imu: .*increments, given as rates"),
        ({"gnss": {"file": "log.csv", "position": GEODETIC}}, "$"),
        (
            {"gnss": {"file": "log.csv", "position": GEODETIC | {"unit": "3.2808 m"}}},
            "gnss_position: down: .*its units",
        ),
    ],
)
def test_so_it_does_on_a_launch_pad(tmp_path, sections, sign):
    rows = "".join(f"{n / 2},{85700 + n},{33 + n * 1e-7},-107,{1390 + n / 9}\n" for n in range(12))
    (tmp_path / "log.csv").write_text("time [s],pressure [Pa],lat [deg],lon [deg],h [m]\n" + rows)
    (tmp_path / "aero.csv").write_text("mach,axial_coefficient\n0.1,0.5\n2,0.6\n")
    barometer = {"static_pressure": {"file": "log.csv", "noise": "5 Pa"}}
    assert re.match(sign, recon.check(recon.load_case(write_pad(tmp_path, barometer | sections))).attrs["warnings"])
