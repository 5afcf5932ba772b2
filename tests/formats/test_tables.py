import datetime

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from recon import InputError
from recon.formats import limits, text, units
from recon.formats.dates import Epoch, moment_of
from recon.formats.tables.columns import Request
from recon.formats.tables.formats import read_table
from recon.formats.tables.times import TimeReader

CLEAN = "time [s],pressure [hPa]\n0.5,1.25\n1.5,\n2.5,3.5\n"


def pressures(table, unit=None, fill=None):
    return table.numbers("pressure", "Pa", unit, "fads.unit", fill)


def read(folder, content):
    (folder / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(folder / "t.csv", Request(["time", "pressure"]))


@pytest.mark.parametrize(
    ("text", "target", "value"),
    [
        ("3396.2 km", "m", 3396200),
        ("2 g", "m/s^2", 19.6133),
        ("5 mg", "m/s^2", 0.04903325),
        ("2 g", "kg", 0.002),
        ("3600 deg/hour", "rad/s", np.pi / 180),
        ("2 rpm", "rad/s", 2 * np.pi / 30),
        ("1 kg/km3", "kg/m^3", 1e-9),
        ("1 kg m-3", "kg/m^3", 1),
        ("1 METER/SECOND**2", "m/s^2", 1),
        ("-20 degC", "K", 253.15),
        ("7 mb", "Pa", 700),
        ("1 psia", "Pa", 6894.757293),
        ("1 PSF", "Pa", 47.88025898),
        ("1 lbm/ft3", "kg/m^3", 16.01846337),
        ("90 dps", "rad/s", np.pi / 2),
        ("2 Gs", "m/s^2", 19.6133),
        ("20 deg C", "K", 293.15),
        ("32 °F", "K", 273.15),
    ],
)
def test_quantities_convert_to_si(text, target, value):
    assert units.quantity(text, target) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "target", "message"),
    [
        (5, "m", "needs a number and its unit"),
        ("5", "rad", "needs a number and its unit"),
        ("5 kg", "m", "wrong kind of unit"),
        ("5 Hz", "rad/s", "wrong kind of unit"),
        ("5 blorps", "m", "not a known unit"),
        ("1,5 m", "m", "comma"),
        ("1e999 m", "m", "too large"),
        ("1 m**9**9**9", "m", "not a known unit"),
    ],
)
def test_a_bad_quantity_is_refused_with_its_cause(text, target, message):
    with pytest.raises(ValueError, match=message):
        units.quantity(text, target)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",\n", ",NaN\n").replace(",", "   "),
        CLEAN.replace("1.25", "0.125D+01"),
        'time [s],pressure [mPa]\n0.5,"125,000.0"\n1.5,\n2.5,"350,000.0"',
        "time [s];pressure [mPa]\n0,5;125.000,0\n1,5;\n2,5;350\xa0000,0",
        CLEAN.replace("time", "TIME").replace("pressure", "Pressure"),
        CLEAN.replace("[", "(").replace("]", ")"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        ("Température, vol 3\n\n# logged on board\n" + CLEAN + "\n,\n").encode("cp1252"),
        "time,pressure\ns,hPa\n0.5,1.25\n1.5,\n2.5,3.5",
        '"time [s]","pressure [hPa]",note\n"0.5","1.25","a, b"\n1.5,#N/A,\n2.5,3.5,\n',
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    table = read(tmp_path, content)
    assert_allclose(table.numbers("time", "s", None, "", None), [0.5, 1.5, 2.5])
    assert_allclose(pressures(table), [125, np.nan, 350])


def test_the_case_can_override_a_unit_and_name_a_fill_value(tmp_path):
    assert_allclose(pressures(read(tmp_path, CLEAN), "kPa", 3.5), [1250, np.nan, np.nan])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("3.5", "3.5x"), r"t.csv, row 4: '3.5x' in column 'pressure' is not a number"),
        (CLEAN.replace("3.5", "inf"), "row 4: column 'pressure' is infinite"),
        (CLEAN.replace("3.5", "3,5"), "row 4: 3 cells, where the header has 2"),
        (CLEAN.replace("2.5,3.5", "2."), "row 4: 1 cells"),
        (CLEAN.replace(" [hPa]", ""), "has no unit.*fads.unit"),
        (CLEAN.replace("hPa", "m"), "wrong kind of unit"),
        (CLEAN.replace("pressure", "presure"), "did you mean 'presure'"),
        ("time [s];pressure [Pa]\n1;1,250\n2;2,500\n", "decimal"),
        ("time [s],pressure [Pa],pressure [Pa]\n1,2,3\n", "2 columns are named"),
        ("time [s],pressure [Pa]\n", "no rows of data"),
        ("", "no rows of data"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_bad_table_is_refused_with_its_row(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        pressures(read(tmp_path, content))


PDS3 = """PDS_VERSION_ID = PDS3
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = 13
FILE_RECORDS = 3
^TABLE = "T.TAB"
OBJECT = TABLE
  INTERCHANGE_FORMAT = ASCII
  ROWS = 3
  COLUMNS = 2
  ROW_BYTES = 13
  OBJECT = COLUMN
    NAME = TIME
    DATA_TYPE = ASCII_REAL
    START_BYTE = 1
    BYTES = 4
    UNIT = "SECOND"
  END_OBJECT = COLUMN
  OBJECT = COLUMN
    NAME = PRESSURE
    DATA_TYPE = ASCII_INTEGER
    START_BYTE = 6
    BYTES = 6
    UNIT = "MILLIBAR"
    SCALING_FACTOR = 0.01
    OFFSET = 1
    MISSING_CONSTANT = -999
  END_OBJECT = COLUMN
END_OBJECT = TABLE
END
"""
PDS4 = """<?xml version="1.0" encoding="UTF-8"?>
<Product_Observational xmlns="http://pds.nasa.gov/pds4/pds/v1">
<Identification_Area><logical_identifier>urn:example:test</logical_identifier></Identification_Area>
<File_Area_Observational><File><file_name>T.TAB</file_name></File>
<Table_Character><offset unit="byte">0</offset><records>3</records>
<record_delimiter>Carriage-Return Line-Feed</record_delimiter>
<Record_Character><fields>2</fields><groups>0</groups><record_length unit="byte">13</record_length>
<Field_Character><name>time</name><field_number>1</field_number><field_location unit="byte">1</field_location>
<data_type>ASCII_Real</data_type><field_length unit="byte">4</field_length><unit>s</unit></Field_Character>
<Field_Character><name>pressure</name><field_number>2</field_number><field_location unit="byte">6</field_location>
<data_type>ASCII_Integer</data_type><field_length unit="byte">6</field_length><unit>hPa</unit>
<scaling_factor>0.01</scaling_factor><value_offset>1</value_offset>
<Special_Constants><missing_constant>-999</missing_constant></Special_Constants></Field_Character>
</Record_Character></Table_Character></File_Area_Observational></Product_Observational>
"""
RECORDS = b" 0.5,    25\r\n 1.5,  -999\r\n 2.5,   250\r\n"


@pytest.mark.parametrize(("name", "label"), [("T.LBL", PDS3), ("T.xml", PDS4)], ids=["PDS3", "PDS4"])
def test_a_pds_label_gives_units_scaling_and_missing_values(tmp_path, name, label):
    (tmp_path / name).write_text(label)
    (tmp_path / "T.TAB").write_bytes(RECORDS)
    table = read_table(tmp_path / name, Request(["time", "pressure"]))
    assert_allclose(pressures(table), [125, np.nan, 350])
    assert [file.name for file in table.data_files] == ["T.TAB"]


def test_a_fill_value_is_found_in_a_single_precision_binary_column(tmp_path):
    label = PDS3.replace("= ASCII\n", "= BINARY\n").replace("ASCII_REAL", "IEEE_REAL").replace("= 13", "= 8")
    label = (
        label.replace("ASCII_INTEGER", "IEEE_REAL").replace("BYTE = 6", "BYTE = 5").replace("BYTES = 6", "BYTES = 4")
    )
    (tmp_path / "T.LBL").write_text(label.replace("-999", "-999.9"))
    (tmp_path / "T.TAB").write_bytes(np.array([0.5, 25, 1.5, -999.9, 2.5, 250], ">f4").tobytes())
    assert_allclose(pressures(read_table(tmp_path / "T.LBL", Request(["time", "pressure"]))), [125, np.nan, 350])


@pytest.mark.parametrize(("records", "message"), [(None, "beside the label"), (RECORDS[:26], "cut short")])
def test_a_pds_label_without_all_its_data_is_refused(tmp_path, records, message):
    (tmp_path / "T.LBL").write_text(PDS3)
    if records:
        (tmp_path / "T.TAB").write_bytes(records)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "T.LBL", Request(["time", "pressure"]))


def test_a_pds4_table_is_read_despite_a_point_in_an_integer_and_an_offset_counted_from_one(tmp_path):
    (tmp_path / "T.xml").write_text(PDS4.replace(">0</offset>", ">1</offset>"))
    (tmp_path / "T.TAB").write_bytes(RECORDS.replace(b"    25", b"25.000"))
    assert_allclose(pressures(read_table(tmp_path / "T.TAB", Request(["time", "pressure"]))), [125, np.nan, 350])


def test_a_table_without_a_header_has_numbered_columns(tmp_path):
    (tmp_path / "t.txt").write_text("Logger 7\n0.5 7 0.125+002\n1.5 7 0.350+001\n")
    assert_allclose(
        read_table(tmp_path / "t.txt", Request(["1", "3"])).numbers("3", "Pa", "hPa", "", None), [1250, 350]
    )


def test_two_units_for_one_column_are_a_doubt(tmp_path):
    assert read(tmp_path, "time [s],pressure [hPa]\nseconds,Pa\n1,2\n").doubts == [
        "pressure is headed 'hPa', and then 'Pa'; the first counts; or set unit"
    ]


def test_a_long_table_reads_the_same_across_its_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 64)
    rows = [f"{n};{n if n < 30 else f'{n},5'}\n" for n in range(60)]
    table = read(tmp_path, "time [s];pressure [Pa]\n" + "".join(rows) + "# end\n60;x\n")
    assert TimeReader(table, None, "", None).read("time").tolist() == list(range(61))
    with pytest.raises(InputError, match="row 63: 'x'"):
        pressures(table)


