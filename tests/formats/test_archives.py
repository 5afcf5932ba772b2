"""Every PDS table among the reference flights, and the traps in them."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import ROOT, SHARED, edit, needs_shared

import recon
from recon.formats.dates import Epoch, moment_of
from recon.formats.tables.sources import Sources, TableSource
from recon.formats.tables.times import TimeReader
from recon.planets.constants import PlanetSection
from recon.planets.orientation import planet_to_j2000

pytestmark = needs_shared
FLIGHTS = SHARED / "flights"
HUYGENS, ODYSSEY = FLIGHTS / "huygens-hasi-profiles", FLIGHTS / "odyssey-aerobraking-pds4" / "Data"
FILES = [path for path in sorted(FLIGHTS.rglob("*")) if path.with_suffix(".TAB").exists()]


def read(path, names):
    return Sources(path).table("table", TableSource(file=path.name), names)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_every_cell_is_what_the_data_file_holds_by_either_label_or_by_its_own_name(path):
    text = path.with_suffix(".TAB").read_text()
    rows = [
        re.split(r"[;\s]+", line.strip(" ;"))
        for line in re.split(r"(?m)^END\s*$", text)[-1].splitlines()
        if line.strip()
    ]
    table = read(path, [str(number + 1) for number in range(len(rows[0]))])
    assert (len(table.row_numbers), len(table.columns)) == (len(rows), len(rows[0]))
    for column, cells in zip(table.columns, zip(*rows, strict=True), strict=True):
        if "T" in cells[0]:
            assert TimeReader(table, None, "", Epoch(moment_of(cells[0]), 5.0)).read(column.name).tolist() == [5]
        else:
            assert_allclose(table.numbers(column.name, "", "1", "", None), np.array(cells, float), rtol=1e-14)


@pytest.mark.parametrize(
    ("path", "column", "unit", "value"),
    [
        (ODYSSEY / "ALTITUDE_DATA/P001_099/L3P010.xml", "density", "kg/m^3", 4.49e-9),
        (ODYSSEY / "ANC/ACCANCP007.LBL", "SCT_AREA_ANC", "m^2", 11.03),
        (ODYSSEY / "ANC/ACCANCP007.LBL", "PERI_LAT_ANC", "deg", 67.6417),
        (ODYSSEY / "ANC/ACCANCP007.LBL", "PREBIAS_ANC", "m/s^2", -2.55538e-4),
        (HUYGENS / "HASI_L4_ATMO_PROFILE_ENTRY.LBL", "time", "s", 15835.925),
    ],
)
def test_the_archives_units_are_understood(path, column, unit, value):
    assert read(path, [column]).numbers(column, unit, None, "", None)[0] == pytest.approx(value)


def test_huygens_descent_serves_as_a_prior(ballistic):
    changes = {"planet.name": "titan", "atmosphere.file": str(HUYGENS / "HASI_L4_ATMO_PROFILE_DESCEN.LBL")}
    case = recon.load_case(edit(ballistic, changes))
    assert np.exp(case.atmosphere.log_pressure[0]) == pytest.approx(146645)
    assert case.doubts == []


def test_the_restart_of_huygens_clock_is_named_and_then_mended(ballistic):
    sensor = {"file": str(HUYGENS / "HASI_L4_VELOCITY_PROFILE.LBL"), "column": "velocity", "noise": "1 m/s"}
    edit(ballistic, {"airspeed_sensor": sensor | {"clock_offset": "-15807.275 s"}})
    assert re.search("row 1003: .*airspeed_sensor.clock_resets", recon.load_case(ballistic).doubts[0])
    time = recon.load_case(edit(ballistic, {"airspeed_sensor.clock_resets": "continue"})).table("airspeed_sensor").time
    assert (len(time), time[1002]) == (2941, pytest.approx(16127.875 - 15807.275, abs=0.011))


def test_odysseys_missing_rows_and_mislabelled_kilometres_are_named(ballistic):
    columns = {"altitude": "AREODETIC ALTITUDE"}
    edit(ballistic, {"atmosphere": {"file": str(ODYSSEY / "ALTITUDE_DATA/P001_099/L3P011.xml"), "columns": columns}})
    for key, value in (("fill_value", -1), ("repeats", "mean")):
        with pytest.raises(recon.InputError, match=f"set atmosphere.{key}"):
            recon.load_case(ballistic)
        edit(ballistic, {f"atmosphere.{key}": value})
    assert recon.load_case(ballistic).atmosphere.height[0] == pytest.approx(120430)
    radius = read(ODYSSEY / "ANC/ACCANCP007.LBL", ["PERI_RADIUS_ANC"]).numbers("PERI_RADIUS_ANC", "m", None, "", None)[
        0
    ]
    with pytest.raises(recon.InputError, match=r"3.51699 km is not near Mars.*check its unit"):
        recon.load_case(edit(ballistic, {"entry.radius.value": f"{radius} m"}))


def spirit(folder, name, changes):
    for path in [*(FLIGHTS / "spirit").glob("2*"), *(ROOT / "examples" / "spirit").glob("*.csv")]:
        shutil.copyfile(path, folder / path.name)
    shutil.copyfile(ROOT / "examples" / "spirit" / name, folder / "case.toml")
    return recon.check(recon.load_case(edit(folder, changes))).attrs["warnings"]


def test_spirits_rows_of_zeros_are_named(tmp_path):
    assert re.search(
        "from 126462427 s on is the same.*imu.fill_value", spirit(tmp_path, "case.toml", {"entry.end_time": None})
    )


def test_spirits_running_total_of_velocity_is_not_taken_for_increments(tmp_path):
    columns = [f"ROVER_IMU_DELTA_VEL_{axis}" for axis in "XYZ"]
    changes = {"imu.kind": "increments", "imu.rate": "4 Hz", "imu.accelerometer.columns": columns}
    assert "not running totals" in spirit(
        tmp_path, "to-landing.toml", changes | {"entry.end_time": "126462200 s", "landing_site": None}
    )


def test_spirits_high_rate_file_is_found_to_hold_radians_a_sample(tmp_path):
    triads = {
        "accelerometer": {
            "columns": [f"BACKSHELL_IMU_DELTA_VEL_{a}" for a in "XYZ"],
            "noise": "0.01 m/s^2",
            "unit": "8 m/s^2",
        },
        "gyroscope": {"columns": [f"BACKSHELL_IMU_RATES_{axis}" for axis in "XYZ"], "noise": "1e-4 rad/s"},
    }
    changes = {
        "imu.file": "2HIGHRATE.LBL",
        "entry.time": "126462176 s",
        "entry.end_time": "126462300 s",
        "attitude.drift": None,
    }
    changes |= {f"imu.{name}": triad for name, triad in triads.items()}
    assert re.search("gyroscope turns 0.12. times as fast", spirit(tmp_path, "to-landing.toml", changes))
    assert "times as fast" not in spirit(tmp_path, "to-landing.toml", changes | {"imu.gyroscope.unit": "8 rad/s"})


def test_msls_j2000_positions_fall_on_its_published_ground_track():
    """Entry was at 05:10:45.56 UTC, and the table's clock then read 539.94 s."""
    folder = FLIGHTS / "msl-trajectory"
    track, published = (
        pd.read_csv(folder / "MSL_position_J2000.csv"),
        pd.read_csv(folder / "msl_holstein_rathlou_extract.csv"),
    )
    for row in published[1:-1:8].itertuples():
        elapsed = row.t_s - 539.94
        position = [np.interp(elapsed, track.Time, track[axis]) for axis in "xyz"]
        x, y, z = (
            planet_to_j2000(PlanetSection(name="mars"), moment_of("2012-08-06T05:10:45.56") + int(elapsed * 1e9))
            .inv()
            .apply(position)
        )
        assert np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]) == pytest.approx(
            [row.lat_deg, row.lon_deg], abs=0.015
        )
