"""Tables in netCDF, HDF5, MATLAB and Parquet files, and in DataFrames."""

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose
from pad import imu_table, pressures, with_barometer, write_pad
from scipy.io import savemat

import recon

TIME, PRESSURE = np.arange(5.0), 85700 + np.arange(5.0)
EXPECTED, SI = np.column_stack([TIME, PRESSURE]), {"time_unit": "s", "unit": "Pa"}


def netcdf(path, form="NETCDF4", length=5, **time_attributes):
    with netCDF4.Dataset(path, "w", format=form) as dataset:
        dataset.createDimension("time", length)
        time, pressure = dataset.createVariable("time", "f8", "time"), dataset.createVariable("pressure", "i2", "time")
        time[:], pressure[:] = TIME, np.arange(5) + 857
        time.setncatts({"units": "s"} | time_attributes)
        pressure.setncatts({"units": "Pa", "scale_factor": np.int16(100)})
    return path.read_bytes()


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("length", [5, None])
def test_a_netcdf_file_is_read_whole_or_not_at_all(tmp_path, form, length):
    whole = netcdf(tmp_path / "made.nc", form, length)
    assert_allclose(pressures(with_barometer(tmp_path, whole))[:, 1], 85700 + 100 * TIME)
    for cut in (3, 20, len(whole) - 30):
        with pytest.raises(recon.InputError, match=r"cut short|cannot be read as"):
            with_barometer(tmp_path, whole[:-cut])


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"units": "seconds since 2016-12-31 23:59:58"}, [0, 1, 3, 4, 5]),
        ({"units": "seconds since 2016-12-31 23:59:58", "calendar": "utc"}, TIME),
        ({"units": "seconds since 2016-12-31 23:59:58", "units_metadata": "leap_seconds: utc"}, TIME),
        ({"units": "seconds since 2017-01-01 00:00:35", "calendar": "tai"}, TIME + 1),
    ],
)
def test_each_calendar_keeps_its_origin_and_its_leap_second(tmp_path, attributes, expected):
    case = with_barometer(tmp_path, netcdf(tmp_path / "t.nc", **attributes), {"entry": {"date": "2016-12-31T23:59:58"}})
    assert_allclose(pressures(case)[:, 0], expected, atol=1e-9)


def test_hdf5_gives_groups_records_units_and_packing(tmp_path):
    with h5py.File(tmp_path / "baro.dat", "w") as file:
        file["imu/time"], file["air/time"], file["air/p"] = np.arange(9.0), TIME, np.arange(5, dtype=">i2")
        file["air/time"].attrs["units"] = "s"
        file["air/p"].attrs.update({"unit": np.bytes_("hPa"), "scale_factor": 0.01, "add_offset": 857, "_FillValue": 4})
        file["log"] = np.array([(t, (0, p)) for t, p in EXPECTED], [("t [s]", "f8"), ("ports", "f8", 2)])
    assert_allclose(pressures(with_barometer(tmp_path, None, time_column="air/time", column="p")), EXPECTED[:4])
    assert_allclose(pressures(with_barometer(tmp_path, None, time_column="t", column="ports_1", unit="Pa")), EXPECTED)
    with pytest.raises(
        recon.InputError, match="2 columns are named 'time'; choose one by its whole heading, such as 'air/"
    ):
        with_barometer(tmp_path, None, column="p")


@pytest.mark.parametrize(
    ("contents", "keys"),
    [
        ({"time": TIME, "pressure": PRESSURE[:, None], "note": "a flight", "gain": 2.0}, {}),
        ({"log": {"time": TIME, "air": {"pressure": PRESSURE}}}, {"column": "log.air.pressure"}),
        ({"log": np.array([tuple(row) for row in EXPECTED], [("time", "O"), ("pressure", "O")])}, {}),
        ({"data": EXPECTED}, {"time_column": "data_0", "column": "data_1"}),
        ({"data": EXPECTED}, {"time_column": "1", "column": "2"}),
    ],
)
def test_matlab_gives_vectors_structures_and_matrices(tmp_path, contents, keys):
    savemat(tmp_path / "baro.mat", contents, do_compression=True)
    assert_allclose(pressures(with_barometer(tmp_path, None, file="baro.mat", **SI, **keys)), EXPECTED)


def test_matlabs_newer_files_are_hdf5_after_a_heading(tmp_path):
    with h5py.File(tmp_path / "baro.dat", "w", userblock_size=512) as file:
        for name, values in (("time", TIME), ("pressure", PRESSURE)):
            file.create_dataset(f"log/{name}", data=values[None]).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "baro.dat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_allclose(pressures(with_barometer(tmp_path, None, column="log.pressure", **SI)), EXPECTED)


def test_parquet_gives_dates_units_lists_and_chosen_rows(tmp_path):
    moments = pd.Timestamp("2025-06-03 14:00+02:00") + pd.to_timedelta(TIME, "s")
    table = pa.table({"time": moments, "p": [[0, each / 100] for each in PRESSURE], "ok": [True] * 4 + [False]})
    pq.write_table(
        table.cast(table.schema.set(1, table.field(1).with_metadata({"unit": "hPa"}))), tmp_path / "baro.dat"
    )
    case = with_barometer(tmp_path, None, {"entry": {"date": "2025-06-03T12:00"}}, column="p_1", where={"ok": True})
    assert_allclose(pressures(case), EXPECTED[:4])


def test_dataframes_stand_for_files_by_section_or_by_name(tmp_path):
    folder = write_pad(tmp_path, {"static_pressure": {"noise": "5 Pa"}})
    (folder / "imu.csv").unlink()
    air = pd.DataFrame({"pressure": pd.array([*PRESSURE[:4], None], "Float64")}, pd.to_timedelta(TIME, "s"))
    air.attrs["units"], tables = {"pressure": "Pa"}, {"imu.csv": imu_table()}
    case = recon.load_case(folder, tables=tables | {"static_pressure": air})
    assert_allclose(pressures(case), EXPECTED[:4])
    assert_allclose(case.table("imu")["ax"], imu_table()["ax [m/s^2]"])
    assert case.hashes != recon.load_case(folder, tables=tables | {"static_pressure": air * 2}).hashes
    with pytest.raises(recon.InputError, match="has no table 'fads'"):
        recon.load_case(folder, tables=tables | {"static_pressure": air, "fads": air})
    with pytest.raises(recon.InputError, match="must give a DataFrame"):
        recon.load_case(folder, tables={"imu": "imu.csv"})