def test_a_file_beyond_the_limits_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 10**6)  # sparse
    with pytest.raises(InputError, match="holds 4,001 MB, and the limit is 4,000 MB"):
        read_table(tmp_path / "huge.csv", Request(["time"]))
    (tmp_path / "T.LBL").write_text(PDS3.replace("ROWS = 3", "ROWS = 50000000"))
    with pytest.raises(InputError, match="over 40,000,000 rows"):
        read_table(tmp_path / "T.LBL", Request(["time"]))
    monkeypatch.setattr(limits, "MOST_ROWS", 3)
    with pytest.raises(InputError, match="over 3 rows"):
        read(tmp_path, CLEAN + "bad row\n")


def test_a_workbook_gives_its_dates_and_asks_which_sheet(tmp_path):
    book = openpyxl.Workbook()
    for sheet, value in ((book.active, 1.5), (book.create_sheet("Second"), "#DIV/0!")):
        sheet.append(["time", "pressure [hPa]"])
        sheet.append([datetime.datetime(2012, 8, 6, 5, 10, 46, 250000), value])
    book.save(path := tmp_path / "t.xlsx")
    with pytest.raises(InputError, match=r"both have the columns; set fads.sheet"):
        read_table(path, Request(["time", "pressure"], "fads", sheet=None))
    with pytest.raises(InputError, match="row 2: '#DIV/0!'"):
        pressures(read_table(path, Request(["time", "pressure"], "fads", sheet="Second")))
    table = read_table(path, Request(["time", "pressure"], "fads", sheet="Sheet"))
    assert TimeReader(table, None, "", Epoch(moment_of("2012-08-06T05:10:00"), 0.0)).read("time").tolist() == [46.25]
    assert pressures(table).tolist() == [150]


