"""Faults that show in a sensor's own samples, beside the sound data that look most like them."""

import numpy as np
import pytest

from recon.reconstruction.imu.repair import repair
from recon.sensors.common.faults import Fault, out_of_lock, repeated, stuck_ports

TIME = np.arange(0, 240, 0.125)
PULSE = 25e3 * np.exp(-(((TIME - 120) / 28) ** 2))


@pytest.mark.parametrize("seed", range(5))
def test_quantised_ports_that_rest_on_their_zeros_in_vacuum_are_not_stuck(seed):
    random = np.random.default_rng(seed)
    pressures = (
        np.outer(PULSE, np.linspace(0.7, 1, 7)) + random.normal(0, 15, 7) + random.normal(0, 0.4, (len(TIME), 7))
    )
    faults = stuck_ports(2 * np.round(pressures[TIME < 150] / 2), np.ones(7, bool), 1.0)
    assert not faults.any()


def test_a_quantised_port_that_stays_on_one_count_through_the_pulse_is_stuck():
    pressure = 2 * np.round((PULSE + np.random.default_rng(0).normal(0, 0.4, len(TIME))) / 2)
    pressure[TIME < 100] = 0
    assert (repeated(pressure[:, None])[TIME < 100] == Fault.STUCK).all()


@pytest.mark.parametrize(("swing", "blocked"), [(0.0, True), (0.01, False)])
def test_a_port_that_stands_still_is_blocked_unless_it_feels_the_vehicle_swing(swing, blocked):
    pressures = np.outer(2e3 * np.exp(-TIME / 150), np.ones(7))
    pressures[800:1200, 2] = pressures[800, 2] * (1 + swing * np.sin(3 * TIME[800:1200]))
    faults = stuck_ports(np.random.default_rng(0).normal(pressures, 1.0), np.ones(7, bool), 1.0)
    assert (faults[850:1150, 2] == blocked * Fault.STUCK).all()


def test_scattered_ranges_are_out_of_lock_and_a_fast_descent_with_outliers_is_not():
    random, ranges = np.random.default_rng(0), np.linspace(3000, 5, 300)
    ranges[5::10] += 2000
    assert not out_of_lock(ranges, 0.5).any()
    ranges[:100] = random.uniform(20, 5500, 100)
    found = out_of_lock(ranges, 0.5)
    assert found[:90].mean() > 0.9
    assert not found[110:].any()


def mended(pulse, rate):
    time = np.arange(0, 20, 1 / rate)
    drag = np.random.default_rng(0).normal(-5 - 0.6 * time, 3e-4)
    after = np.maximum(time - 10, 0)
    samples = drag + (time >= 10) * pulse(after)
    return drag, samples, repair(time, np.ones(len(time), bool), samples, 3e-4, None, 100.0)


@pytest.mark.parametrize(("size", "rate"), [(-350, 25), (-350, 200), (200, 32), (-8, 32)])
def test_the_transient_after_a_change_of_range_is_bridged(size, rate):
    drag, samples, found = mended(lambda t: size * np.minimum(np.exp((0.06 - t) / 0.05), 1), rate)
    assert set(found.faults) == {Fault.NONE, Fault.TRANSIENT}
    assert np.abs(found.values - drag).max() < 0.02
    if abs(size) < 100:  # it could have been real, so its impulse is within the sigma
        assert np.sqrt(found.variance.sum()) > 0.9 * abs(np.sum(samples - drag))


@pytest.mark.parametrize(
    "pulse",
    [
        lambda t: -60 * np.exp(-t / 0.1) * np.cos(60 * t),
        lambda t: -30 - 60 * np.exp(-t / 0.1),
        lambda t: -3.0 * (t < 0.3),
        lambda t: -60 * np.sin(np.minimum(t / 0.3, 1) * np.pi) ** 2,
    ],
    ids=["a ringing shock", "a parachute", "a thruster", "a smooth bump"],
)
def test_a_real_event_is_no_transient(pulse):
    assert Fault.TRANSIENT not in mended(pulse, 100)[2].faults
