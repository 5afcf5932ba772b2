"""Seeded properties: how a file is saved changes nothing, and no damage to one ends in a traceback."""

import re
import shutil
import tomllib

import numpy as np
import pytest
import tomlkit
from dialects import ENTRY_DATE, save_again
from instruments import Flown
from numpy.testing import assert_allclose
from support import edit, rewrite

import recon

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ODD_VALUES = [0, -1, 1e308, 10**30, True, "", "x", "0 m", "-1 s", "1e29 deg", "1e-300 m", [], {}, ["x"], "2004-01-04"]
ODD_TEXT = [b"", b"\0", b'"', b",", b"\n", b"-9999", b"1e999", b"1e300", b"nan", b"\xff\xfe", b"[", b"2004-01-04", b"#"]


@pytest.fixture(scope="module")
def small(simulated, tmp_path_factory):
    """A few seconds of a flight, with a blank cell."""
    folder = shutil.copytree(simulated("ballistic"), tmp_path_factory.mktemp("small") / "case")
    for name in ("imu", "truth"):
        rewrite(folder / f"{name}.csv", lambda table: table[table.time <= 6])
    rewrite(folder / "fads.csv", lambda table: table[:20].assign(time=np.arange(20) / 4, p3=table.p3[:20].drop(5)))
    return edit(folder, {"altimeter": None, "entry.date": ENTRY_DATE.isoformat()})


@pytest.mark.parametrize("seed", range(60))
def test_units_row_order_and_dialect_do_not_change_the_samples(small, tmp_path, seed):
    folder, clean, random = (
        shutil.copytree(small, tmp_path / "case"),
        recon.load_case(small),
        np.random.default_rng(seed),
    )
    for sensor in ("imu", "fads"):
        save_again(folder / f"{sensor}.csv", random)
    case = recon.load_case(folder)
    for sensor in ("imu", "fads"):
        assert_allclose(case.table(sensor), clean.table(sensor), rtol=1e-13, atol=1e-13)
    assert case.doubts == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_nor_do_they_change_the_result(ballistic, seed):
    edit(ballistic, {"entry.date": ENTRY_DATE.isoformat()})
    clean, random = recon.reconstruct(recon.load_case(ballistic)), np.random.default_rng(seed)
    for sensor in ("imu", "fads", "altimeter"):
        save_again(ballistic / f"{sensor}.csv", random)
    result = recon.reconstruct(recon.load_case(ballistic))
    for name in ("radius", "density", "angle_of_attack"):
        assert (np.abs(result[name].values - clean[name].values) < 1e-3 * clean[f"{name}_sigma"].values).all(), name


def mangle_bytes(path, random):
    data = bytearray(path.read_bytes())
    for _ in range(random.integers(1, 4)):
        start = random.integers(min(len(data), random.choice([150, 10**6])) + 1)
        data[start : start + random.choice([0, 1, 8, 300, 10**6], p=[0.3, 0.3, 0.25, 0.1, 0.05])] = ODD_TEXT[
            random.integers(len(ODD_TEXT))
        ]
    path.write_bytes(data)


def mangle_setting(path, random):
    document = tomllib.loads(path.read_text("utf-8"))

    def places(node):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            yield node, key
            yield from places(value) if isinstance(value, dict | list) else ()

    node, key = (found := list(places(document)))[random.integers(len(found))]
    if (draw := random.random()) < 0.2:
        del node[key]
    elif draw < 0.6 and isinstance(node[key], str):
        node[key] = re.sub(r"^[-\d.e]+(?= )", random.choice(["0", "-3", "1e-200", "1e12", "1e25"]), node[key])
    else:
        node[key] = ODD_VALUES[random.integers(len(ODD_VALUES))]
    path.write_text(tomlkit.dumps(document), "utf-8")


def survives(source, folder, seed, action):
    """Anything but the product's own errors, which name a file, fails the test."""
    random, folder = np.random.default_rng(seed), shutil.copytree(source, folder)
    kind, tables = random.integers(5), sorted(set(folder.glob("*.csv")) - {folder / "truth.csv"})
    if kind < 2:
        mangle_setting(folder / "case.toml", random)
    elif kind == 4:
        save_again(folder / "imu.csv", random)
        mangle_bytes(folder / "imu.csv", random)
    else:
        mangle_bytes(folder / "case.toml" if kind == 2 else tables[random.integers(len(tables))], random)
    try:
        action(recon.load_case(folder))
    except (recon.InputError, recon.ComputationError) as error:
        message = str(error)
    else:
        return True
    assert str(folder) in message
    return False


def test_a_mangled_case_or_table_is_checked_or_refused_by_name(small, tmp_path):
    folder = shutil.copytree(small, tmp_path / "case")
    flown = Flown(folder)
    flown.gnss()
    flown.quaternions("j2000")
    flown.fixes()
    accepted = [survives(folder, tmp_path / str(seed), seed, recon.check) for seed in range(300)]
    assert 10 < sum(accepted) < 200


@pytest.mark.slow
def test_one_that_is_accepted_is_reconstructed_or_fails_by_name(small, tmp_path):
    shapes = recon.load_case(small)

    def reconstruct(case):
        if case.aerodynamics and case.aerodynamics.table.shape == shapes.aerodynamics.table.shape:  # to spare compiling
            recon.save(recon.reconstruct(case), case.path.parent / "out", report=False)

    edit(folder := shutil.copytree(small, tmp_path / "case"), {"fads.unit": "0.0001 Pa"})
    assert any([survives(folder, tmp_path / str(seed), seed, reconstruct) for seed in range(1000, 1100)])  # noqa: C419