def test_each_table_of_a_pds4_label_has_its_own_units(tmp_path):
    first = PDS4[PDS4.index("<Table_Character>") : PDS4.index("</File_Area")]
    second = first.replace(">0</offset>", ">39</offset>").replace("hPa", "kPa").replace(">time<", ">height<")
    (tmp_path / "T.xml").write_text(PDS4.replace(first, first + second))
    (tmp_path / "T.TAB").write_bytes(2 * RECORDS)
    for key, unit in (("time", 100), ("height", 1000)):
        found = read_table(tmp_path / "T.xml", Request([key, "pressure"])).numbers("pressure", "Pa", None, "", None)
        assert_allclose(found, [1.25 * unit, np.nan, 3.5 * unit])


def test_a_stated_decimal_point_makes_a_comma_a_thousands_mark(tmp_path):
    (tmp_path / "t.csv").write_text("time [s];pressure [Pa]\n0.5;1,250\n1.5;350\n")
    table = read_table(tmp_path / "t.csv", Request(["time", "pressure"], decimal="."))
    assert_allclose(table.numbers("pressure", "Pa", None, "", None), [1250, 350])


@pytest.mark.parametrize(("fill", "first"), [(-9999, np.nan), (-1, -1), (0, 0)])
def test_a_fill_value_is_a_missing_time_only_far_from_the_others(tmp_path, fill, first):
    (tmp_path / "t.csv").write_text(f"time [s],pressure [Pa]\n{fill},1\n1,2\n9,3\n")
    assert_allclose(
        TimeReader(read_table(tmp_path / "t.csv", Request(["time"])), None, "", None, fill).read("time"), [first, 1, 9]
    )
