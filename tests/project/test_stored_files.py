"""Files that released versions wrote. They must open in every later one, so they are never made again."""

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support import ROOT

import recon
from recon.scenario.loading import load_scenario
from recon.studies.aerobraking.scenario import load_aerobraking

FORMATS = [ROOT / "tests" / "stored" / "format-1"]  # those that hold every kind of file


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_a_stored_case_and_scenario_open_whole(folder):
    case = recon.load_case(folder)
    for sensor in ("imu", "fads"):
        assert_allclose(case.table(sensor), pd.read_csv(folder / f"{sensor}.csv"))
    assert (case.setting("entry.radius.sigma"), case.setting("vehicle.mass")) == (1700, 830)
    assert load_scenario(folder / "scenario.toml").settings.imu.rate == 2


@pytest.mark.parametrize("kind", ["reconstruction", "comparison", "validation"])
@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_a_stored_result_is_saved_again_whole_with_its_report(folder, kind, tmp_path):
    stored = xr.load_dataset(folder / f"{kind}.nc")
    files = recon.save(stored, tmp_path)
    assert xr.load_dataset(files[0]).identical(stored)
    assert "<img" in files[-1].read_text("utf-8")


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_stored_events_and_forward_estimates_are_shown(folder, tmp_path):
    stored = xr.load_dataset(folder / "reconstruction-events.nc")
    files = recon.save(stored, tmp_path)
    assert xr.load_dataset(files[0]).identical(stored)
    assert all(text in files[-1].read_text("utf-8") for text in ("Peak load", "altitude_forward"))


STUDIES = [
    "atmosphere_comparison",
    "onboard_comparison",
    "orbit_prediction",
    "guided_flights",
    "aerobraking",
    "ports",
    "budget",
]


@pytest.mark.parametrize("kind", STUDIES)
@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_a_stored_study_is_saved_again_whole_with_its_tables(folder, kind, tmp_path):
    stored = xr.load_dataset(folder / f"{kind}.nc")
    files = recon.save(stored, tmp_path)
    assert xr.load_dataset(files[0]).identical(stored)
    assert len(pd.read_csv(files[1])) > 0
    assert "<img" in files[-1].read_text("utf-8")


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_stored_atmospheres_and_tables_open_whole(folder, tmp_path):
    model, ensemble = (xr.load_dataset(folder / f"{kind}.nc") for kind in ("atmosphere_model", "ensemble"))
    assert_allclose(recon.sample_atmosphere(model, 1, perturbation="none").density[0], model.mean_density, rtol=0.01)
    assert_allclose(
        recon.sample_atmosphere(folder / "profiles.toml", perturbation="given").density, ensemble.density, rtol=1e-6
    )
    stored = xr.load_dataset(folder / "aerodynamics.nc")
    assert_allclose(
        pd.read_csv(recon.save(stored, tmp_path / "a.csv")[-1]).axial_coefficient,
        stored.axial_coefficient.values.ravel(),
    )


@pytest.mark.parametrize("name", ["exponential", "scale-factor", "hybrid", "polynomial", "pens", "lstm", "bayes"])
@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_a_stored_onboard_model_forecasts_as_it_did_and_remembers_its_days(folder, name):
    model, observed = folder / f"onboard-{name}.nc", xr.load_dataset(folder / "ensemble.nc")
    found = recon.forecast_onboard(model, observed.sel(altitude=slice(40e3, None)))
    misses = abs(found.density.values / xr.load_dataset(folder / "forecasts.nc")[name].values - 1).max(axis=1)
    # For the second day, format 1's `pens` chose by round-off between two blends that are 0.12 % apart.
    assert (misses < [1e-3, 2e-3 if name == "pens" else 1e-3, 1e-3]).all(), misses
    assert "nothing was new" in recon.update_onboard(model, observed).attrs["warnings"]


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_stored_closed_loop_scenarios_open_whole(folder):
    assert load_scenario(folder / "guided.toml").settings.guidance.orbit.apoapsis_altitude == 1400e3
    assert load_aerobraking(folder / "aerobraking.toml", {}).corridor.action_line == pytest.approx(2800)


def test_a_stored_case_of_format_2_opens_whole_with_its_scenario_and_result(tmp_path):
    folder = ROOT / "tests" / "stored" / "format-2"
    case, stored = recon.load_case(folder), xr.load_dataset(folder / "reconstruction.nc")
    assert_allclose(case.table("fads"), pd.read_csv(folder / "fads.csv"))
    assert {"mass.csv", "thrust.csv", "gravity.tab"} < set(case.hashes)
    assert (case.setting("vehicle.mass_relative_sigma"), case.setting("planet.gravity.degree")) == (0.002, 2)
    assert load_scenario(folder / "scenario.toml").settings.fads.resolution == 1
    files = recon.save(stored, tmp_path)
    assert xr.load_dataset(files[0]).identical(stored)
    assert all(text in files[-1].read_text("utf-8") for text in ("Error budget", "IMU alignment"))
