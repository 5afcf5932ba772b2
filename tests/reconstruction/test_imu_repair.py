"""The faults of one channel of an IMU, found and bridged."""

import numpy as np
import pytest

from recon.reconstruction.imu.repair import largest_knock, repair
from recon.reconstruction.imu.scatter import vibration
from recon.sensors.common.faults import Fault, spikes, stuck


def mended(series, spacing, limit=None):
    time = spacing * np.arange(len(series))
    return repair(time, np.ones(len(time), bool), series, 0.01, limit, largest_knock(series[:, None]))


@pytest.mark.parametrize("rate", [4, 25, 200])
@pytest.mark.parametrize("shape", ["step", "snatch", "half sine", "ringing"])
def test_a_parachutes_opening_is_no_spike(rate, shape):
    time = np.arange(-20, 20, 1 / rate) + 0.013
    load = {
        "step": np.ones_like(time),
        "snatch": np.exp(-np.abs(time) / 0.8),
        "half sine": np.sin(np.pi * np.minimum(time / 0.6, 1)),
        "ringing": np.exp(-np.abs(time) / 0.5) * np.cos(9 * time),
    }[shape]
    series = np.random.default_rng(0).normal(-8 - 70 * load * (time > 0), 0.01)
    assert not mended(series, 1 / rate).faults.any()


@pytest.mark.parametrize(("size", "sigma"), [(15, 15), (400, 0)])
def test_a_spike_that_could_be_a_real_knock_keeps_its_impulse_in_the_sigma(size, sigma):
    series = np.random.default_rng(0).normal(-10, 0.01, 1000)
    series[500] += size
    values, variance, faults = mended(series, 0.005)
    assert np.flatnonzero(faults).tolist() == [500]
    assert (values[500], np.sqrt(variance[500])) == pytest.approx((-10, sigma), abs=0.05)


@pytest.mark.parametrize(("rate", "samples"), [(8, 1), (100, 5), (200, 3), (200, 5)])
def test_a_touchdown_keeps_its_impulse_in_the_values_or_in_the_sigma(rate, samples):
    series, pulse = np.random.default_rng(0).normal(-9.8, 0.01, 1000), np.sin(np.linspace(0, np.pi, samples + 2)[1:-1])
    series[500 : 500 + samples] -= 8 * rate * pulse / pulse.sum()
    values, variance, _ = mended(series, 1 / rate)
    assert abs(np.sum(values + 9.8) / rate + 8) < 0.1 + 1.01 * np.sqrt(variance.sum()) / rate


@pytest.mark.parametrize("count", [2, 6, 7, 40])
def test_a_burst_of_fill_values_is_bridged_whatever_its_length(count):
    series = np.random.default_rng(0).normal(-10, 0.01, 1000)
    series[500 : 500 + count] = -300 if count < 7 else -9999
    values, variance, faults = mended(series, 0.04)
    assert np.flatnonzero(faults).tolist() == list(range(500, 500 + count))
    assert np.abs(values + 10).max() < 0.05 > np.sqrt(variance.sum()) * 0.04


def test_a_channel_that_freezes_for_good_gets_a_sigma_that_covers_what_it_missed():
    true = np.sin(np.arange(5000) / 700)
    series = np.random.default_rng(0).normal(true, 0.01)
    series[4000:] = series[4000]
    values, variance, faults = mended(series, 0.04)
    assert (faults[4000:] == Fault.STUCK).all()
    assert abs(np.sum(values - true)) < 2 * np.sqrt(variance.sum())


def test_a_gap_that_hides_a_parachutes_peak_gets_a_sigma_that_covers_it():
    time = np.arange(-60, 60, 0.04)
    true, sampled = -8 - 60 * (time > 0) / (1 + np.abs(time) / 4), np.abs(time - 2) > 3
    values, variance, _ = repair(time, sampled, true[sampled], 0.01, None, 100.0)
    assert abs(np.sum(values - true)) < 2 * np.sqrt(variance.sum())


@pytest.mark.parametrize("shape", ["bell", "snatch"])
@pytest.mark.parametrize("share", [0.5, 0.7, 0.95])
def test_the_impulse_above_the_range_lies_within_two_of_its_sigmas(shape, share):
    time = np.arange(-10, 10, 0.01)
    true = 100 * (np.exp(-(time**2) / 8) if shape == "bell" else np.minimum(np.exp(time / 0.2), np.exp(-time / 2)))
    values, variance, faults = mended(
        np.minimum(np.random.default_rng(0).normal(true, 0.01), 100 * share), 0.01, 100 * share
    )
    assert (faults == Fault.SATURATED).sum() == pytest.approx((true > 100 * share).sum(), abs=8)
    assert abs(np.sum(values - true)) < 2 * np.sqrt(variance.sum())


def test_noise_coarse_counts_and_held_samples_are_not_faults():
    noise = np.random.default_rng(0).normal(size=200_000)
    assert not spikes(noise, 0.1, 3).any()
    for series in (np.round(noise), np.round(3 * noise), np.repeat(noise, 20)):
        assert stuck(series[:, None]).mean() < 2e-4
    assert not mended(np.repeat([0.0, -30.0, -10.0], 300), 0.01).faults.any()


@pytest.mark.parametrize("origin", [0, 3600, 1e4, 1.26e8])
def test_vibration_is_seen_at_100_hz_on_any_clock(origin):
    time = np.round(origin + np.arange(1000) / 100, 2)
    shaken = np.cos(np.pi * np.arange(1000))[:, None]
    assert vibration(shaken, float(np.median(np.diff(time))))[500] == pytest.approx(1, rel=0.1)
