"""Atmospheres as a simulation's truth and a reconstruction's prior, and on the reference data."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from airs import ALTITUDE, MEAN, ensemble, lag_correlation
from numpy.testing import assert_allclose
from support import ROOT, SHARED, edit, needs_shared, read_truth, z

import recon
from recon.planets.datums import areoid_radius

AIR = SHARED / "atmospheres"


def fly(folder, text):
    (folder / "scenario.toml").write_text(f'format = 1\nbase = "ballistic"\n{text}')
    recon.simulate(folder / "scenario.toml", folder / "case", seed=4)
    return read_truth(folder / "case")


def test_a_prior_can_be_any_source_on_its_own_datum(ballistic):
    ensemble(1.7 * MEAN, datum="3390 km").to_netcdf(ballistic / "air.nc")
    air = recon.load_case(edit(ballistic, {"atmosphere.source": "air.nc"})).atmosphere
    assert (air.equatorial_radius, air.polar_radius) == (3390e3, 3390e3)
    logs = np.interp(ALTITUDE, air.height, air.log_pressure - air.log_temperature)
    assert_allclose(np.exp(logs) / 191.2, 1.7 * MEAN, rtol=1e-3)
    assert air.height[0] < -10e3 < 200e3 < air.height[-1]
    with pytest.raises(recon.InputError, match=r"atmosphere.source: .*did you mean 'wagner-warm'"):
        recon.load_case(edit(ballistic, {"atmosphere.source": "wagner-wram"}))


@pytest.mark.slow
def test_a_simulation_flies_through_the_member_that_it_is_given_along_its_track(tmp_path):
    member = ensemble(MEAN, datum="3396.2 km").expand_dims(downrange=[0.0, 1000e3], axis=1)
    member["density"] = (member.density * xr.DataArray([1, 2], dims="downrange")).assign_attrs(units="kg/m^3")
    member["downrange"].attrs["units"] = "m"
    for name, speed in (("wind_north", 12.0), ("wind_east", -30.0)):
        member[name] = xr.full_like(member.density, speed).assign_attrs(units="m/s")
    member.to_netcdf(tmp_path / "air.nc")
    truth = fly(tmp_path, 'weather.source = "air.nc"')
    latitude, longitude = np.radians(truth.latitude), np.radians(truth.longitude) + 7.088218e-5 * truth.time
    cosine = np.sin(latitude[0]) * np.sin(latitude) + np.cos(latitude[0]) * np.cos(latitude) * np.cos(
        longitude - longitude[0]
    )
    expected = 0.015 * np.exp(-truth.altitude / 9e3) * 2 ** (np.arccos(cosine.clip(upper=1)) * 3396.2 / 1000)
    inside = truth.altitude.between(0, 100e3)
    assert_allclose(truth.density[inside], expected[inside], rtol=1e-4)
    assert_allclose(truth[["wind_north", "wind_east"]], np.tile([12, -30], (len(truth), 1)))


@pytest.mark.slow
def test_a_flight_through_a_dust_storm_is_reconstructed_from_another_scenario_as_prior(tmp_path):
    truth = fly(
        tmp_path, 'weather = { source = "wagner-dust-high", perturbation = "none" }\natmosphere.source = "wagner-cold"'
    )
    storm = recon.sample_atmosphere("wagner-dust-high", 1, perturbation="none", latitude=f"{truth.latitude[0]} deg")
    row = truth.iloc[(truth.altitude - 60e3).abs().argmin()]
    height = row.radius - areoid_radius(*np.radians([row.latitude, row.longitude]))
    assert row.density == pytest.approx(float(storm.density[0].interp(altitude=height)), rel=0.03)
    result = recon.reconstruct(recon.load_case(tmp_path / "case"))
    assert max(z(result, tmp_path / "case", name) for name in ("density", "temperature", "radius")) < 2.5


@needs_shared
def test_members_fitted_to_half_of_the_gram_ensemble_match_the_other_half():
    gram = xr.load_dataset(AIR / "marsgram-ensemble" / "ensemble.nc")
    drawn = recon.sample_atmosphere(recon.fit_atmosphere(gram.isel(member=slice(500))), 4000)
    ours, theirs = (
        each.density.sel(altitude=slice(0, 130e3)).values.astype(float)
        for each in (drawn, gram.isel(member=slice(500, None)))
    )
    assert_allclose(ours.mean(axis=0), theirs.mean(axis=0), rtol=0.04)
    assert_allclose(ours.std(axis=0), theirs.std(axis=0), rtol=0.12)
    for lag in range(4, 33):
        assert lag_correlation(ours, lag) == pytest.approx(lag_correlation(theirs, lag), abs=0.05)


@needs_shared
def test_a_band_fitted_to_half_of_the_sounders_profiles_covers_the_other_half(tmp_path):
    data = pd.read_csv(AIR / "mro-mcs-2016" / "201605_data.csv")
    first = data["Prof#"].isin(data["Prof#"].unique()[::2])
    for name, rows in (("a", first), ("b", ~first)):
        data[rows].to_csv(tmp_path / f"{name}_data.csv", index=False)
        shutil.copyfile(AIR / "mro-mcs-2016" / "201605_meta.csv", tmp_path / f"{name}_meta.csv")
    result = recon.compare_atmospheres(recon.fit_atmosphere(tmp_path / "a_data.csv"), tmp_path / "b_data.csv")
    assert 0.85 < result.coverage < 0.95
    assert_allclose(result.relative_sigma.sel(altitude=[30e3, 50e3, 70e3]), [[0.041, 0.05, 0.061]] * 2, rtol=0.2)


@needs_shared
@pytest.mark.parametrize(
    ("name", "planet", "density"),
    [
        ("MarsGRAMNominal.txt", "mars", 1.466e-2 * 1.045),
        ("EarthGRAMNominal.txt", "earth", 1.1751),
        ("TitanGRAMNominal.csv", "titan", 5.578),
        ("VenusGRAMNominal.csv", "venus", 65.61),
    ],
)
def test_real_gram_output_is_read_by_its_headings(name, planet, density):
    member = recon.sample_atmosphere(AIR / "gram-output" / name, 1, perturbation="given")
    assert (member.attrs["planet"], float(member.density[0].sel(altitude=0))) == (planet, pytest.approx(density))


@needs_shared
def test_one_gram_member_gives_its_stated_winds():
    path = AIR / "gram-output" / "VenusGRAMNominal.csv"
    model, table = recon.fit_atmosphere(path), pd.read_csv(path)
    assert_allclose([model.wind_east_mean, model.wind_east_sigma], [table.EWWind_ms, table.EWStandardDeviation_ms])


@needs_shared
def test_pathfinders_densities_give_back_its_published_temperatures(tmp_path):
    shutil.copyfile(AIR / "pathfinder" / "mars.txt", tmp_path / "mars.txt")
    member = recon.sample_atmosphere(
        shutil.copy(ROOT / "examples" / "pathfinder.toml", tmp_path), 1, perturbation="given"
    )
    _, temperature, _, altitude = np.loadtxt(tmp_path / "mars.txt", delimiter="|", skiprows=1)[::-1].T
    lower = member.sel(altitude=slice(0, 90e3))
    assert_allclose(lower.temperature[0], np.interp(lower.altitude / 1e3, altitude, temperature), rtol=0.015)


@needs_shared
def test_odysseys_aerobraking_products_are_read_on_their_own_ellipsoid():
    model = recon.fit_atmosphere(sorted((SHARED / "flights" / "odyssey-aerobraking-pds4").rglob("L3P*.xml")))
    assert model.attrs["datum"] == "ellipsoid of 3396 km by 3378.32 km"
    assert 0.4 < float(model.mean_density.interp(altitude=129.31e3)) / 4.49e-9 < 1.3
