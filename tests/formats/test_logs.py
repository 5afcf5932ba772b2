"""Tables as recorders leave them."""

import datetime

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from pad import pressures, with_barometer

import recon
from recon.formats import limits, text

TIMES, VALUES = np.arange(12) / 2, 85700 + np.arange(12) * 1.25
ROWS = [f"{time:.1f},{value:.2f}" for time, value in zip(TIMES, VALUES, strict=True)]
WHOLE = "time [s],pressure [Pa]\n" + "\n".join(ROWS)


@pytest.mark.parametrize("cut", range(1, len(ROWS[-1])))
@pytest.mark.parametrize("padding", [b"", b"\0" * 600, b"\xff" * 600, b"\xff", b"\0" * 9 + b"\n"])
def test_a_last_row_that_was_cut_anywhere_is_never_read_as_a_value(tmp_path, cut, padding):
    case = with_barometer(tmp_path, WHOLE.encode()[:-cut] + padding)
    assert_allclose(pressures(case), np.column_stack([TIMES, VALUES])[:-1])
    if WHOLE[-cut - 1] != "," or padding:  # which is only a blank cell
        assert case.doubts == ["static_pressure: row 13 was cut short, as by a loss of power, and was left out"]


@pytest.mark.parametrize(
    "ending", [b"", b"\n" + b"\0" * 5000, b"\r\n" + b"\xff" * 5000, b"\n\x1a\x1a", b"\n" + b" " * 99]
)
def test_whole_rows_are_all_kept_whatever_follows_them(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(text, "_BLOCK", 64)
    case = with_barometer(tmp_path, WHOLE.encode() + ending)
    assert_allclose(pressures(case), np.column_stack([TIMES, VALUES]))
    assert case.doubts == []


def test_a_recorder_that_starts_again_after_its_padding_is_followed(tmp_path):
    case = with_barometer(tmp_path, WHOLE.replace(ROWS[4] + "\n", ROWS[4][:7] + "\0" * 40))
    assert_allclose(pressures(case)[:, 1], np.delete(VALUES, 4))


MESSAGES = {
    "one heading": (
        "kind,time [s],pressure [Pa]\n" + "".join(f"GPS,1,2,3,4\nBARO,{row}\nEVT,boot\n" for row in ROWS),
        {"where": {"kind": "baro"}},
    ),
    "a heading each": (
        "GPS,time [s],a,b,c\nBARO,time [s],pressure [Pa]\n" + "".join(f"GPS,1,2,3,4\nBARO,{row}\n" for row in ROWS),
        {"where": {"1": "BARO"}},
    ),
    "no heading": (
        "".join(f"$IMU, 1, 2, 3, ok\n$BARO, {row}, ok\n" for row in ROWS),
        {"where": {"1": "$BARO"}, "time_column": "2", "time_unit": "s", "column": "3", "unit": "Pa"},
    ),
    "numbered kinds": (
        "id time[s] pressure[Pa]\n"
        + "".join(f"7 0 1\n{2 + n % 2}.0 {row.replace(',', ' ')}\n" for n, row in enumerate(ROWS)),
        {"where": {"id": [2, 3]}},
    ),
}


@pytest.mark.parametrize(("content", "keys"), MESSAGES.values(), ids=MESSAGES)
def test_one_kind_of_message_is_chosen_by_a_column(tmp_path, content, keys):
    assert_allclose(pressures(with_barometer(tmp_path, content, **keys)), np.column_stack([TIMES, VALUES]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [({}, "row 2: 5 cells.*set static_pressure.where"), ({"where": {"kind": "BAR"}}, "no row has 'BAR'.*mean 'BARO'")],
)
def test_messages_that_are_not_chosen_name_the_key(tmp_path, keys, message):
    with pytest.raises(recon.InputError, match=message):
        with_barometer(tmp_path, MESSAGES["one heading"][0], **keys)


NOON = {"entry": {"date": "2025-06-03T12:00:00"}}
PAIR = {"time_column": ["date", "clock"]}
CLOCKS = {
    "two cells": ("date,clock", "2025-06-03,12:00:{:06.3f}", PAIR),
    "day first": ("date,clock", "03/06/2025,12:00:{:06.3f}", PAIR),
    "month first": ("date,clock", "6/3/25,12:00:{:06.3f} PM", PAIR),
    "MATLAB's": ("time", "03-Jun-2025 12:00:{:06.3f}", {}),
    "SPICE's": ("time", "2025 JUN 03 12:00:{:06.3f}", {}),
    "in words": ("time", '"June 3, 2025 12:00:{:06.3f}"', {}),
    "dots": ("time", "03.06.2025 12:00:{:06.3f}", {}),
    "seconds of the day": ("date,clock [s]", "2025-06-03,4320{:.1f}", PAIR),
    "time of day": ("time", "12:00:{:06.3f}", {}),
    "Unix": ("time", "174895200{:.1f}", {"time_unit": "s since 1970-01-01"}),
    "GPS by name": ("GPST", "2025/06/03 12:00:{:06.3f}", {"time_column": "GPST"}, 18),
    "GPS by unit": ("time [GPST]", "2025-06-03T12:00:{:06.3f}", {}, 18),
    "GPS by cell": ("time", "2025-06-03 12:00:{:06.3f} GPS", {}, 18),
    "GPS by key": ("gps_time", "2025-06-03T12:00:{:06.3f}", {"time_column": "gps_time", "time_unit": "GPS"}, 18),
    "GPS week": (
        "date,clock [s]",
        "2369,2160{:04.1f}",
        PAIR | {"time_unit": "week since 1980-01-06 GPS"},
        18,
    ),
    "TAI": ("time_TAI", "2025-06-03T12:00:{:06.3f}", {"time_column": "time_TAI"}, 37),
    "TT": ("time (TT)", "2025-06-03T12:01:{:06.3f}", {}, 9.184),
}


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
def test_every_way_to_write_a_moment_gives_the_same_one(tmp_path, clock):
    heading, form, keys, ahead = (*clock, 0)[:4]
    rows = "".join(f"{form.format(time + ahead)},{value}\n" for time, value in zip(TIMES, VALUES, strict=True))
    case = with_barometer(tmp_path, f"{heading},pressure [Pa]\n{rows}", NOON, **keys)
    assert_allclose(pressures(case), np.column_stack([TIMES, VALUES]), atol=1e-6)
    assert case.doubts == []


def test_a_date_and_a_time_can_share_a_heading_among_spaces(tmp_path):
    rows = "".join(f"2025/06/03 12:00:{time + 18:06.3f}  {value}\n" for time, value in zip(TIMES, VALUES, strict=True))
    case = with_barometer(tmp_path, "% program : x\n%  GPST   pressure(Pa)\n" + rows, NOON, time_column="GPST")
    assert_allclose(pressures(case), np.column_stack([TIMES, VALUES]))


def test_a_receivers_gps_time_could_be_utc_and_is_a_doubt(tmp_path):
    case = with_barometer(tmp_path, "GPS time,pressure [Pa]\n2025-06-03 12:00:01,5\n", NOON, time_column="GPS time")
    assert "read as UTC; set static_pressure.time_unit" in case.doubts[0]


def test_a_workbook_keeps_microseconds_and_ignores_cells_that_are_only_formatted(tmp_path):
    book, noon = openpyxl.Workbook(), datetime.datetime(2025, 6, 3, 12)
    book.active.append(["time", "pressure [Pa]"])
    for time, value in zip(TIMES + 0.0004, VALUES, strict=True):
        book.active.append([noon + datetime.timedelta(seconds=time), value])
    book.active["XFD1"].number_format = book.active["A1000000"].number_format = "0.0"
    book.active["F3"] = "a note"
    book.save(tmp_path / "made.xlsx")
    case = with_barometer(tmp_path, (tmp_path / "made.xlsx").read_bytes(), NOON)
    assert_allclose(pressures(case), np.column_stack([TIMES + 0.0004, VALUES]), rtol=0, atol=2e-6)


def test_blanks_in_columns_of_fixed_width_stay_in_their_columns(tmp_path):
    lines = ["  time   temp  pressure  flag", "     s      C        Pa      "]
    lines += ["   0.0   15.0   85700.0     1", "   0.5          85701.0     1", "   1.0   15.0               1"]
    lines += ["   1.5   15.0   85703.0", "   2.0   15.0", "   2.5   15.0   85705.0     1"]
    case = with_barometer(tmp_path, "\n".join(lines) + "\n")
    assert_allclose(pressures(case), [[0, 85700], [0.5, 85701], [1.5, 85703], [2.5, 85705]])


def test_a_short_row_is_refused_where_nothing_shows_which_cell_it_lacks(tmp_path):
    with pytest.raises(recon.InputError, match="row 3: 2 cells"):
        with_barometer(tmp_path, "time[s] x pressure[Pa]\n0 1 2\n1 3\n2 1 4\n")


@pytest.mark.parametrize(
    ("heading", "keys"),
    [
        ("time [s],p[0],p[1]", {"column": "p[1]", "unit": "Pa"}),
        ("time [s],p[0] [Pa],p[1] [Pa]", {"column": "p[1]"}),
        ("time [s],p (hPa),p (Pa)", {"column": "p (Pa)"}),
        ("time [s],p (aft) (Pa),p (fore) (Pa)", {"column": "p (fore)"}),
        ("time [s],p [Pa],p [Pa]", {"column": "3"}),
        ("time [s],p [Pa],p [Pa]", {"column": "3", "time_column": "1"}),
        ("time [s]\tx\tpressure [Pa]", {}),
    ],
)
def test_a_column_goes_by_its_name_its_whole_heading_or_its_number(tmp_path, heading, keys):
    rows = "0,1,85700\n1,2,85701\n" if "," in heading else "0\t\t1\t85700\n1\t2\t85701\n"
    assert_allclose(pressures(with_barometer(tmp_path, f"{heading}\n{rows}", **keys)), [[0, 85700], [1, 85701]])


@pytest.mark.parametrize(
    "keys", [{"unit": "0.5 hPa - 3 kPa"}, {"unit": "Pa", "units": {"pressure": "50 Pa - 3000 Pa"}}]
)
def test_counts_have_a_scale_and_an_offset(tmp_path, keys):
    case = with_barometer(tmp_path, "time [s],pressure\n0,1774\n1,1775\n", **keys)
    assert_allclose(pressures(case)[:, 1], [85700, 85750])


def test_rows_that_end_in_a_carriage_return_count_towards_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 70)
    with pytest.raises(recon.InputError, match="over 70 rows"):
        with_barometer(tmp_path, "time [s],pressure [Pa]\r" + "not a row\r" * 80)


def test_a_second_table_in_one_file_is_named(tmp_path):
    block = "### Column 2 is {}\n" + "".join(f"{km}e3 {0.013 * np.exp(-km / 11):.5f}\n" for km in range(40))
    (tmp_path / "a.dat").write_text(block.format("Density") + block.format("Temperature"))
    (tmp_path / "list.toml").write_text(
        'format = 1\n[[profiles]]\nfile = "a.dat"\ncolumns = { altitude = "1", density = "2" }'
    )
    with pytest.raises(recon.InputError, match="several tables, and the second starts at row 43"):
        recon.fit_atmosphere(tmp_path / "list.toml")
