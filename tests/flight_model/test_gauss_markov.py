import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from recon.flight_model.gauss_markov import gauss_markov

pytestmark = pytest.mark.usefixtures("double_precision")
CLOCKS = ["height", None, "mach", "slope"]


def matrices(climb):
    step = gauss_markov(CLOCKS, {"mach": 0.03, "height": 0.0, "slope": 0.0}, climb)
    return np.asarray(jax.jacfwd(step)(np.zeros(4))), np.asarray(step.noise_root)


@pytest.mark.parametrize("climb", [0.02, -0.02])
def test_errors_keep_unit_variance_and_have_their_stated_correlations(climb):
    transition, root = matrices(climb)
    assert_allclose(transition @ transition.T + root @ root.T, np.eye(4), atol=2e-5)
    assert_allclose(np.diag(np.linalg.matrix_power(transition, 50))[:3], [2 / np.e, 1, np.exp(-1.5)])


def test_a_dip_and_a_climb_meet_nearly_the_same_air_again():
    (down, _), (up, _) = matrices(-0.05), matrices(0.05)
    assert down[0, 3] == pytest.approx(-0.05, rel=0.06)
    assert abs((up @ down)[0, 3]) < 0.005
