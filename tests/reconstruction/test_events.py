import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support import read_truth, rms

import recon
from recon.reconstruction.results.events import with_events

TIME = np.arange(0, 200, 0.05)
ENTRY = 10 * np.exp(-(((TIME - 60) / 20) ** 2) / 2) + 0.5


def flight(load, sigma=0.001, path_angle=-20.0, pressure=1000 * ENTRY, stated=None):
    """It falls at 500 m/s, and its dynamic pressure is known to 1 %."""
    series = {
        "load_factor": (load, sigma),
        "dynamic_pressure": (pressure, pressure / 100),
        "altitude": (120e3 - 500 * TIME, 10.0),
        "speed": (5000 - 20 * TIME, 1.0),
        "flight_path_angle": (path_angle, 0.1),
    }
    variables = {
        name + end: ("time", each + 0 * TIME, {"units": "1"})
        for name, pair in series.items()
        for end, each in zip(("", "_sigma"), pair, strict=True)
    }
    variables["dynamic_pressure_determined"] = ("time", TIME < 150)
    settings = json.dumps({"case": {"events": stated or {}}})
    return with_events(xr.Dataset(variables, {"time": TIME}, {"settings": settings}))


def test_a_flat_peak_has_a_doubtful_time_and_so_a_doubtful_altitude():
    """Near the peak the drop is t^2 / (2 w^2), so the weights are exp(-(t / a)^4), with a variance of 0.338 a^2."""
    peak = flight(ENTRY).sel(event="peak_dynamic_pressure")
    spread = np.sqrt(0.338 * 2 * 20**2 * 2 * 0.01 * 10.5 / 10)
    assert (peak.event_time, peak.event_dynamic_pressure) == pytest.approx((60, 10500))
    assert peak.event_time_sigma == pytest.approx(spread, rel=0.02)
    assert peak.event_altitude_sigma == pytest.approx(500 * spread, rel=0.02)


def test_a_parachute_is_timed_from_its_first_pull_and_its_load_is_not_the_entrys():
    pull = 20 * np.clip(TIME - 150, 0, 1) * np.exp(-np.maximum(TIME - 151, 0) / 3)
    found = flight(ENTRY + pull)
    assert list(found.event[2:]) == ["parachute", "parachute_peak_load"]
    assert abs(found.event_time.sel(event="parachute") - 150) < found.event_time_sigma.sel(event="parachute") < 0.5
    assert_allclose(found.event_load_factor.sel(event=["peak_load", "parachute_peak_load"]), [10.5, 20.5], rtol=1e-3)


@pytest.mark.parametrize(
    ("extra", "path_angle"),
    [
        (0.0, -20),
        (8 * (np.abs(TIME - 150) < 0.3), -20),
        (3 * (TIME > 150), 20),
        (0.05 * np.maximum(TIME - 150, 0), -20),
    ],
    ids=["nothing", "a knock", "an engine in a climb", "a slow rise"],
)
def test_other_loads_are_no_parachute(extra, path_angle):
    assert "parachute" not in flight(ENTRY + extra, path_angle=path_angle).event


SLOWING = np.exp(-np.maximum(TIME - 151, 0) / 8)


@pytest.mark.parametrize(("load", "event"), [(SLOWING, "parachute"), (1.0, "engine_start")])
def test_a_load_that_outlasts_the_dynamic_pressure_is_an_engines(load, event):
    found = flight(ENTRY + 3 * np.clip(TIME - 150, 0, 1) * load, pressure=1000 * ENTRY * SLOWING)
    assert {"parachute", "engine_start"} & set(found.event.values) == {event}
    assert found.event_time.sel(event=event) == pytest.approx(150, abs=0.3)


def test_a_stated_time_replaces_the_one_that_would_be_found():
    found = flight(ENTRY + 3 * (TIME > 150), stated={"parachute": 148.52, "legs_out": 190.0})
    assert list(found.event[2:]) == ["parachute", "parachute_peak_load", "legs_out"]
    stated = found.sel(event="parachute")
    assert (stated.event_time, stated.event_time_sigma, stated.event_altitude_sigma) == (148.52, 0, 10)
    assert stated.event_altitude == pytest.approx(120e3 - 500 * 148.52)


def test_a_record_that_ends_before_its_peak_has_none():
    assert "event" not in with_events(flight(ENTRY).drop_dims("event").sel(time=slice(50))).dims


@pytest.fixture(scope="module")
def capsule(simulated):
    case = recon.load_case(simulated("ballistic"))
    return case, recon.reconstruct(case), read_truth(simulated("ballistic"))


def test_the_load_is_the_true_force_over_the_weight(capsule):
    case, result, truth = capsule
    truth, mass = truth[truth.axial_coefficient.notna()][5:-5], pd.read_csv(case.path.parent / "mass.csv").iloc[0, 1]
    force = truth.dynamic_pressure * np.hypot(truth.axial_coefficient, truth.normal_coefficient)
    found = result[["load_factor", "load_factor_sigma"]].interp(time=truth.time.to_numpy())
    error = found.load_factor - force.to_numpy() * case.setting("vehicle.reference_area") / mass / 9.80665
    assert 0.3 < rms(error / found.load_factor_sigma) < 1.5


def test_the_events_of_a_flight_are_within_their_sigmas_of_the_truth(capsule):
    case, result, truth = capsule
    times = {"peak_dynamic_pressure": truth.time[truth.dynamic_pressure.idxmax()]}
    for event, time in (times | {"parachute": case.setting("aerodynamics.valid_until") + 0.1}).items():
        for name in ("time", "altitude", "speed", "dynamic_pressure"):
            error = result[f"event_{name}"].sel(event=event) - np.interp(time, truth.time, truth[name])
            assert abs(error) < 3 * result[f"event_{name}_sigma"].sel(event=event), (event, name)


def test_the_forward_estimate_starts_as_the_entry_state_and_ends_as_the_smoothed_one(capsule):
    case, result, _ = capsule
    assert 0.95 < result.forward_altitude_sigma[0] / case.setting("entry.radius.sigma") <= 1  # after one sample
    for name in ("altitude", "altitude_sigma", "density", "density_sigma"):
        assert result[f"forward_{name}"][-1] == pytest.approx(float(result[name][-1]), rel=1e-6)
    assert (result.altitude_sigma.sel(time=result.forward_time) < 1.001 * result.forward_altitude_sigma).all()
