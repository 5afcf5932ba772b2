"""Dates, clock counts, clocks that reset, and rows that repeat."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import edit, rewrite

import recon
from recon.formats import dates
from recon.formats.tables.columns import Request
from recon.formats.tables.formats import read_table
from recon.formats.tables.times import TimeReader

NEW_YEAR = dates.Epoch(dates.moment_of("2016-12-31T23:59:59"), 100.0)  # a leap second followed


def times(folder, cells, unit=None, epoch=NEW_YEAR):
    (folder / "t.csv").write_text("time;x\n" + "".join(f"{cell};2\n" for cell in cells))
    return TimeReader(read_table(folder / "t.csv", Request(["time", "x"])), unit, "imu.time_unit", epoch).read("time")


def test_dates_count_the_leap_second_in_every_iso_form(tmp_path):
    cells = ["2016-12-31 23:59:59.25", "2016-366T23:59:60.5Z", "2017-01-01T00:00:00", "2017-01-01T02:00:01+02:00", ""]
    assert_allclose(times(tmp_path, cells), [100.25, 101.5, 102, 103, np.nan], rtol=1e-14)
    assert dates.write(NEW_YEAR.moments(np.array([101.5]))) == ["2016-12-31T23:59:60.500000"]


def test_clock_counts_take_the_length_of_a_tick(tmp_path):
    assert times(tmp_path, ["1/397501174:064", "1/397501175-000"], "1/256 s").tolist() == [397501174.25, 397501175]
    assert times(tmp_path, ["8", "9"], "0.125 s").tolist() == [1, 1.125]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["2017-01-01T00:00:00"], {"epoch": None}, "has dates; set entry.date"),
        (["2017-01-01T00:00:00", "2017-02-30T00:00:00"], {}, "row 3: .* is not a date"),
        (["1 February"], {"unit": "s"}, "row 2: .* is not a number or a date"),
        (["397501174:064"], {}, "has seconds and ticks; set imu.time_unit"),
        (["397501174:300"], {"unit": "1/256 s"}, "row 2: .* is not seconds, and ticks of imu.time_unit"),
        (["2017-01-01T00:00:00"], {"unit": "local"}, "has local dates.*imu.time_unit"),
        (["12"], {}, "has no unit.*imu.time_unit"),
    ],
)
def test_an_ambiguous_time_names_the_key_that_settles_it(tmp_path, cells, options, message):
    with pytest.raises(recon.InputError, match=message):
        times(tmp_path, cells, **options)


def test_netcdf_gives_its_dates_packing_fill_values_and_components(tmp_path):
    with netCDF4.Dataset(tmp_path / "t.nc", "w", format="NETCDF3_CLASSIC") as dataset:
        dataset.createDimension("time", 4)
        dataset.createDimension("axis", 2)
        time = dataset.createVariable("time", "f8", "time")
        force = dataset.createVariable("force", "i2", ("time", "axis"), fill_value=-1)
        time.units, force.units, force.scale_factor = "minutes since 2017-01-01 00:00:00", "m s-2", 0.5
        time[:], force[:] = range(4), np.ma.masked_equal([[0, 1], [0, 9], [0, 3.5], [0, 4]], 9)
    table = read_table(tmp_path / "t.nc", Request(["time", "force_1"]))
    assert_allclose(TimeReader(table, None, "", NEW_YEAR).read("time"), [102, 162, 222, 282])
    assert_allclose(table.numbers("force_1", "m/s^2", None, "", None), [1, np.nan, 3.5, 4])


def test_an_entry_time_that_is_a_date_starts_the_clock(ballistic):
    changes = {"entry.time": pd.Timestamp("2004-01-04T04:20").to_pydatetime(), "entry.end_time": "2004-004T04:25:00.5"}
    case = recon.load_case(edit(ballistic, changes))
    assert [case.setting(f"entry.{key}") for key in ("time", "end_time", "date")] == [
        0,
        300.5,
        "2004-01-04T04:20:00.000000",
    ]


@pytest.mark.parametrize("period", [100, 100.01])
def test_a_clock_that_resets_is_refused_until_the_case_says_that_time_ran_on(ballistic, period):
    clean = recon.load_case(ballistic).table("imu")
    rewrite(ballistic / "imu.csv", lambda table: table.assign(time=(table.time % period).round(6)))
    with pytest.raises(recon.InputError, match=r"imu.csv, row 250\d: the clock resets .* set imu.clock_resets"):
        recon.load_case(ballistic)
    assert_allclose(recon.load_case(edit(ballistic, {"imu.clock_resets": "continue"})).table("imu"), clean, atol=1e-9)


def test_rows_that_a_reset_puts_before_the_flight_are_not_dropped_in_silence(ballistic):
    rewrite(ballistic / "fads.csv", lambda table: table.assign(time=table.time - 1000 * (table.time > 120)))
    assert "fads.clock_resets" in recon.check(recon.load_case(ballistic)).attrs["warnings"]


@pytest.mark.parametrize(("rule", "added"), [("first", 0), ("mean", 1)])
def test_repeated_times_that_disagree_are_settled_by_a_key(ballistic, rule, added):
    clean = recon.load_case(ballistic).table("altimeter")
    rewrite(
        ballistic / "altimeter.csv",
        lambda table: pd.concat([table, table.assign(height=table.height + 2)]).sort_index(kind="stable"),
    )
    with pytest.raises(recon.InputError, match=r"row 3: this has the time of row 2.*altimeter.repeats"):
        recon.load_case(ballistic)
    settled = recon.load_case(edit(ballistic, {"altimeter.repeats": rule})).table("altimeter")
    assert_allclose(settled.height, clean.height + added)


def test_rows_of_one_time_fill_each_others_blanks(ballistic):
    clean = recon.load_case(ballistic).table("fads")
    rewrite(ballistic / "fads.csv", lambda table: pd.concat([table.assign(p1=np.nan), table.assign(p2=np.nan)]))
    assert_allclose(recon.load_case(ballistic).table("fads"), clean)


def test_the_times_of_packets_are_not_taken_for_those_of_samples(ballistic):
    rewrite(ballistic / "imu.csv", lambda table: table.assign(time=table.index // 4 * 0.16 + table.index % 4 * 2e-4))
    with pytest.raises(recon.InputError, match=r"imu.time_column: the times come in bursts"):
        recon.check(recon.load_case(edit(ballistic, {"imu.rate": None})))


def test_a_row_without_a_time_is_left_out_and_named(ballistic):
    rewrite(ballistic / "fads.csv", lambda table: table.assign(time=table.time.mask(table.index == 4)))
    assert "fads: 1 rows have no time, and were left out; the first is row 6" in recon.load_case(ballistic).doubts
