"""Faults put into a ballistic flight."""

import numpy as np
import pytest
from support import edit, errors, everywhere, rewrite, rms, z

import recon

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def listed(result, sensor, reason=None):
    table = result[[name for name in result if name.startswith("rejection_")]].to_dataframe()
    table = table.rename(columns=lambda name: name.removeprefix("rejection_"))
    return table[(table.sensor == sensor) & ((table.reason == reason) | (reason is None))]


OVER_THE_POLE = 'latitude.value = "82 deg"\nazimuth.value = "0 deg"\nvelocity_frame = "inertial"'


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


@pytest.mark.slow
@pytest.mark.parametrize(
    "entry",
    [
        OVER_THE_POLE,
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
    for name in ("radius", "latitude", "longitude", "speed", "density", "angle_of_attack", "roll", "wind_north"):
        assert z(result, tmp_path, name, everywhere) < 3, name
    assert rms(errors(result, tmp_path, "density")[0]) < 0.02


@pytest.mark.parametrize("filter", ["ekf", pytest.param("ukf", marks=pytest.mark.slow)])
def test_the_pole_is_no_landmark(tmp_path, filter):
    (tmp_path / "scenario.toml").write_text(f'format = 1\nbase = "ballistic"\n[entry]\n{OVER_THE_POLE}')
    assert recon.simulate(tmp_path / "scenario.toml", tmp_path, seed=4)["latitude [deg]"].max() > 89.99
    result = recon.reconstruct(recon.load_case(tmp_path), filter=filter)
    assert result.latitude_sigma[0] == pytest.approx(0.04, rel=0.05)  # the prior's, since no sensor gives the place
    assert z(result, tmp_path, "latitude", everywhere) < 3
    assert result.speed_sigma.max() < 2  # it is 0.97 m/s at entry
