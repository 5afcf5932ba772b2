import numpy as np
import pytest

from recon.physics.ports import Ports
from recon.reconstruction.results.air_data import solve
from recon.sensors.common.samples import Samples
from recon.sensors.fads.errors import FadsErrors

CROSS = np.radians([(0, 0), (20, 0), (20, 90), (20, 180), (20, 270), (12, 180), (35, 45)])


def solved(places, pressures):
    section = FadsErrors(relative_noise=0.003)
    return solve(
        section,
        Ports(*np.transpose(places)),
        1.4,
        Samples(np.arange(len(pressures)), np.array(pressures)),
        np.ones(len(pressures)),
    )


def pressures_at(places, attack, slip, pitot):
    """Dutta (2013), Eq. 45, at a static pressure of 100 Pa."""
    cone, clock = places.T
    cosine = np.cos(slip) * (np.cos(attack) * np.cos(cone) + np.sin(attack) * np.cos(clock) * np.sin(cone))
    return 100 + 100 * (pitot - 1) * (cosine + np.sin(slip) * np.sin(clock) * np.sin(cone)) ** 2


@pytest.mark.parametrize(("mach", "pitot"), [(0.5, 1.1862), (2, 5.6404), (5, 32.653)])
@pytest.mark.parametrize(("attack", "slip"), [(0, 0), (-0.35, 0.05), (0.5, -0.3)])
def test_exact_pressures_give_back_the_flow(double_precision, mach, pitot, attack, slip):
    found = solved(CROSS, [pressures_at(CROSS, attack, slip, pitot)])
    assert (found.value["angle_of_attack"][0], found.value["sideslip"][0]) == pytest.approx((attack, slip), abs=1e-6)
    assert found.value["dynamic_pressure"][0] == pytest.approx(70 * mach**2, rel=1e-3)
    assert found.probability[0] == pytest.approx(1)


def test_a_wrong_port_spoils_the_fit_and_too_few_ports_give_nothing(double_precision):
    rows = np.tile(pressures_at(CROSS, -0.2, 0.0, 32.653), (3, 1))
    rows[0, 0] *= 1.05
    rows[1, 0] = rows[2, :4] = np.nan
    found = solved(CROSS, rows)
    assert found.probability[0] < 1e-6
    assert found.value["angle_of_attack"][1] == pytest.approx(-0.2)
    assert np.isnan([values[2] for values in found.value.values()]).all()


def test_ports_in_one_plane_give_no_sideslip(double_precision):
    line = np.radians([(0, 0), (10, 0), (20, 0), (35, 0), (10, 180), (20, 180), (35, 180)])
    found = solved(line, [pressures_at(line, 0.1, 0.0, 5.6404)])
    assert found.value["angle_of_attack"][0] == pytest.approx(0.1)
    assert np.isnan(found.value["sideslip"][0])
