"""Moments, stability in pitch and heating."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal
from support import edit, errors, read_truth, rms, z

import recon
from recon.reconstruction.aerodynamics import stability
from recon.vehicle.database import body_moments, pitch_about_centre
from recon.vehicle.mass import inertia_tensors

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MOMENTS = [f"{axis}_moment_coefficient" for axis in ("rolling", "pitching", "yawing")]
ANGLES = np.radians(np.arange(31.0))
LINEAR = np.ones(1), ANGLES, np.stack([1.5 + 0 * ANGLES, 0.2 * ANGLES, -0.1 * ANGLES], axis=-1)[None]


def test_a_stable_body_turns_back_towards_the_flow_about_either_axis():
    assert body_moments(LINEAR, np.ones(2), np.array([-0.1, 0]), np.array([0, 0.1])) == pytest.approx(0.01 * np.eye(2))


def test_an_offset_centre_of_mass_gives_the_trim_and_the_slope_of_a_lever():
    slope = -0.1 - 0.05 * 0.2
    assert pitch_about_centre(LINEAR, 5.0, -0.2, np.array([0.05, 0, -0.02])) == pytest.approx((0.03 / slope, slope))


def test_products_of_inertia_are_those_of_point_masses():
    points = np.random.default_rng(0).normal(size=(9, 3))
    second = points.T @ points
    row = [*(np.trace(second) - np.diag(second)), second[0, 1], second[0, 2], second[1, 2]]
    rate = np.array([1.0, -2.0, 0.5])
    assert inertia_tensors(np.array([row]))[0] @ rate == pytest.approx(np.cross(points, np.cross(rate, points)).sum(0))


def gusty_oscillator(random, slope, damping, start):
    """Eight cycles of a capsule at Mach 3, which SciPy flies through gusts of 1 m/s."""
    stiffness, reduced, corner = 20.0, 4.5 / (2 * 700), 1.4
    time = np.arange(0, 8 * 2 * np.pi / np.sqrt(-slope * stiffness), 0.05)
    matrix = [[0, 1, 0], [slope * stiffness, damping * reduced * stiffness, slope * stiffness], [0, 0, -corner]]
    system = matrix, [[0], [0], [np.sqrt(2 * corner / 0.05) / 700]], np.eye(3), np.zeros((3, 1))
    angle, rate, gust = signal.lsim(system, random.normal(size=len(time)), time, [start, 0, 0], interp=False)[1].T
    moment, same = slope * (angle + gust) + damping * reduced * rate, np.ones(len(time))
    steady = [value * same for value in (0, stiffness, stiffness * reduced, corner)]
    rest = [value * same for value in (1e-4, 0, 3, 1000, 0)]
    return stability._Motion(time, moment, angle, rate * reduced, *steady, angle + gust - 0.3, *rest)


@pytest.mark.parametrize(("damping", "start"), [(-1.5, 0.0), (0.4, 0.05)], ids=["driven by gusts", "unstable"])
def test_the_slope_and_the_damping_of_an_oscillator_in_gusts_are_unbiased_and_within_their_sigmas(damping, start):
    random = np.random.default_rng(1)
    fits = [stability._fitted(gusty_oscillator(random, -0.11, damping, start), 0.09, 0.0) for _ in range(200)]
    for name, true in (("pitching_moment_slope", -0.11), ("pitch_damping", damping), ("trim_angle_of_attack", -0.3)):
        value, sigma = np.array([getattr(fit, name) for fit in fits]).T
        assert abs(np.mean((value - true) / sigma)) < 0.4, name
        assert np.mean(np.abs(value - true) < 2 * sigma) > 0.88, name
    assert np.mean([fit.frequency[0] for fit in fits]) == pytest.approx(np.sqrt(0.11 * 20) / (2 * np.pi), rel=0.01)


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"inertia_xx": 1.0}, "it needs all of inertia_xx"),
        ({"inertia_xx": 9.0, "inertia_yy": 1.0, "inertia_zz": 1.0}, "no body has this inertia"),
        (dict.fromkeys(("inertia_xx", "inertia_yy", "inertia_zz"), 1.0), "vehicle.reference_length is not given"),
    ],
)
def test_an_inertia_that_cannot_be_used_is_named(ballistic, columns, doubt):
    table = pd.read_csv(ballistic / "mass.csv").assign(**{f"{name} [kg*m^2]": size for name, size in columns.items()})
    table.to_csv(ballistic / "mass.csv", index=False)
    assert doubt in recon.check(recon.load_case(ballistic)).attrs["warnings"]


@pytest.fixture
def flown(demo):
    return demo()[0], xr.load_dataset(demo()[0] / "reconstruction.nc")


@pytest.mark.slow
def test_the_moments_and_the_side_force_of_a_rigid_body_are_within_their_sigmas(flown):
    folder, result = flown
    for name in (*MOMENTS, "side_coefficient"):
        assert rms(errors(result, folder, name)[0]) < 0.0006, name
        assert z(result, folder, name) < 2.5, name
    assert (
        result.pitching_moment_coefficient.sel(
            time=slice(result.event_time.sel(event="parachute").item(), None)
        ).count()
        == 0
    )
    known = result.oscillation_dynamic_pressure_determined == 1
    assert known.sum() >= 5
    apart = (result.oscillation_dynamic_pressure - result.stability_dynamic_pressure)[known]
    assert rms(apart / result.oscillation_dynamic_pressure_sigma[known]) < 2


@pytest.mark.slow
def test_heat_flux_and_load_are_sutton_and_gravess_along_the_true_flight(flown):
    folder, result = flown
    truth = read_truth(folder)
    flux = 1.898e-4 * np.sqrt(truth.density / 1.125) * (2 * truth.dynamic_pressure / truth.density) ** 1.5
    peak = result.sel(event="peak_heat_flux")
    assert abs(peak.event_heat_flux - flux.max()) < 3 * peak.event_heat_flux_sigma < 0.06 * flux.max()
    load = np.trapezoid(flux, truth.time)
    assert abs(result.heat_load[-1] - load) < 3 * result.heat_load_sigma[-1] < 0.06 * load


@pytest.mark.slow
def test_an_update_mends_a_database_whose_moment_is_a_tenth_too_small(flown, tmp_path):
    folder, result = flown
    result["database_moment_table"] = 0.9 * result.database_moment_table
    updated = recon.update_aerodynamics(result)
    truth = read_truth(folder).query("dynamic_pressure > 850 and mach > 2.5")[::20]
    place = {"mach": truth.mach, "total_angle_of_attack": np.hypot(truth.angle_of_attack, truth.sideslip)}
    at = updated.interp({name: xr.DataArray(values.to_numpy(), dims="row") for name, values in place.items()})
    true = -np.hypot(truth[MOMENTS[1]], truth[MOMENTS[2]]).to_numpy()
    assert rms(at[MOMENTS[1]] - true) < rms(at[f"prior_{MOMENTS[1]}"] - true) / 3
    assert rms((at[MOMENTS[1]] - true) / at[f"{MOMENTS[1]}_sigma"]) < 2.5
    assert not updated[MOMENTS[1]].sel(total_angle_of_attack=0).any()

    case = shutil.copytree(folder, tmp_path / "case")
    recon.save(updated, case / "new.csv")
    section = tomllib.loads((case / "new-section.toml").read_text("utf-8"))["aerodynamics"]
    case = recon.load_case(edit(case, {f"aerodynamics.{key}": value for key, value in section.items()}))
    assert case.pitching == pytest.approx(updated[MOMENTS[1]].values)


def test_a_blank_moment_costs_the_table_no_row(ballistic):
    table = pd.read_csv(ballistic / "aero.csv").assign(pitching_moment_coefficient=-0.01)
    table.loc[5, "pitching_moment_coefficient"] = np.nan
    table.to_csv(ballistic / "aero.csv", index=False)
    assert "pitching_moment_coefficient was not used" in recon.check(recon.load_case(ballistic)).attrs["warnings"]
