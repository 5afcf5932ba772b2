"""The as-flown atmosphere, and the two legs of a pass."""

import runpy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import ROOT, edit, read_truth, rms

import recon
from recon.reconstruction.estimation.density_profile import first_crossings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def result(simulated):
    return recon.reconstruct(recon.load_case(simulated("ballistic")))


def test_each_level_is_taken_from_its_first_measured_crossing():
    levels, places = first_crossings(np.array([3.5, 0.5, 2.5]), 1.0, np.array([False, True, True]))
    assert (levels.tolist(), places.tolist()) == ([1, 2, 3], pytest.approx([1.25, 1.75, 1 / 6]))


def test_it_is_the_true_air_where_that_was_measured_and_relaxes_to_the_prior_beyond(result, simulated):
    truth, air = read_truth(simulated("ballistic")).sort_values("altitude"), result.rename(as_flown_altitude="level")
    known = air.sel(level=air.as_flown_determined == 1)
    error = known.as_flown_density / np.exp(np.interp(known.level, truth.altitude, np.log(truth.density))) - 1
    assert rms(error * known.as_flown_density / known.as_flown_density_sigma) < 2.5
    assert air.level[0] < truth.altitude.min() < truth.altitude.max() + 50e3 < air.level[-1]
    top = air.isel(level=-1)
    assert top.as_flown_temperature_sigma / top.as_flown_temperature == pytest.approx(3 * 0.06, rel=0.02)
    assert (top.as_flown_wind_east, top.as_flown_wind_east_sigma) == pytest.approx((0, 20), abs=0.1)
    # No step at either join, and the pressure is the weight of the air above.
    scale_height = -1 / np.gradient(np.log(air.as_flown_density), air.level)[air.as_flown_determined == 0]
    assert 3e3 < scale_height.min() < scale_height.max() < 60e3
    weight = air.as_flown_density * 4.2828e13 / (3396.2e3 + air.level) ** 2
    assert air.as_flown_pressure[0] == pytest.approx(np.trapezoid(weight, air.level), rel=0.005)


def test_a_case_reads_it_back_and_it_replaces_no_other_file(result, ballistic):
    for _ in range(2):
        path = recon.export(result, ballistic / "flown.csv", atmosphere=True)
    case = recon.load_case(edit(ballistic, {"atmosphere.file": path.name}))
    density = np.exp(case.atmosphere.log_pressure - case.atmosphere.log_temperature) / case.planet.gas_constant
    assert_allclose(density, result.as_flown_density, rtol=1e-8)
    assert not case.doubts
    assert "density_sigma [kg/m^3]" in pd.read_csv(path)
    with pytest.raises(recon.InputError, match="is an input, so it is not replaced"):
        recon.export(result, ballistic / "aero.csv", atmosphere=True)
    with pytest.raises(recon.InputError, match="it has no as-flown atmosphere"):
        recon.export(ROOT / "tests" / "stored" / "format-1", ballistic / "old.csv", atmosphere=True)


@pytest.mark.slow
def test_flying_through_it_again_gives_back_the_peak_load(demo, tmp_path):
    fly_again = runpy.run_path(str(ROOT / "examples" / "fly_again.py"))["fly_again"]
    measured, again = fly_again(demo()[0] / "reconstruction.nc", tmp_path)
    assert again == pytest.approx(measured, rel=0.01)


@pytest.mark.slow
def test_an_orbiters_accelerometer_gives_a_profile_for_each_leg(tmp_path):
    recon.simulate(ROOT / "examples" / "aerobraking-pass.toml", tmp_path)
    result, truth = recon.reconstruct(recon.load_case(tmp_path)), read_truth(tmp_path)
    lowest = truth.altitude.idxmin()
    for leg, rows in (("profile", truth[lowest::-1]), ("outbound", truth[lowest:])):
        true = np.exp(np.interp(result[f"{leg}_altitude"], rows.altitude, np.log(rows.density)))
        assert len(true) > 25
        assert rms((result[f"{leg}_density"] - true) / result[f"{leg}_density_sigma"]) < 2.5
    assert result.profile_time.max() < result.event_time.sel(event="lowest_point") < result.outbound_time.min()
    assert recon.fit_atmosphere(result).attrs["kind"] == "atmosphere_model"
