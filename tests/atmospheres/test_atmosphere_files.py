"""Profiles in and ensembles out, in each format; the comparison; and the commands."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from airs import ALTITUDE, MEAN, ensemble, markov
from numpy.testing import assert_allclose
from support import ROOT, passes_cf
from typer.testing import CliRunner

import recon
from recon.cli.commands import app

KM = ALTITUDE / 1e3


def run(*arguments):
    return CliRunner().invoke(app, ["atmosphere", *map(str, arguments)])


def given(source, members=1, **options):
    return recon.sample_atmosphere(source, members, perturbation="given", **options)


def spaced(path, columns):
    pd.DataFrame(columns).to_csv(path, sep=" ", index=False)
    return path


def test_mars_gram_gives_its_member_and_also_its_own_mean_and_sigma(tmp_path):
    columns = {"Time": 0, "HgtMOLA": KM, "LatPC": 18, "LonE": 77, "Denkgm3": MEAN, "EWind": 5, "NWind": -9, "sigD": 3}
    path = spaced(tmp_path / "list.txt", columns | {"DensP": 1.1})
    member, model = given(path), recon.fit_atmosphere(path)
    assert_allclose(member.density[0], 1.1 * MEAN, rtol=1e-6)
    assert (member.attrs["datum"], member.wind_east.min(), member.wind_north.max()) == ("MOLA areoid", 5, -9)
    assert_allclose(model.mean_density, MEAN, rtol=1e-3)
    assert_allclose(model.relative_sigma, 0.03, rtol=0.03)


def test_stacked_gram_members_are_split_where_the_altitude_starts_again(tmp_path):
    factors = np.repeat([0.9, 1.0, 1.2], len(KM))
    columns = {
        "Var_X": np.tile(KM[::-1], 3),
        "DENSAV": np.tile(MEAN[::-1], 3),
        "DENSTOT": np.tile(MEAN[::-1], 3) * factors,
    }
    members = given(spaced(tmp_path / "density.txt", columns | {"DustOD": 0.3, "LOGSCALE": 0}), 3)
    assert_allclose(members.density / MEAN, factors.reshape(3, -1), rtol=1e-6)
    with pytest.raises(recon.InputError, match="LOGSCALE must be 0"):
        given(spaced(tmp_path / "density.txt", columns | {"DustOD": 0.3, "LOGSCALE": 4}))


def test_the_gram_suite_shows_its_planet_by_its_radius(tmp_path):
    columns = {"Height_km": KM, "LatitudeRadius_km": 2575.5, "PerturbedDensity_kgm3": 5 * np.exp(-KM / 18), "": ""}
    pd.DataFrame(columns | {"Latitude_deg": 22, "LongitudeW_deg": 48}).to_csv(tmp_path / "out.csv", index=False)
    member = given(tmp_path / "out.csv")
    assert (member.attrs["planet"], member.attrs["longitude"]) == ("titan", pytest.approx(312))


def test_the_sounders_heights_are_moved_from_the_surface_to_the_areoid(tmp_path):
    rows = [
        {"Pres": p * 191.2 * 170, "T": 170, "T_err": 1, "Alt": z - surface, "Prof#": n}
        for n, surface in ((7, -4), (9, 2))
        for z, p in zip(KM, MEAN, strict=True)
    ]
    pd.DataFrame(rows).to_csv(tmp_path / "may_data.csv", index=False)
    with pytest.raises(recon.InputError, match="need the surface radii"):
        given(tmp_path / "may_data.csv")
    meta = {"Prof#": [9, 7], "Surf_rad": [3385, 3379], "Are_rad": 3383, "Profile_lat": 58, "Profile_lon": [10, 200]}
    pd.DataFrame(meta).to_csv(tmp_path / "may_meta.csv", index=False)
    assert_allclose(given(sorted(tmp_path.iterdir()), 2).density, [MEAN, MEAN], rtol=1e-6)


def test_a_list_supplies_names_units_fill_values_and_the_datum(tmp_path):
    spaced(tmp_path / "a.txt", {"z": KM - 6.2, "p": np.where(KM == 100, -1, MEAN * 191.2 * 2), "t": 200})
    entry = 'file = "a.txt"\nfill_value = -1\ndatum = "3396.2 km"\nlowest = "0 km"\n'
    entry += 'columns = { altitude = "z", pressure = "p", temperature = "t" }\n'
    entry += 'units = { altitude = "km", pressure = "hPa", temperature = "K" }\n'
    (tmp_path / "list.toml").write_text(f'format = 1\nplanet = "mars"\n[[profiles]]\n{entry}')
    member = given(tmp_path / "list.toml", datum="3390 km")
    assert member.attrs["warnings"] == ""
    assert_allclose(member.altitude, ALTITUDE[7:-1])
    assert_allclose(member.density[0], MEAN[7:-1], rtol=1e-6)


def test_a_plain_table_warns_of_what_it_leaves_unsaid_and_names_a_bad_row(tmp_path):
    table = pd.DataFrame({"alt_km": KM, "rho_kg_km3": 1e9 * MEAN}).sample(frac=1, random_state=0)
    table.to_csv(tmp_path / "t.csv", index=False)
    member = given(tmp_path / "t.csv")
    assert_allclose(member.density[0], MEAN, rtol=1e-6)
    assert all(option in member.attrs["warnings"] for option in ("--datum", "--planet"))
    table.sort_index().assign(rho_kg_km3=1e9 * MEAN - 400).to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(recon.InputError, match="row 97: density must be greater than zero"):
        given(tmp_path / "t.csv")
    assert recon.fit_atmosphere(tmp_path / "t.csv", highest="80 km").sizes["altitude"] == 81


@pytest.mark.parametrize("name", ["air.nc", "air.csv"])
def test_an_exported_ensemble_reads_back_whole(tmp_path, name):
    drawn = recon.sample_atmosphere("wagner-cold", 4)
    again = given(recon.save(drawn, tmp_path / name), 4)
    assert (again.attrs["datum"], again.attrs["warnings"]) == ("MOLA areoid", "")
    for variable in ("density", "wind_east"):
        assert_allclose(again[variable], drawn[variable], rtol=1e-6)


def test_amats_tables_load_as_amat_loads_them_on_a_fine_grid(tmp_path):
    drawn = given(ensemble([MEAN[::10], 2 * MEAN[::10]], ALTITUDE[::10]), 2)
    paths = recon.save(drawn, tmp_path / "air.dat")
    assert [path.name for path in paths] == ["air_1.dat", "air_2.dat"]
    altitude, temperature, pressure, density, sound = np.loadtxt(paths[1]).T
    assert np.diff(altitude).max() < 1500
    assert_allclose(density, 0.03 * np.exp(-altitude / 9e3), rtol=1e-6)
    assert_allclose(sound**2, 1.335 * pressure / density, rtol=1e-6)
    assert_allclose(temperature, pressure / density / 191.2, rtol=1e-6)


def test_a_comparison_gives_the_closed_forms():
    first, second = (
        ensemble(scale * MEAN * np.exp(sigma * markov(2000, seed=scale))) for scale, sigma in ((1, 0.1), (2, 0.02))
    )
    result = recon.compare_atmospheres(first, second)
    assert result.relative_sigma.mean("altitude").values == pytest.approx([0.1, 0.02], rel=0.03)
    assert float(result.skewness[0].mean()) == pytest.approx(0.3, abs=0.05)
    assert_allclose(result.correlation.sel(lag=8e3), np.exp(-1), atol=0.02)
    assert float(result.percentile[0].sel(percent=95).mean()) == pytest.approx(np.exp(0.1645 - 0.005), rel=0.005)
    assert (float(result.multiplier), float(result.coverage)) == pytest.approx((2, 0), abs=0.02)
    assert float(recon.compare_atmospheres(first, first).coverage) == pytest.approx(0.9, abs=0.002)
    kept, short = np.exp(-1 / 8), result.sel(wavelength=slice(20e3, 3e3))
    power = 2e3 * 0.01 * (1 - kept**2) / (1 + kept**2 - 2 * kept * np.cos(2e3 * np.pi / short.wavelength))
    assert_allclose(short.spectrum[0], power, rtol=0.25)
    with pytest.raises(recon.InputError, match="do not overlap"):
        recon.compare_atmospheres(first.isel(altitude=slice(30)), second.isel(altitude=slice(40, None)))


def test_the_commands_fit_draw_and_compare_and_never_replace_an_input(tmp_path):
    ensemble(MEAN * np.exp(0.1 * markov(50))).to_netcdf(source := tmp_path / "source.nc")
    model, drawn, before = tmp_path / "model.nc", tmp_path / "drawn.nc", source.read_bytes()
    assert "% of the spread" in run("fit", source, "--out", model).output
    assert run("sample", model, "--members", 7, "--seed", 3, "--out", drawn).exit_code == 0
    assert xr.load_dataset(drawn).density.equals(
        recon.sample_atmosphere(recon.fit_atmosphere(source), 7, seed=3).density
    )
    assert "lies in the first's 90 % band" in run("compare", model, source, "--out", tmp_path / "c").output
    assert (tmp_path / "c" / "report.html").read_text("utf-8").count("<img") == 6
    assert pd.read_csv(tmp_path / "c" / "spread.csv")["second_profiles [1]"].eq(50).all()
    for arguments, message in (((source,), "is an input"), ((tmp_path / "model.csv",), "ends in .nc")):
        refused = run("fit", source, "--out", *arguments)
        assert (refused.exit_code, message in refused.output, source.read_bytes()) == (2, True, before)


def test_one_command_goes_from_a_reconstruction_to_an_ensemble(tmp_path):
    stored = ROOT / "tests" / "stored" / "format-1" / "reconstruction.nc"
    assert run("sample", stored, "--members", 300, "--out", tmp_path / "air.nc").exit_code == 0
    flown, drawn = xr.load_dataset(stored), xr.load_dataset(tmp_path / "air.nc")
    low, high = drawn.density.quantile([0.01, 0.99], "member").interp(altitude=flown.profile_altitude)
    assert ((low < flown.profile_density) & (flown.profile_density < high)).all()


@pytest.mark.slow
def test_models_ensembles_and_comparisons_pass_the_cf_checker(tmp_path):
    passes_cf(recon.save(recon.fit_atmosphere("wagner", method="karhunen-loeve"), tmp_path / "model.nc")[0])
    passes_cf(recon.save(recon.sample_atmosphere("wagner-warm", 2, perturbation="wagner"), tmp_path / "air.nc")[0])
    passes_cf(recon.save(recon.compare_atmospheres("wagner", "gram-like"), tmp_path, report=False)[0])


def test_a_conversion_keeps_grams_own_temperature_pressure_and_radius(tmp_path):
    height = np.arange(0.0, 101, 5)
    columns = {"Height_km": height, "Latitude_deg": 22, "LongitudeE_deg": 48, "LatitudeRadius_km": 2575.5}
    columns |= {"PerturbedDensity_kgm3": 5.4 * np.exp(-height / 18), "Temperature_K": 94 + 5 * np.sin(height / 9)}
    table = pd.DataFrame(columns).assign(Pressure_Pa=1.48e5 * np.exp(-height / 19))
    table.to_csv(tmp_path / "gram.csv", index=False)
    recon.save(recon.sample_atmosphere(tmp_path / "gram.csv", perturbation="given"), tmp_path / "once.nc")
    twice = recon.sample_atmosphere(tmp_path / "once.nc", perturbation="given")
    assert (twice.attrs["planet"], "2575.5" in twice.attrs["datum"]) == ("titan", True)
    for name, heading in (("temperature", "Temperature_K"), ("pressure", "Pressure_Pa")):
        assert np.interp(1000 * height, twice.altitude, twice[name][0]) == pytest.approx(table[heading], rel=1e-5)
