"""What a case leaves out, and the keys for a vehicle as it is built."""

import numpy as np
import pytest
from support import edit

import recon

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TYPICAL = {
    "imu.alignment_sigma": np.radians(0.1),
    "fads.clock_sigma": 0.05,
    "fads.lag.sigma": 0.05,
    "fads.angle_sigma": np.radians(0.1),
    "aerodynamics.normal_offset_sigma": 0.003,
    "vehicle.mass_relative_sigma": 0.002,
    "altimeter.terrain_slope_sigma": 0.03,
    "planet.gravity_sigma": 1e-3,
    "atmosphere.vertical_wind_sigma": 1.5,
    "atmosphere.turbulence_sigma": 1.0,
}


def test_an_error_that_is_left_out_is_zero_in_format_1_and_typical_in_format_2(ballistic):
    first, second = recon.load_case(ballistic), recon.load_case(edit(ballistic, {"format": 2}))
    assert {key: first.setting(key) for key in TYPICAL} == dict.fromkeys(TYPICAL, 0)
    assert {key: second.setting(key) for key in TYPICAL} == pytest.approx(TYPICAL)
    assert second.setting("fads.common_relative_sigma")["value"] == [0.02]
    assert second.setting("fads.bias") == pytest.approx(4e-4 * second.table("fads").iloc[:, 1:].max().max(), rel=0.15)
    assert first.left_out == []


@pytest.mark.parametrize("format", [1, 2])
def test_a_stated_size_holds_in_either_format_and_is_never_widened(ballistic, format):
    case = recon.load_case(edit(ballistic, {"format": format, "imu.alignment_sigma": "0 deg", "fads.bias": "3 Pa"}))
    assert (case.setting("imu.alignment_sigma"), case.setting("fads.bias")) == (0, 3)
    assert not {"imu.alignment_sigma", "fads.bias", "atmosphere.wind_sigma"} & set(case.left_out)


def test_a_sensor_in_the_imus_rows_has_the_imus_clock(ballistic):
    section = {"file": "imu.csv", "column": "ax", "unit": "Pa", "noise": "1 Pa"}
    assert (
        recon.load_case(edit(ballistic, {"format": 2, "static_pressure": section})).setting(
            "static_pressure.clock_sigma"
        )
        == 0
    )


def test_a_parachute_that_is_never_open_or_has_no_area_is_named(ballistic):
    parachute = {"open_from": "2000 s", "drag_area": "100 m^2"}
    checked = recon.check(recon.load_case(edit(ballistic, {"parachute": parachute})))
    assert "parachute[1]: it is not open in the flight" in checked.attrs["warnings"]
    with pytest.raises(recon.InputError, match=r"parachute\[2\]\.drag_area: this key is required"):
        recon.load_case(edit(ballistic, {"parachute": [parachute, {"open_from": "210 s"}]}))


def port(**keys):
    return {"cone": "10 deg", "clock": "0 deg"} | keys


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"imu.clock_sigma": "1 s"}, "imu.clock_sigma: the other clocks are measured against the IMU's"),
        ({"fads.lag": {"value": "-1 s"}}, "fads.lag.value: must not be negative"),
        ({"fads.ports": [port(column="p1", minus="p1")]}, r"ports\[1\].minus: 'p1' is no other port"),
        ({"fads.ports": [port(column="p1"), port(name="spare")]}, r"ports\[2\].column: this key is required"),
        ({"fads.ports": [port(column="p1", name="static")]}, "'static' is taken"),
        ({"altimeter.terrain": {"file": "map.nc"}}, "terrain_radius: not used with terrain"),
        ({"altimeter.terrain_radius": None}, "terrain_radius: this key is required, unless terrain names a map"),
        ({"vehicle.thrust": {"file": "imu.csv"}}, "a table of thrust needs at least one of force_x"),
        ({"events.touchdown": "1e5 s"}, "events.touchdown: is not in the flight"),
        ({"landing_site": {"at_rest": "yes"}}, "landing_site.at_rest: .*true or false"),
        ({"aerodynamics.moment_sigma": -1}, "aerodynamics.moment_sigma: must be a plain number from 0 to 1"),
    ],
)
def test_a_bad_key_is_named(ballistic, changes, message):
    with pytest.raises(recon.InputError, match=message):
        recon.load_case(edit(ballistic, changes))


def test_a_blank_cell_does_not_leave_a_thruster_firing(ballistic):
    (ballistic / "thrust.csv").write_text("time [s],force_x [N],force_y [N]\n1,250,0\n2,0,\n3,0,0\n")
    with pytest.raises(recon.InputError, match=r"thrust.csv, row 3: 'force_y' has no value"):
        recon.load_case(edit(ballistic, {"vehicle.thrust": {"file": "thrust.csv"}}))
