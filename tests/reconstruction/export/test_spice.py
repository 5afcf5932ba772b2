"""Kernels that we write, read back by SPICE; and cases that take their entry state and their clock from kernels."""

import numpy as np
import oem
import pandas as pd
import pytest
import spiceypy as spice
from numpy.testing import assert_allclose
from pad import pressures, with_barometer
from scipy.spatial.transform import Rotation
from support import edit

import recon
from recon.formats.dates import moment_of
from recon.planets.constants import PlanetSection
from recon.planets.orientation import planet_to_j2000

DATE = "2012-08-06T05:10:46.5"
# NAIF's constants for time, with two of its leap seconds, and the IAU's Mars of 2009.
POOL = [
    "DELTET/DELTA_T_A = 32.184",
    "DELTET/K = 1.657D-3",
    "DELTET/EB = 1.671D-2",
    "DELTET/M = ( 6.239996D0 1.99096871D-7 )",
    "DELTET/DELTA_AT = ( 35, @2012-JUL-1 37, @2017-JAN-1 )",
    "BODY499_POLE_RA = ( 317.68143 -0.1061 0 )",
    "BODY499_POLE_DEC = ( 52.8865 -0.0609 0 )",
    "BODY499_PM = ( 176.63 350.89198226 0 )",
]
# Its count was 1000 at the start of 3 June 2025 in TT, and each count lasts 1.0001 s.
CLOCK = """KPL/SCLK
\\begindata
SCLK_KERNEL_ID = ( 1 )
SCLK_DATA_TYPE_76 = ( 1 )
SCLK01_TIME_SYSTEM_76 = ( 2 )
SCLK01_N_FIELDS_76 = ( 2 )
SCLK01_MODULI_76 = ( 4294967296 256 )
SCLK01_OFFSETS_76 = ( 0 0 )
SCLK01_OUTPUT_DELIM_76 = ( 2 )
SCLK_PARTITION_START_76 = ( 0 )
SCLK_PARTITION_END_76 = ( 1.0E+12 )
SCLK01_COEFFICIENTS_76 = ( 0 0 1 256000 @2025-JUN-03 1.0001 )
"""


@pytest.fixture(scope="module")
def exported(simulated, tmp_path_factory):
    folder, result = tmp_path_factory.mktemp("kernels"), recon.reconstruct(recon.load_case(simulated("ballistic")))
    for name in ("flight.bsp", "flight.bc", "flight.oem"):
        recon.export(result, folder / name, date=DATE)
    return folder, result


def seen_by_spice(kernels, result, spacecraft, frame):
    with spice.KernelPool([str(each) for each in kernels]):
        spice.lmpool(POOL)
        times = spice.str2et(DATE) + (result.time - result.time[0]).to_numpy()
        states = 1000 * np.array(spice.spkezr(spacecraft, times, "IAU_MARS", "NONE", "MARS")[0])
        return states, Rotation.from_matrix([spice.pxform(frame, "IAU_MARS", time) for time in times])


def assert_it_is_the_flight(result, states, attitude):
    latitude, longitude = np.radians([result.latitude, result.longitude])
    local = Rotation.from_euler("ZY", np.column_stack([longitude, -latitude - np.pi / 2]))
    assert np.abs(states[:, :3] - local.apply([0, 0, -1]) * result.radius.to_numpy()[:, None]).max() < 0.02
    assert_allclose(np.linalg.norm(states[:, 3:], axis=1), result.speed, atol=1e-3)
    flown = local * Rotation.from_euler(
        "ZYX", np.column_stack([result.yaw, result.pitch, result["roll"]]), degrees=True
    )
    assert (flown.inv() * attitude).magnitude().max() < 3e-7


def test_spice_reads_back_the_path_and_the_attitude(exported):
    folder, result = exported
    kernels = [folder / f"flight.{suffix}" for suffix in ("bsp", "bc", "tf", "tsc")]
    assert_it_is_the_flight(result, *seen_by_spice(kernels, result, "-999", "EDL_BODY"))


def test_a_ck_can_be_on_the_missions_own_clock(exported, tmp_path):
    (clock := tmp_path / "mission.tsc").write_text(CLOCK.replace("256000 @2025-JUN-03", "256000 @2012-AUG-06"))
    result = exported[1].isel(time=slice(0, 400))
    with pytest.raises(recon.InputError, match="needs the mission's SCLK kernel"):
        recon.export(result, tmp_path / "a.bc", date=DATE, spacecraft=-76)
    kernels = [
        recon.export(result, tmp_path / "a.bsp", date=DATE, spacecraft=-76),
        recon.export(result, tmp_path / "a.bc", date=DATE, spacecraft=-76, clock=clock),
    ]
    assert_it_is_the_flight(result, *seen_by_spice([*kernels, clock, tmp_path / "a.tf"], result, "MSL", "EDL_BODY_76"))


