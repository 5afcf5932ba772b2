"""Cases made by another program, and a measured flight."""

import runpy
import shutil

import numpy as np
import pandas as pd
import psas
import pytest
from support import ROOT, SHARED, needs_shared

import recon
from recon.planets.datums import areoid_radius

pytestmark = needs_shared
SPIRIT = SHARED / "flights" / "spirit"
KALMAN_FILTERS = ["ekf", "ukf", "adaptive"]


def score(name, folder, filter):
    case = SHARED / "cases" / name
    recon.save(recon.reconstruct(recon.load_case(case), filter=filter), folder, report=False)
    return runpy.run_path(str(SHARED / "tools" / "score.py"))["score"](folder / "reconstruction.nc", case / "truth.csv")


@pytest.mark.slow
@pytest.mark.parametrize("filter", KALMAN_FILTERS)
def test_the_dispersed_ballistic_case_beats_duttas_table_8(tmp_path, filter):
    scores = score("ballistic-dispersed", tmp_path, filter)
    limits = {"radius": 50, "density": 0.23, "angle_of_attack": 0.012, "sideslip": 0.022}
    for name, limit in (limits | {"dynamic_pressure": 0.07, "axial_coefficient": 0.002}).items():
        assert scores[name][0] <= limit, name


@pytest.mark.slow
@pytest.mark.parametrize("filter", KALMAN_FILTERS)
def test_sigmas_are_honest_when_the_models_are_wrong(tmp_path, filter):
    scores = score("msl-rough", tmp_path, filter)
    assert scores["density"][0] < 1.2
    for name in scores.keys() - {"speed", "mach", "wind_north"}:
        assert 0.3 < scores[name][1] < 1.7, name


def beside_published(case, filter):
    published = pd.read_csv(SPIRIT / "published.csv")
    published = published[published.rho_kg_m3 > 0]
    return published, recon.reconstruct(recon.load_case(case), filter=filter).interp(time=published.sclk_s.to_numpy())


def test_the_classical_method_reproduces_spirits_published_profile():
    published, result = beside_published(SPIRIT, "classical")
    known = (published.sigma_rho_kg_m3 > 0).to_numpy()
    assert known.sum() == 24
    assert np.abs(result.radius.values - published.r_m).max() < 150
    assert np.abs(result.density.values / published.rho_kg_m3 - 1)[known].max() < 0.03
    assert np.abs(result.temperature.values - published.temp_k)[known].max() < 10


@pytest.mark.parametrize("example", [False, True], ids=["reference case", "the manual's case"])
def test_spirits_published_densities_lie_within_two_sigmas_that_reflect_the_aerodynamics(tmp_path, example):
    if example:
        shutil.copytree(ROOT / "examples" / "spirit", tmp_path, dirs_exist_ok=True)
        for name in ("2TRANSFORMED.LBL", "2TRANSFORMED.TAB"):
            (tmp_path / name).write_bytes((SPIRIT / name).read_bytes().replace(b"\n", b"\r\n"))  # as archived
    published, result = beside_published(tmp_path if example else SPIRIT, "ekf")
    assert (np.abs(result.density.values - published.rho_kg_m3) < 2 * result.density_sigma.values).all()
    assert 0.04 < np.median(result.density_sigma / result.density) < 0.07


@pytest.mark.slow
def test_the_adaptive_filter_survives_every_fault_and_names_the_stuck_port(tmp_path):
    with pytest.warns(UserWarning, match=r"fads: rejected \d+ values of p1 .*\(stuck\)"):
        scores = score("msl-faults", tmp_path, "adaptive")
    for name, limit in {"radius": 50, "density": 1.5, "angle_of_attack": 0.1}.items():
        assert scores[name][0] < limit, name
    assert max(z for _, z in scores.values()) < 2


@pytest.mark.slow
@pytest.mark.parametrize("filter", ["ekf", "ukf"])
def test_the_other_filters_finish_and_blame_the_pressure_noise(tmp_path, filter):
    with pytest.warns(UserWarning, match="fads: innovations of .* The stated noise is too small"):
        assert score("msl-faults", tmp_path, filter)["radius"][0] < 50


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_spirit_with_three_axes_quaternions_and_its_landing_site_agrees_with_the_published_profile(tmp_path):
    shutil.copytree(ROOT / "examples" / "spirit", tmp_path, dirs_exist_ok=True)
    for name in ("2TRANSFORMED.LBL", "2TRANSFORMED.TAB"):
        shutil.copyfile(SPIRIT / name, tmp_path / name)
    published, result = beside_published(tmp_path / "to-landing.toml", "ekf")
    known = (published.sigma_rho_kg_m3 > 0).to_numpy()
    for name, column, rows in (("density", "rho_kg_m3", ...), ("radius", "r_m", ...), ("temperature", "temp_k", known)):
        assert (np.abs(result[name].values - published[column].values) < 2 * result[f"{name}_sigma"].values)[rows].all()
    assert np.hypot(result.angle_of_attack, result.sideslip).max() < 12  # the published total reaches 9.9 deg
    assert abs(result.landing_site_innovation / result.landing_site_innovation_sigma).max() < 2
    # The rockets fired about 100 m above the floor of Gusev, which lies 1.9 km below the areoid.
    ground = areoid_radius(*np.radians([-14.57, 175.47])) - 1900 - result.attrs["datum_radius"]
    fired = result.sel(event="engine_start")
    assert abs(fired.event_altitude - ground) < 2 * fired.event_altitude_sigma
    assert result.profile_altitude[0] < fired.event_altitude + 1000
    assert result.parachute_consistent.all()
    assert abs(result.parachute_area_error) < 2 * result.parachute_area_error_sigma < 0.2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("heading", [0, 120])
def test_a_rocket_with_a_frozen_receiver_and_no_known_heading_reaches_the_receivers_apogee(tmp_path, heading):
    result = recon.reconstruct(recon.load_case(psas.write_case(tmp_path, heading)))
    rejected = result.gnss_position_rejected.all("gnss_position_channel")
    assert rejected.sel(gnss_position_time=slice(0, 27.4)).all()
    assert not rejected.sel(gnss_position_time=slice(33, None)).any()
    assert (
        abs(result.geodetic_height.max() - recon.load_case(tmp_path).table("gnss")["[8]Ellipsoid_Altitude"].max()) < 50
    )
