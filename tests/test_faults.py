"""Faults put into a ballistic flight, and the detectors by themselves."""

import numpy as np
import pytest
from support import edit, errors, everywhere, rewrite, rms, z

import recon
from recon.reconstruction.faults import Fault, held, spikes, stuck
from recon.reconstruction.imu_repair import largest_knock, repair
from recon.reconstruction.scatter import vibration

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def listed(result, sensor, reason=None):
    table = result[[name for name in result if name.startswith("rejection_")]].to_dataframe()
    table = table.rename(columns=lambda name: name.removeprefix("rejection_"))
    return table[(table.sensor == sensor) & ((table.reason == reason) | (reason is None))]


def honest(result, folder):
    scores = {name: z(result, folder, name) for name in ("density", "angle_of_attack", "sideslip", "speed")}
    scores["radius"] = z(result, folder, "radius", everywhere)
    assert max(scores.values()) < 2.5, scores


def false_lock(table, count, start=40, rate=60):
    table.loc[: count - 1, "height"] = start + rate * (table.time - table.time[0])[:count]


@pytest.mark.parametrize("filter", ["ekf", "adaptive"])
def test_a_flight_with_every_fault_at_once_is_honest_and_lists_them(ballistic, filter):
    def imu(table):
        table.loc[[1500, 2500, 3300], "ax"] += [400, -400, 300]
        table.loc[2800, ["ay", "wy"]] = -9999
        return table.drop(index=range(2000, 2012))

    def fads(table):
        table.loc[100:219, "p2"] = table.p2[100]
        table.loc[[60, 260], "p5"] *= 1.3

    for name, change in {"imu": imu, "fads": fads, "altimeter": lambda table: false_lock(table, 4)}.items():
        rewrite(ballistic / f"{name}.csv", change)
    result = recon.reconstruct(recon.load_case(ballistic), filter=filter)
    honest(result, ballistic)
    assert sorted(listed(result, "imu", "spike").start) == pytest.approx([60, 100, 112, 112, 132])
    assert listed(result, "imu", "gap").samples.tolist() == [12] * 6
    assert listed(result, "fads")[["column", "reason", "samples"]].values.tolist() == [
        ["p2", "stuck", 120],
        ["p5", "outlier", 1],
        ["p5", "outlier", 1],
    ]
    assert np.flatnonzero(result.altimeter_rejected).tolist() == [0, 1, 2, 3]
    assert "fads: rejected 120 values of p2" in result.attrs["warnings"]


@pytest.mark.parametrize(
    ("share", "offset", "rate", "options"),
    [
        (0.1, 700, 30, {}),
        pytest.param(0.6, -500, 20, {}, marks=pytest.mark.slow),
        pytest.param(0.3, 900, None, {}, marks=pytest.mark.slow),
        pytest.param(0.01, 900, None, {"smoothing": False}, marks=pytest.mark.slow),
        pytest.param(0.1, 700, 30, {"filter": "ukf"}, marks=pytest.mark.slow),
    ],
    ids=["short", "longer than the true lock", "a steady offset", "brief, forward only", "ukf"],
)
def test_a_false_lock_that_the_entry_state_allows_gives_way_to_the_ground(ballistic, share, offset, rate, options):
    counts = []

    def change(table):
        counts.append(count := max(int(share * len(table)), 1))
        if rate is None:
            table.loc[: count - 1, "height"] += offset
        else:
            false_lock(table, count, table.height[0] + offset, rate)

    rewrite(ballistic / "altimeter.csv", change)
    result = recon.reconstruct(recon.load_case(ballistic), **options)
    assert np.flatnonzero(result.altimeter_rejected).tolist() == list(range(counts[0]))
    assert listed(result, "altimeter").reason.tolist() == ["false lock"]
    assert abs(errors(result, ballistic, "radius", everywhere)[0][-1]) < 5