def test_an_oems_covariances_give_the_results_sigmas(exported):
    folder, result = exported
    (segment,) = oem.OrbitEphemerisMessage.open(folder / "flight.oem").segments
    covariances = list(segment.covariances)
    assert len(covariances) == result.sizes["covariance_time"] > 300
    for index in (0, 100, -1):
        step = int(np.searchsorted(result.time, result.covariance_time[index]))
        state, matrix = list(segment.states)[step], 1e6 * covariances[index].matrix
        up = state.position / np.linalg.norm(state.position)
        assert covariances[index].epoch == state.epoch
        assert np.sqrt(up @ matrix[:3, :3] @ up) == pytest.approx(result.radius_sigma[step].item(), abs=2)
        north = np.cross(
            up, np.cross(planet_to_j2000(PlanetSection(name="mars"), moment_of(DATE)).apply([0, 0, 1]), up)
        )
        sigma = np.radians(result.latitude_sigma[step].item()) * result.radius[step].item()
        assert np.sqrt(north @ matrix[:3, :3] @ north / (north @ north)) == pytest.approx(sigma, rel=1e-3)
        assert np.linalg.eigvalsh(matrix / np.sqrt(np.outer(*2 * [np.diag(matrix)]))).min() > 0


def test_an_entry_state_from_the_kernels_gives_the_same_reconstruction(exported, ballistic):
    folder, result = exported
    start, names = result.isel(time=0), ("radius", "latitude", "longitude", "speed", "flight_path_angle", "azimuth")
    units = {name: result[name].units for name in (*names, "yaw", "pitch", "roll")}
    edit(ballistic, {f"entry.{name}.value": f"{start[name].item()!r} {unit}" for name, unit in units.items()})
    stated = recon.reconstruct(recon.load_case(edit(ballistic, {"entry.date": DATE})))
    names = ", ".join(f"'flight.{suffix}'" for suffix in ("bsp", "bc", "tf", "tsc"))
    (folder / "all.tm").write_text(f"KPL/MK\n\\begindata\nKERNELS_TO_LOAD = ( {names} )\n")
    kernels = {"spice": {"kernels": [str(folder / "all.tm")], "spacecraft": -999, "frame": "EDL_BODY"}}
    case = recon.load_case(edit(ballistic, kernels | {f"entry.{name}.value": None for name in units}))
    assert sum("flight." in name for name in case.hashes) == 4
    again = recon.reconstruct(case)
    for name in ("radius", "speed", "density", "pitch"):
        assert (np.abs(again[name] - stated[name]) / stated[f"{name}_sigma"]).max() < 0.01
    with pytest.raises(recon.InputError, match="spice: Insufficient ephemeris data"):
        recon.load_case(edit(ballistic, {"entry.date": "2012-08-07T00:00:00"}))


@pytest.mark.parametrize("cells", [["1/44200:000", "1/44201:128", "1/44205:000"], [44200, 44201.5, 44205]])
def test_a_spacecraft_clock_is_read_by_its_kernel(tmp_path, cells):
    (tmp_path / "clock.tsc").write_text(CLOCK)
    sections = {"spice": {"kernels": ["clock.tsc"], "spacecraft": "MSL"}, "entry": {"date": "sclk 1/44200:000"}}
    table = pd.DataFrame({"time": cells, "pressure [Pa]": 85700}).to_csv(index=False)
    case = with_barometer(tmp_path, table, sections, time_unit="sclk")
    assert case.setting("entry.date") == "2025-06-03T11:58:55.136000"  # 43204.32 s, less 69.184 s
    assert_allclose(pressures(case)[:, 0], 1.0001 * np.array([0, 1.5, 5]), atol=1e-6)


def test_marss_rotation_of_2015_is_what_spice_makes_of_those_elements():
    body = PlanetSection(name="mars", rotation_model="iau2015")
    elements, sizes, angles = body.constants()["iau2015"], {}, []
    for key, name in (("ascension_sines", "RA"), ("declination_cosines", "DEC"), ("meridian_sines", "PM")):
        sizes[name] = [0.0] * len(angles) + [term[0] for term in elements[key]]
        angles += [term[1:] for term in elements[key]]
    with spice.KernelPool([]):
        spice.lmpool(POOL)
        spice.pdpool("BODY4_NUT_PREC_ANGLES", np.ravel(angles))
        for key, name in (("ascension", "POLE_RA"), ("declination", "POLE_DEC"), ("meridian", "PM")):
            spice.pdpool(f"BODY499_{name}", [*elements[key], 0])
            spice.pdpool(f"BODY499_NUT_PREC_{name.removeprefix('POLE_')}", sizes[name.removeprefix("POLE_")])
        expected = Rotation.from_matrix(spice.pxform("IAU_MARS", "J2000", spice.str2et(DATE)))
    assert (planet_to_j2000(body, moment_of(DATE)).inv() * expected).magnitude() < 1e-8
    assert (
        100 < 3396e3 * (planet_to_j2000(PlanetSection(name="mars"), moment_of(DATE)).inv() * expected).magnitude() < 300
    )
