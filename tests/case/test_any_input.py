"""Seeded properties: any text gives a table or a case, or else one line that says why not.

Long runs of one piece find what takes a time that grows faster than its length: it would not finish at all.
"""

import numpy as np
import pytest
from pad import with_barometer, write_pad

import recon

TABLE = [
    *"0123456789" * 3,
    *',,,;\t|   \n\n\n\r"[]()#%.:-+eE/T\0\x1a\xff\u200b\u2212',
    "time",
    "pressure",
    "[s]",
    "[Pa]",
]
TABLE += ["nan", "2025-06-03", "12:00:01", "1/2:3", " since ", "GPST", "1e400", "0,5", "\n1,2\n", "\n# column 2\n"]
CASE = [
    *"[]{}=.,\"'\\#\n ",
    "a",
    "1",
    "1e400",
    '"""',
    "'''",
    "true",
    "format",
    "imu",
    "file",
    "2025-06-03",
    "where",
    "m",
]
KEYS = [
    {},
    {"time_column": "1", "column": "2", "time_unit": "s", "unit": "Pa"},
    {"time_column": ["1", "2"], "column": "3", "unit": "Pa"},
    {"where": {"1": [1, "a"]}},
    {"where": {"1": 1}, "time_column": "2", "column": "3", "time_unit": "s", "unit": "Pa", "decimal": ","},
]


def damaged(text, pieces, random):
    for _ in range(random.integers(1, 5)):
        piece = "".join(pieces[each] for each in random.integers(len(pieces), size=random.integers(1, 6)))
        place = random.integers(len(text) + 1)
        text = text[:place] + piece * random.choice([1, 1, 1, 9, 30_000]) + text[place + random.choice([0, 0, 3, 60]) :]
    return text


def loads_or_explains(load):
    try:
        case = load()
    except recon.InputError as error:
        message = str(error)
    else:
        assert all(np.isfinite(samples.time).all() for samples in case.samples.values())
        return
    assert "\n" not in message
    assert len(message) < 2000


@pytest.mark.parametrize("seed", range(10))
def test_any_text_is_a_table_or_one_error(tmp_path, seed):
    random = np.random.default_rng(seed)
    for _ in range(20):
        mark, clock = random.choice([",", ";", "\t", "   "]), random.choice(["{}", "2025-06-03 12:00:0{}"])
        rows = [["time [s]", "pressure [Pa]", "x"], *([clock.format(n), "85700.5", "1"] for n in range(6))]
        text = damaged("\n".join(map(mark.join, rows)), TABLE, random).encode(random.choice(["utf-8", "utf-16"]))
        dated, keys = {"entry": {"date": "2025-06-03T12:00:00"}}, KEYS[random.integers(len(KEYS))]
        loads_or_explains(lambda: with_barometer(tmp_path, text, dated, **keys))  # noqa: B023


@pytest.mark.parametrize("seed", range(5))
def test_any_text_is_a_case_or_one_error(tmp_path, seed):
    random, path = np.random.default_rng(seed), write_pad(tmp_path, {}) / "case.toml"
    sound = path.read_text()
    for _ in range(60):
        path.write_text(damaged(sound, CASE, random))
        loads_or_explains(lambda: recon.load_case(path))


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"a = b"', " 'a' "])
def test_a_key_of_very_many_parts_is_refused(tmp_path, form, part):
    (tmp_path / "case.toml").write_text(form.format(".".join([part] * 20_000)))
    with pytest.raises(recon.InputError, match="over 32 dotted parts"):
        recon.load_case(tmp_path)
