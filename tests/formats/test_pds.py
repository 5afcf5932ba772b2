"""What a label says of a value holds, wherever and however it says it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pad import pressures, with_barometer

import recon

EXPECTED = [[0, 85700], [2, 85900]]
TIME = {"NAME": "TIME", "DATA_TYPE": "ASCII_REAL", "START_BYTE": 1, "BYTES": 4, "UNIT": '"SECOND"'}
PRESSURE = {"NAME": "PRESSURE", "DATA_TYPE": "ASCII_REAL", "START_BYTE": 6, "BYTES": 8, "UNIT": '"PASCAL"'}
PACKED = {"SCALING_FACTOR": 100, "OFFSET": 60000}


def block(kind, keywords, inner=""):
    lines = "".join(f"{key} = {value}\r\n" for key, value in keywords.items())
    return f"OBJECT = {kind}\r\n{lines}{inner}END_OBJECT = {kind}\r\n"


def pds3(folder, data, inner, kind="TABLE", first=1, **keywords):
    size = len(data) // (2 + first)
    table = block(kind, {"INTERCHANGE_FORMAT": "ASCII", "ROWS": 3, "ROW_BYTES": size} | keywords, inner)
    head = f"PDS_VERSION_ID = PDS3\r\nRECORD_TYPE = FIXED_LENGTH\r\nRECORD_BYTES = {size}\r\n"
    head += f'^{kind} = ("B.TAB", {first})\r\n'
    (folder / "B.LBL").write_text(f"{head}{table}END\r\n", newline="")
    (folder / "B.TAB").write_bytes(data)


def records(special="-999", heading=""):
    return (heading + "".join(f"{n:4.1f},{cell:>8}\r\n" for n, cell in enumerate(["257", special, "259"]))).encode()


@pytest.mark.parametrize(
    ("keywords", "cell"),
    [
        ({"MISSING_CONSTANT": -999}, "-999.0"),
        ({"MISSING_CONSTANT": '"-999.0"'}, "-999"),
        ({"MISSING_CONSTANT": "-999 <PASCAL>"}, "-999"),
        ({"INVALID_CONSTANT": "1.0E32"}, "1.E+32"),
        ({"NOT_APPLICABLE_CONSTANT": "16#FF#"}, "255"),
        ({"NULL_CONSTANT": '"****"'}, "****"),
        ({"UNKNOWN_CONSTANT": "(-1, -2)"}, "-2"),
        ({"MISSING": -5}, "-5"),
        ({"HIGH_INSTR_SATURATION": 4095}, "4095"),
        ({"VALID_MINIMUM": 0, "VALID_MAXIMUM": 300}, "301"),
        ({"VALID_MINIMUM": 80000, "VALID_MAXIMUM": 90000}, "301"),
        ({}, "UNK"),
    ],
)
def test_a_pds3_special_value_is_missing_however_it_is_written(tmp_path, keywords, cell):
    pds3(tmp_path, records(cell), block("COLUMN", TIME) + block("COLUMN", PRESSURE | PACKED | keywords))
    assert_allclose(pressures(with_barometer(tmp_path, None, file="B.LBL")), EXPECTED)


@pytest.mark.parametrize("place", ["format file", "spreadsheet", "container", "out of order", "beside a heading"])
def test_pds3_keywords_hold_wherever_the_column_is_described(tmp_path, place):
    keywords, name = PRESSURE | PACKED | {"MISSING_CONSTANT": -999}, "B.LBL"
    first, second = block("COLUMN", TIME), block("COLUMN", keywords)
    if place == "format file":
        (tmp_path / "B.FMT").write_text(first + second, newline="")
        pds3(tmp_path, records(), "", **{"^STRUCTURE": '"B.FMT"'})
    elif place == "spreadsheet":
        fields = [{"FIELD_NUMBER": n} | each for n, each in enumerate([TIME, keywords], 1)]
        inner = "".join(block("FIELD", {k: v for k, v in each.items() if k != "START_BYTE"}) for each in fields)
        pds3(tmp_path, records(), inner, "SPREADSHEET", FIELD_DELIMITER='"COMMA"', FIELDS=2)
    elif place == "container":
        outer = {"NAME": "AIR", "START_BYTE": 6, "BYTES": 8, "REPETITIONS": 1}
        pds3(tmp_path, records(), first + block("CONTAINER", outer, block("COLUMN", keywords | {"START_BYTE": 1})))
    elif place == "out of order":
        pds3(tmp_path, records(), second + first)
    else:
        pds3(tmp_path, records(heading="TIME,PRESSURE\r\n"), first + second, first=2)
        name = "B.TAB"
    case = with_barometer(tmp_path, None, file=name)
    assert_allclose(pressures(case), EXPECTED)
    assert case.doubts == []


def test_a_label_applies_to_a_column_that_goes_by_the_files_own_heading(tmp_path):
    inner = block("COLUMN", TIME) + block("COLUMN", PRESSURE | PACKED | {"MISSING_CONSTANT": -999})
    pds3(tmp_path, records(heading="   t,       p\r\n"), inner, first=2)
    assert_allclose(pressures(with_barometer(tmp_path, None, file="B.TAB", time_column="t", column="p")), EXPECTED)


@pytest.mark.parametrize(
    ("kind", "stored", "special", "keywords"),
    [
        ("MSB_INTEGER", ">i2", -32768, {"MISSING_CONSTANT": "16#8000#"}),
        ("LSB_UNSIGNED_INTEGER", "<u2", 65535, {"MISSING_CONSTANT": 65535}),
        ("IEEE_REAL", ">f4", np.array(0xFF7FFFFB, "u4").view("f4"), {"MISSING_CONSTANT": "16#FF7FFFFB#"}),
        ("PC_REAL", "<f4", -999.9, {"MISSING_CONSTANT": -999.9}),
        ("MSB_UNSIGNED_INTEGER", ">u2", 7, {"MISSING_CONSTANT": 7, "BIT_MASK": "2#0000111111111111#"}),
    ],
)
def test_a_binary_column_is_scaled_without_wrapping(tmp_path, kind, stored, special, keywords):
    flags = 0x3000 * ("BIT_MASK" in keywords)
    data = np.array([(0, 857 + flags), (1, special), (2, 859 + flags)], [("t", ">f4"), ("p", stored)])
    own = {"DATA_TYPE": kind, "START_BYTE": 5, "BYTES": int(stored[-1]), "SCALING_FACTOR": 100} | keywords
    inner = block("COLUMN", TIME | {"DATA_TYPE": "IEEE_REAL"}) + block("COLUMN", PRESSURE | own)
    pds3(tmp_path, data.tobytes(), inner, INTERCHANGE_FORMAT="BINARY")
    assert_allclose(pressures(with_barometer(tmp_path, None, file="B.LBL")), EXPECTED)


def element(name, /, *inner, **children):
    return f"<{name}>{''.join(f'<{k}>{v}</{k}>' for k, v in children.items())}{''.join(inner)}</{name}>"


def pds4(folder, kind, data, types, constants, repetitions=0):
    size, length = len(data) // 3, {"Character": 8, "Binary": 2, "Delimited": 8}[kind]
    start = 5 + (kind == "Character")

    def field(name, place, length, data_type, *inner, **more):
        where = {} if kind == "Delimited" else {"field_location": place, "field_length": length}
        return element(f"Field_{kind}", *inner, name=name, data_type=data_type, **where, **more)

    packing = {"unit": "Pa", "scaling_factor": 100, "value_offset": 60000}
    special = element("Special_Constants", **constants)
    second = field("pressure", 1 if repetitions else start, length, types[1], special, **packing)
    if repetitions:
        where = {} if kind == "Delimited" else {"group_location": start, "group_length": length * repetitions}
        second = element(f"Group_Field_{kind}", second, repetitions=repetitions, fields=1, groups=0, **where)
    counts = {"fields": 2 - bool(repetitions), "groups": int(bool(repetitions)), "record_length": size}
    record = element(f"Record_{kind}", field("time", 1, 4, types[0], unit="s"), second, **counts)
    marks = {"record_delimiter": "Carriage-Return Line-Feed", "field_delimiter": "Comma"}
    table = element(f"Table_{kind}", record, offset=0, records=3, **({} if kind == "Binary" else marks))
    area = element("File_Area_Observational", element("File", file_name="B.TAB"), table)
    (folder / "B.xml").write_text(
        f'<Product_Observational xmlns="http://pds.nasa.gov/pds4/pds/v1">{area}</Product_Observational>'
    )
    (folder / "B.TAB").write_bytes(data)


@pytest.mark.parametrize("repetitions", [0, 1])
@pytest.mark.parametrize(
    ("kind", "cell", "constants"),
    [
        ("Character", "-999", {"missing_constant": "-999.0"}),
        ("Character", "4095", {"high_instrument_saturation": "4095"}),
        ("Character", "4095", {"valid_maximum": "4000"}),
        ("Delimited", "-999", {"error_constant": "-9.99e2"}),
        ("Delimited", "", {"missing_constant": "-999"}),
        ("Binary", -32768, {"missing_constant": "0x8000"}),
        ("Binary", -32767, {"low_representation_saturation": "16#8001#"}),
    ],
)
def test_pds4_keywords_hold_in_a_field_and_in_a_group(tmp_path, kind, cell, constants, repetitions):
    data, types = records(str(cell)).replace(b" " * 8 + b"\r", b"\r"), ("ASCII_Real", "ASCII_Integer")
    if kind == "Binary":
        data = np.array([(0, 257), (1, cell), (2, 259)], [("t", ">f4"), ("p", ">i2")]).tobytes()
        types = "IEEE754MSBSingle", "SignedMSB2"
    pds4(tmp_path, kind, data, types, constants, repetitions)
    case = with_barometer(tmp_path, None, file="B.xml", column="pressure_0" if repetitions else "pressure")
    assert_allclose(pressures(case), EXPECTED)


def test_each_repetition_of_a_pds4_group_is_a_column(tmp_path):
    data = np.array([(0, (1, 257)), (1, (1, -1)), (2, (1, 259))], [("t", ">f4"), ("p", ">i2", 2)]).tobytes()
    pds4(tmp_path, "Binary", data, ("IEEE754MSBSingle", "SignedMSB2"), {"missing_constant": -1}, 2)
    assert_allclose(pressures(with_barometer(tmp_path, None, file="B.xml", column="pressure_1")), EXPECTED)


def test_a_type_that_is_not_decoded_is_refused(tmp_path):
    pds3(
        tmp_path,
        records("258"),
        block("COLUMN", TIME) + block("COLUMN", PRESSURE | {"DATA_TYPE": "ASCII_NUMERIC_BASE16"}),
    )
    with pytest.raises(recon.InputError, match="ASCII_NUMERIC_BASE16, which is not read"):
        with_barometer(tmp_path, None, file="B.LBL")
