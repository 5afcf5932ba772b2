"""Errors of known sizes, put into a ballistic flight's tables without the product, and then found by it."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from instruments import Flown
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation
from support import edit, errors, everywhere, read_truth, rewrite, rms, z

import recon
from recon.reconstruction.imu.record import imu_record

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TURN, ZEROS = np.array([0.0, 0.12, -0.08]), np.array([9.0, -6, 3, 0, -12, 5, 7])  # deg; Pa
PORTS = [f"p{n}" for n in range(1, 8)]


def misalign(folder, turn=TURN):
    def turned(table):
        for triad in (["ax", "ay", "az"], ["wx", "wy", "wz"]):
            table[triad] = Rotation.from_rotvec(-turn, degrees=True).apply(table[triad].to_numpy(copy=True))

    rewrite(folder / "imu.csv", turned)


def delay(folder, name, seconds):
    rewrite(folder / f"{name}.csv", lambda table: table.assign(time=table.time + seconds))


def within(result, name, true, sigmas=3.5):
    """It must also have been measured, and not left at its prior."""
    assert (np.abs(result[name] - true) < sigmas * result[f"{name}_sigma"]).all(), name
    assert result[f"{name}_sigma"].min() < 0.7 * result[name].attrs["prior_sigma"], name


@pytest.mark.slow
@pytest.mark.parametrize("filter", ["ekf", "ukf", "adaptive"])
def test_alignment_clocks_and_zeros_are_each_found_within_their_sigmas(ballistic, filter):
    misalign(ballistic)
    rewrite(ballistic / "fads.csv", lambda table: table.assign(**dict((table[PORTS] + ZEROS).items())))
    delay(ballistic, "fads", 0.06)
    sizes = {"imu.alignment_sigma": "0.1 deg", "fads.bias": "8 Pa", "fads.clock_sigma": "0.05 s"}
    result = recon.reconstruct(recon.load_case(edit(ballistic, sizes)), filter=filter)
    for name, true in {"imu_alignment": TURN, "port_bias": ZEROS, "fads_clock_offset": -0.06}.items():
        within(result, name, true)
    assert max(z(result, ballistic, name) for name in ("density", "angle_of_attack", "sideslip")) < 2.5
    assert result.attrs["warnings"] == ""


@pytest.mark.slow
def test_a_clock_that_is_seconds_out_is_found_and_an_understated_zero_is_widened(ballistic):
    rewrite(ballistic / "fads.csv", lambda table: table.assign(**dict((table[PORTS] + 5 * ZEROS).items())))
    delay(ballistic, "fads", -2.7)
    result = recon.reconstruct(recon.load_case(edit(ballistic, {"format": 2})))
    assert result.fads_clock_offset.item() == pytest.approx(2.7, abs=0.05)
    assert "fads: its clock is out by +2." in result.attrs["warnings"]
    assert 0.5 < result.learnt_to.sel(learnt="fads.bias") / rms(5 * ZEROS) < 2.5
    assert max(z(result, ballistic, name) for name in ("density", "angle_of_attack", "sideslip")) < 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda folder: misalign(folder, 3 * TURN), "likely cause is imu.alignment_sigma, which is zero"),
        (
            lambda folder: delay(folder, "fads", 1.5),
            r"likely cause is the clock of fads, whose time tags need -1\.[45]",
        ),
    ],
    ids=["alignment", "clock"],
)
def test_the_cause_of_a_misfit_is_named_in_a_case_that_has_no_term_for_it(ballistic, fault, cause):
    fault(ballistic)
    try:
        said = recon.reconstruct(recon.load_case(ballistic)).attrs["warnings"]
    except recon.ComputationError as error:
        said = str(error)
    assert re.search(cause, said)


@pytest.mark.slow
def test_understated_noise_is_named_even_if_one_port_shows_it_less_plainly(simulated, tmp_path):
    folder = edit(shutil.copytree(simulated("ballistic", 0), tmp_path / "case"), {"fads.relative_noise": 0.0015})
    assert recon.reconstruct(recon.load_case(folder)).attrs["likely_cause"].startswith("the white noise of fads")


def test_a_stated_lag_is_undone(ballistic):
    case = recon.load_case(edit(ballistic, {"fads.lag": {"value": "0.2 s"}}))
    samples, fine = case.samples["fads"], np.arange(0, 300, 1e-3)
    lagging = lfilter([1 - np.exp(-1e-3 / 0.2)], [1, -np.exp(-1e-3 / 0.2)], 1e3 * np.sin(fine))
    readings = np.repeat(np.interp(samples.time, fine, lagging)[:, None], 7, axis=1)
    prompt, gain = case.settings.fads.without_lag(samples._replace(values=readings))
    assert_allclose(prompt.values[1:-1, 0], 1e3 * np.sin(samples.time[1:-1]), atol=4)  # they lag by up to 200 Pa
    assert gain == pytest.approx(np.sqrt(1 + 2 * (0.2 / 0.5) ** 2))


@pytest.mark.slow
def test_differential_ports_give_the_angles(ballistic):
    static = read_truth(ballistic)

    def differences(table):
        free = np.interp(table.time, static.time, static.pressure)
        return table.assign(p1=table.p1 - table.p5, p6=table.p6 - table.p7, p4=table.p4 - free)

    rewrite(ballistic / "fads.csv", differences)
    places = {
        port["column"]: {key: f"{port[key]} rad" for key in ("cone", "clock")}
        for port in recon.load_case(ballistic).setting("fads.ports")
    }
    ports = [
        places[name] | {"column": name, "minus": other}
        for name, other in (("p1", "p5"), ("p6", "p7"), ("p4", "static"))
    ]
    ports += [places[name] | {"name": name} for name in ("p5", "p7")]
    keys = {"fads.ports": ports, "fads.noise": "30 Pa", "fads.model_relative_sigma": 0.001}
    result = recon.reconstruct(recon.load_case(edit(ballistic, keys)))
    assert not result.fads_rejected.any()
    assert result.port_error.dims == ("time", "port")
    assert max(z(result, ballistic, name) for name in ("density", "angle_of_attack", "sideslip")) < 2.5
    assert rms(errors(result, ballistic, "dynamic_pressure")[1]) < 15  # Pa; without the ports, CA leaves 40


@pytest.fixture(scope="module")
def drag_alone(simulated, tmp_path_factory):
    """With CA known to 5 %, and the mass to 2 %."""
    folder = shutil.copytree(simulated("ballistic"), tmp_path_factory.mktemp("drag") / "case")
    keys = {
        "fads": None,
        "altimeter": None,
        "aerodynamics.axial_relative_sigma": 0.05,
        "aerodynamics.normal_relative_sigma": 0.5,
    }
    return recon.reconstruct(recon.load_case(edit(folder, keys | {"vehicle.mass_relative_sigma": 0.02})))


@pytest.mark.slow
def test_the_constant_half_of_an_error_of_ca_is_not_averaged_out_of_the_pressure(drag_alone):
    known = drag_alone.sel(time=drag_alone.dynamic_pressure > 850).dropna("time", subset=["axial_coefficient"])
    # Only the prior's 30 % and more of density can take anything from a constant error.
    assert (known.pressure_sigma / known.pressure).min() > 0.95 * np.hypot(0.05 / np.sqrt(2), 0.02)


def test_the_budget_adds_up_and_gives_a_constant_error_its_own_variance(drag_alone):
    shares = drag_alone.budget_share
    assert_allclose(
        shares.drop_sel(budget_source="nonlinearity").sum("budget_source").sel(budget_quantity="density"), 1, atol=1e-5
    )
    time = drag_alone.budget_time.sel(budget_time=drag_alone.dynamic_pressure.idxmax(), method="nearest").item()
    relative = (drag_alone.density_sigma / drag_alone.density).sel(time=time).item()
    share = shares.sel(budget_time=time, budget_quantity="density", budget_source="vehicle.mass_relative_sigma").item()
    assert share * relative**2 == pytest.approx(0.02**2, rel=0.15)
    assert drag_alone.budget_checked.sel(budget_quantity="density", budget_source="vehicle.mass_relative_sigma") == 0


@pytest.mark.slow
def test_a_receiver_that_comes_back_is_believed_over_an_estimate_that_has_drifted(ballistic):
    (flown := Flown(ballistic)).gnss(arm=(0.0, 0.0, 0.0))
    rewrite(ballistic / "gnss.csv", lambda table: table[(table.index % 10 == 0) & ~table.time.between(100, 160)])

    def drift(table):
        table["ax"] += 0.05 * table.time.between(110, 150)

    rewrite(ballistic / "imu.csv", drift)
    edit(ballistic, {"fads": None, "altimeter": None, "aerodynamics": None, "imu.accelerometer.noise": "0.002 m/s^2"})
    result = recon.reconstruct(recon.load_case(ballistic))
    assert "came back at 161 s far from the estimate, and was believed" in result.attrs["warnings"]
    assert result.gnss_position_rejected.mean() < 0.02
    assert z(result, flown.folder, "radius", everywhere) < 3


def test_a_moving_centre_of_mass_changes_the_lever_arm(ballistic):
    rows = {
        "time [s]": [0, 100, 100, 400],
        "mass [kg]": [830, 830, 829.999, 829.999],
        "centre_y [m]": [0.3, 0.3, -0.2, -0.2],
    }
    pd.DataFrame(rows).to_csv(ballistic / "mass.csv", index=False)
    edit(
        ballistic,
        {"vehicle.mass_table": {"file": "mass.csv"}, "imu.lever_arm": ["0 m", "0.3 m", "0 m"]},
    )
    case = recon.load_case(ballistic)
    record, table = imu_record(case, 0.0), case.table("imu")
    change, rate = record.values[:, :3] - table[["ax", "ay", "az"]].to_numpy()[: len(record.time)], record.values[:, 3:]
    spin_up, arm = np.gradient(rate, record.time, axis=0), np.outer(record.time > 100, [0, 0.5, 0])
    assert_allclose(change, -np.cross(spin_up, arm) - np.cross(rate, np.cross(rate, arm)), atol=0.02)
    assert np.abs(change).max() > 0.1
