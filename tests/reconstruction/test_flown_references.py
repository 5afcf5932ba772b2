"""Vehicles as they are built: entries from another program, and measured flights."""

import runpy
import shutil

import numpy as np
import pandas as pd
import pytest
from support import SHARED, edit, errors, needs_shared, rewrite, rms

import recon

pytestmark = [needs_shared, pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
MOMENTS = ("pitching_moment_coefficient", "yawing_moment_coefficient")


def copied(source, folder, name="case.toml"):
    shutil.copytree(SHARED / source, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
    folder.chmod(0o755)
    (folder / name).replace(folder / "case.toml")
    return folder


def distances(result, folder, name):
    reference = pd.read_csv(folder / "reference.csv").rename(columns=lambda heading: heading.split()[0])
    reference = reference[reference.time.between(result.time[0].item(), result.time[-1].item())]
    at = result[[name, f"{name}_sigma"]].interp(time=reference.time.to_numpy())
    return np.abs(at[name].to_numpy() - reference[name].to_numpy()) / at[f"{name}_sigma"].to_numpy()


@pytest.mark.parametrize(("name", "lowest", "highest", "radius"), [("stated", 0.4, 1.5, 10), ("bare", 0.4, 1.8, 15)])
def test_sigmas_hold_on_another_programs_flown_entries(tmp_path, name, lowest, highest, radius):
    score, scores = runpy.run_path(str(SHARED / "tools" / "score.py"))["score"], []
    for draw in ("msl-flown-1", "msl-flown-2"):
        result = recon.reconstruct(recon.load_case(SHARED / "cases" / draw / f"{name}.toml"))
        assert "rejection" not in result.dims
        assert "too small" not in result.attrs["warnings"]
        recon.save(result, tmp_path, report=False)
        scores.append(pd.DataFrame(score(tmp_path / "reconstruction.nc", SHARED / "cases" / draw / "truth.csv")))
    errors, z = (np.sqrt(sum(each**2 for each in scores) / 2).iloc[row] for row in (0, 1))
    assert (z <= highest).all(), z
    assert errors["radius"] < radius
    assert errors["density"] < 1.6
    if name == "stated" and list(z.index[z < lowest]) == ["radius"]:
        pytest.xfail(f"the sigma of radius is too cautious: z is {z['radius']:.2f}. See docs/evidence/accuracy.md")
    assert (z >= lowest).all(), z


def test_another_programs_descents_and_moments_are_recovered():
    found = {name: [] for name in ("density", "wind_north", "wind_east", *MOMENTS)}
    for folder in (SHARED / "cases" / f"msl-flown-{draw}" for draw in (1, 2)):
        case = recon.load_case(folder / "to-ground.toml")
        result, start = recon.reconstruct(case), case.setting("aerodynamics.valid_until") + 10
        assert "too small" not in result.attrs["warnings"]
        assert result.profile_altitude[0] < result.altitude[-1] + 1000
        for name, pairs in found.items():
            pairs.append(errors(result, folder, name, None if name in MOMENTS else lambda t, at=start: t.time > at))
    for (name, pairs), limit in zip(found.items(), (0.035, 4, 4, 0.0006, 0.0006), strict=True):
        error, sigma = np.hstack(pairs)
        assert rms(error) < limit, name
        assert 0.3 < rms(error / sigma) < 1.8, name


@pytest.mark.parametrize("filter", ["ekf", "adaptive"])
def test_hedy_ends_at_its_last_fix_and_reaches_the_apogee_of_the_days_air(filter):
    result = recon.reconstruct(recon.load_case(SHARED / "flights" / "hedy"), filter=filter)
    end = result.isel(time=-1)
    assert np.hypot((end.geodetic_latitude - 39.38774) * 111e3, (end.longitude - 360 + 8.28050) * 86e3) < 100
    assert end.speed < 45
    assert result.gnss_position_rejected.sel(gnss_position_time=slice(106, None)).mean() < 0.1
    top = result.isel(time=result.geodetic_height.argmax("time"))
    assert abs(top.geodetic_height - 214 - 5392) < 3 * top.geodetic_height_sigma


def test_new_shepards_radius_is_within_its_sigmas_and_every_doppler_beam_is_taken_back(tmp_path):
    folder = edit(copied("flights/new-shepard-lidar", tmp_path), {"format": 2})
    result = recon.reconstruct(recon.load_case(folder))
    assert {"parachute", "engine_start"} & set(result.event.values) == {"engine_start"}
    found = distances(result, folder, "radius")
    assert (np.mean(found < 2) > 0.85, found.max() < 4) == (True, True)
    assert result.doppler_rejected.sel(doppler_time=slice(440, None)).mean("doppler_time").max() < 0.1


def test_a_radomes_differential_pressures_cover_the_withheld_thermometer(tmp_path):
    folder, names = copied("flights/ncar-gv-radome", tmp_path), ["total", "vertical", "lateral"]
    rewrite(folder / "air.csv", lambda table: table.assign(**{name: table[name] - table.pressure for name in names}))
    places = zip(names, (0, 90, 90), (0, 0, 90), strict=True)
    ports = [{"column": name, "cone": f"{a} deg", "clock": f"{b} deg", "minus": "static"} for name, a, b in places]
    result = recon.reconstruct(recon.load_case(edit(folder, {"format": 2, "fads.ports": ports})))
    assert distances(result, folder, "temperature").max() < 2
    assert result.temperature_determined.mean() > 0.9


def test_gusts_no_longer_pass_for_an_error_of_a_pitot_tubes_scale(tmp_path):
    result = recon.reconstruct(recon.load_case(edit(copied("flights/px4-fixed-wing", tmp_path), {"format": 2})))
    excess = result.airspeed_sensor_scale.item() + result.airspeed_sensor_bias.item() / 16.4  # at the mean airspeed
    assert excess == pytest.approx(0.08, abs=0.03)  # a wind triangle's
    assert abs(result.airspeed_sensor_scale.item()) < 0.12
