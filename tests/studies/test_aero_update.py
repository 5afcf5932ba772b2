"""The update of an aerodynamic database."""

import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support import ROOT, edit, passes_cf, rewrite
from typer.testing import CliRunner

import recon
from recon.cli.commands import app
from recon.studies.aero_update.combination import Flown, update

STORED = ROOT / "tests" / "stored" / "format-1"
MACH = np.geomspace(2, 20, 400)


def flown(measured, sigma=0.003, prior=0.01, shared=0.0):
    """A flight whose smoother has combined this measurement with the prior."""
    gain, ones = prior**2 / (prior**2 + sigma**2), np.ones(len(MACH))
    return Flown(MACH, 0.3 * ones, gain * measured * ones, np.sqrt(gain) * sigma * ones, prior * ones, shared * ones)


def combined(flights, mach=MACH[200], angle=0.3):
    return [each.item() for each in update(flights, np.array([mach]), np.array([angle]), np.array([0.01]), 0.5, 0.0)]


@pytest.mark.parametrize(("count", "shared"), [(1, 0.0), (4, 0.0), (4, 0.8), (200, 0.8)])
def test_flights_shrink_a_sigma_only_by_the_errors_that_they_do_not_share(count, shared):
    variance = 0.003**2 * (shared + (1 - shared) / count)
    gain = 0.01**2 / (0.01**2 + variance)
    assert combined([flown(-0.02, shared=shared)] * count)[:2] == pytest.approx(
        [-0.02 * gain, max(np.sqrt(gain * variance), 0.003 * shared**0.5)], rel=0.03
    )


def test_an_update_fades_away_from_the_mach_numbers_and_angles_that_were_flown():
    near = combined([flown(-0.02)])[0]
    assert combined([flown(-0.02)], mach=20 * np.exp(0.5))[0] == pytest.approx(near / np.e)
    assert combined([flown(-0.02)], angle=0.3 - np.radians(15))[0] == pytest.approx(near / np.e)


def test_flights_that_disagree_get_a_sigma_that_spans_them():
    assert combined([flown(-0.02, 0.001), flown(0.0, 0.001)])[1] > 0.95 * np.std([-0.02, 0.0], ddof=1)


def test_updating_an_update_does_not_count_the_shared_error_again():
    prior = 0.01
    for _ in range(5):
        prior = update([flown(0.0, prior=prior)], MACH[:1], np.array([0.3]), np.array([prior]), 0.5, 0.005).sigma.item()
    assert prior == pytest.approx(0.005)


def test_an_older_reconstruction_needs_its_table_and_is_counted_once(tmp_path):
    with pytest.raises(recon.InputError, match="give that as --database"):
        recon.update_aerodynamics(STORED)
    once, twice = (recon.update_aerodynamics([STORED] * n, database=STORED / "aero.csv") for n in (1, 2))
    assert twice.axial_coefficient_sigma.equals(once.axial_coefficient_sigma)
    assert "counted already" in twice.attrs["warnings"]
    passes_cf(recon.save(once, tmp_path / "aero.nc")[0])


def test_a_flight_without_ports_leaves_the_prior_and_says_so():
    stored = xr.load_dataset(STORED / "reconstruction.nc")
    result = recon.update_aerodynamics(stored.drop_dims("fads_time"), database=STORED / "aero.csv")
    assert_allclose(result.axial_coefficient.values.ravel(), pd.read_csv(STORED / "aero.csv").axial_coefficient)
    assert_allclose(result.axial_coefficient_sigma, result.prior_axial_coefficient_sigma)
    assert "cannot separate CA from density" in result.attrs["warnings"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_true_ca_two_per_cent_below_the_database_is_recovered(tmp_path):
    (tmp_path / "exact.toml").write_text('format = 1\nbase = "msl"\naerodynamics.axial_relative_sigma = 0.0')
    folders = [tmp_path / f"flight-{seed}" for seed in range(4)]
    for seed, folder in enumerate(folders):
        recon.simulate(tmp_path / "exact.toml", folder, seed=seed)
        rewrite(folder / "aero.csv", lambda table: table.assign(axial_coefficient=table.axial_coefficient / 0.98))
        edit(folder, {"aerodynamics.axial_relative_sigma": {"mach": [5, 10], "value": [0.0333, 0.01]}})
        recon.save(recon.reconstruct(recon.load_case(folder)), folder, report=False)
    sigmas = []
    for count in (1, 4):
        result = recon.update_aerodynamics(folders[:count]).sel(mach=slice(2.5, 25))
        result = result.sel(total_angle_of_attack=result.flown_angle, method="nearest")
        misses = (result.axial_coefficient - 0.98 * result.prior_axial_coefficient) / result.axial_coefficient_sigma
        sigmas.append(float((result.axial_coefficient_sigma / result.axial_coefficient).median()))
        assert np.abs(misses).max() < 2
    assert 0.005 / np.sqrt(7) < sigmas[1] < sigmas[0] < 0.004  # seven ports share a model error of 0.5 % each

    last = folders[-1]
    assert (
        "is an input" in CliRunner().invoke(app, ["aero", "update", str(last), "--out", str(last / "aero.csv")]).output
    )
    assert (
        CliRunner().invoke(app, ["aero", "update", *map(str, folders[:3]), "--out", str(last / "new.csv")]).exit_code
        == 0
    )
    section = tomllib.loads((last / "new-section.toml").read_text("utf-8"))["aerodynamics"]
    case = recon.load_case(edit(last, {f"aerodynamics.{key}": value for key, value in section.items()}))
    assert case.aerodynamics.table.shape[0] > 50
