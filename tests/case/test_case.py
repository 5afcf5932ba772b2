import hashlib
import ntpath

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import edit, rewrite

import recon


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vehicle.refrence_area": "5 m^2"}, "vehicle.refrence_area: unknown key; did you mean 'reference_area'"),
        ({"vehicle.reference_area": None}, "vehicle.reference_area: this key is required"),
        ({"vehicle.reference_area": 5.5}, "vehicle.reference_area: needs a number and its unit"),
        ({"vehicle.reference_area": "5 m"}, "vehicle.reference_area: 'm' is the wrong kind of unit"),
        ({"vehicle.reference_area": "-5 m^2"}, "vehicle.reference_area: must be greater than zero"),
        ({"vehicle.mass": "800 kg"}, "vehicle.mass: give either mass or mass_table"),
        ({"format": 3, "novelty": 1}, "format: this version of edl-recon reads format 1 and 2, not 3"),
        ({"planet.name": "mras"}, "planet.name: .*did you mean 'mars'"),
        ({"entry.radius.value": "125 km"}, "entry.radius: 125 km is not near Mars"),
        ({"entry.latitude.value": "100 deg"}, "entry.latitude: must lie between -90 and 90"),
        ({"entry.speed.sigma": "-1 m/s"}, "entry.speed.sigma: must not be negative"),
        ({"entry.yaw": None}, "entry.yaw: required"),
        ({"entry.time": "-30 s"}, "entry.time: is before the first IMU sample"),
        ({"entry.end_time": "1 hour"}, "entry.end_time: is after the last IMU sample"),
        ({"imu.rate": "100 Hz"}, "imu.rate: is 100 Hz, but the samples come at 25 Hz"),
        ({"imu.kind": "rate"}, "imu.kind: should be 'rates', 'increments' or 'axial'"),
        ({"imu.accelerometer.noise": "0 m/s^2"}, "imu.accelerometer.noise: must be greater than zero"),
        ({"imu.accelerometer.columns": ["ax", "ax", "az"]}, "imu: column 'ax' is named twice"),
        ({"imu.file": "absent.csv"}, "imu.file: .*absent.csv: cannot be read"),
        ({"fads.relative_noise": 3}, "fads.relative_noise: must be a fraction"),
        ({"fads.relative_noise": float("nan")}, "fads.relative_noise: must be a finite number"),
        ({"fads.clock_offset": "1 day"}, "fads.file: its times run from .*fads.clock_offset"),
        ({"fads.ports": [{"column": "p1", "cone": "1 deg"}]}, r"fads.ports\[1\].clock: this key is required"),
        ({"aerodynamics.axial_relative_sigma.mach": [10, 5]}, "aerodynamics.axial_relative_sigma.mach: .*increasing"),
    ],
)
def test_a_bad_key_is_named_with_its_file(ballistic, changes, message):
    with pytest.raises(recon.InputError, match=f"case.toml: {message}"):
        recon.load_case(edit(ballistic, changes))


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("aero.csv", lambda table: table.drop(index=40), "aero.csv: there is no row for Mach 0.6 at 9 deg"),
        ("aero.csv", lambda table: table.assign(axial_coefficient=-1), "aero.csv, row 2: axial_coefficient must be"),
        ("imu.csv", lambda table: table.assign(wy=np.nan), "imu.csv: column 'wy' has no values"),
        ("mass.csv", lambda table: table.assign(mass=0), "mass.csv, row 2: mass must be greater than zero"),
    ],
)
def test_a_bad_row_is_named_with_its_file(ballistic, file, change, message):
    rewrite(ballistic / file, change)
    with pytest.raises(recon.InputError, match=message):
        recon.load_case(ballistic)


def test_broken_toml_is_refused_with_its_line(tmp_path):
    (tmp_path / "case.toml").write_text('format = 1\nname = "open\n')
    with pytest.raises(recon.InputError, match=r"not valid TOML.*line 2"):
        recon.load_case(tmp_path)


def test_a_case_in_a_legacy_code_page_is_refused_and_not_garbled(ballistic):
    text = edit(ballistic, {"name": "火星"}).joinpath("case.toml").read_text("utf-8")
    (ballistic / "case.toml").write_bytes(text.replace(" = ", "\xa0= ").encode("utf-16"))
    assert recon.load_case(ballistic).name == "火星"
    (ballistic / "case.toml").write_bytes(text.encode("gbk"))
    with pytest.raises(recon.InputError, match=r"case.toml, line 2: .*save it as UTF-8"):
        recon.load_case(ballistic)


def test_order_repeats_units_and_clock_offsets_do_not_change_the_samples(ballistic):
    clean = recon.load_case(ballistic).samples["fads"]

    def spoil(table):
        table = table.assign(time=table.time - 7, **{f"p{n}": table[f"p{n}"] / 100 for n in range(1, 8)})
        return pd.concat([table, table[:9]]).sample(frac=1, random_state=0)

    rewrite(ballistic / "fads.csv", spoil)
    read = recon.load_case(edit(ballistic, {"fads.unit": "hPa", "fads.clock_offset": "7 s"})).samples["fads"]
    assert_allclose(read.time, clean.time, rtol=1e-12)
    assert_allclose(read.values, clean.values, rtol=1e-12)


def test_a_prior_of_density_alone_gets_its_hydrostatic_temperature(ballistic):
    height = np.arange(0, 131e3, 2e3)
    fall = 4.282837e13 * (1 / 3396200 - 1 / (3396200 + height)) / (191 * 180)
    pd.DataFrame({"altitude [m]": height, "density [kg/m^3]": 0.02 * np.exp(-fall)}).to_csv(ballistic / "air.csv")
    case = recon.load_case(edit(ballistic, {"atmosphere.file": "air.csv", "planet.gas_constant": "191 J/(kg*K)"}))
    assert_allclose(np.exp(case.atmosphere.log_temperature[height < 90e3]), 180, rtol=1e-3)


def test_a_case_gives_its_tables_and_settings_in_si(ballistic):
    case = recon.load_case(edit(ballistic, {"fads.unit": "kPa"}))
    assert_allclose(case.table("fads"), pd.read_csv(ballistic / "fads.csv") * ([1] + [1000] * 7))
    assert case.setting("entry.latitude.sigma") == pytest.approx(np.radians(0.04))
    assert case.setting("planet.gravitational_parameter") == pytest.approx(4.2828e13, rel=1e-4)
    with pytest.raises(recon.InputError, match="did you mean 'sigma'"):
        case.setting("entry.latitude.sgima")


def test_every_file_read_is_hashed(ballistic):
    inputs = [path for path in ballistic.iterdir() if path.name != "truth.csv"]
    assert recon.load_case(ballistic).hashes == {p.name: hashlib.sha256(p.read_bytes()).hexdigest() for p in inputs}


def test_data_on_another_drive_is_recorded_by_its_whole_path(ballistic, monkeypatch):
    monkeypatch.setattr("os.path.relpath", lambda path, start: ntpath.relpath("D:/data", "C:/case"))
    assert (ballistic / "imu.csv").as_posix() in recon.load_case(ballistic).hashes