@pytest.mark.parametrize("filter", ["ekf", pytest.param("adaptive", marks=pytest.mark.slow)])
@pytest.mark.parametrize("fault", ["blocked but still noisy", "leaking"])
def test_a_port_that_fails_for_a_while_is_dropped_and_taken_back(ballistic, filter, fault):
    def spoil(table):
        blocked = table.p4[120] * np.random.default_rng(0).normal(1, 0.003, 120)
        table.loc[120:239, "p4"] = table.p4[120:240] * np.linspace(1, 0.7, 120) if fault == "leaking" else blocked

    rewrite(ballistic / "fads.csv", spoil)
    result = recon.reconstruct(recon.load_case(ballistic), filter=filter)
    honest(result, ballistic)
    rejected = result.fads_rejected.sel(fads_channel="p4").to_numpy()
    assert rejected[120:240].mean() > 0.8
    assert rejected[260:].sum() == rejected[:100].sum() == result.fads_rejected.drop_sel(fads_channel="p4").sum() == 0


@pytest.mark.parametrize("stated", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_saturated_peak_is_bridged_with_a_sigma_that_covers_it(ballistic, stated):
    rails = []

    def clip(table):
        rails.append(0.85 * table.ax[table.time < 200].min())
        table["ax"] = table.ax.clip(lower=rails[0]) + stated * np.random.default_rng(0).normal(0, 1e-4, len(table))

    rewrite(ballistic / "imu.csv", clip)
    result = recon.reconstruct(
        recon.load_case(edit(ballistic, {"imu.accelerometer.range": f"{-rails[0]} m/s^2"} if stated else {}))
    )
    assert listed(result, "imu", "saturated").samples.sum() > 500
    honest(result, ballistic)


@pytest.mark.slow
def test_a_long_gap_widens_the_sigma_to_cover_its_error(ballistic):
    rewrite(ballistic / "imu.csv", lambda table: table[~table.time.between(110, 116)])
    result = recon.reconstruct(recon.load_case(ballistic), smoothing=False)
    assert result.pitch_sigma.interp(time=116) > 3 * result.pitch_sigma.interp(time=109)
    honest(result, ballistic)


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


def test_copies_in_a_fast_log_are_told_from_the_repeats_of_a_coarse_sensor():
    noise = np.random.default_rng(0).normal(size=(3000, 1))
    assert np.array_equal(held(np.repeat(noise, 4, axis=0)), np.arange(12000) % 4 > 0)
    assert not any(held(np.round(noise * counts)).any() for counts in (0.3, 1, 3, 30))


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


@pytest.mark.slow
@pytest.mark.parametrize(
    "entry",
    [
        'latitude.value = "82 deg"\nazimuth.value = "0 deg"\nvelocity_frame = "inertial"',
        'longitude.value = "355 deg"',
        'longitude.value = "-178 deg"\nazimuth.value = "270 deg"',
        'latitude.value = "-90 deg"\nflight_path_angle.value = "-90 deg"\nspeed.value = "900 m/s"',
    ],
    ids=["over the pole", "through 360 deg", "through 180 deg", "straight down on the pole"],
)
def test_no_place_or_direction_is_special(tmp_path, entry):
    (tmp_path / "scenario.toml").write_text(f'format = 1\nbase = "ballistic"\n[entry]\n{entry}')
    recon.simulate(tmp_path / "scenario.toml", tmp_path, seed=2)
    result = recon.reconstruct(recon.load_case(tmp_path))
    for name in ("radius", "latitude", "longitude", "speed", "density", "angle_of_attack", "roll"):
        assert z(result, tmp_path, name, everywhere) < 3, name
    assert rms(errors(result, tmp_path, "density")[0]) < 0.02


@pytest.mark.parametrize("origin", [0, 3600, 1e4, 1.26e8])
def test_vibration_is_seen_at_100_hz_on_any_clock(origin):
    time = np.round(origin + np.arange(1000) / 100, 2)
    shaken = np.cos(np.pi * np.arange(1000))[:, None]
    assert vibration(shaken, float(np.median(np.diff(time))))[500] == pytest.approx(1, rel=0.1)
