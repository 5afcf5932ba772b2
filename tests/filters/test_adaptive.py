import numpy as np
import pytest
from linear_problem import linear_problem

from recon.filters.adaptive import Matching
from recon.filters.passes import Filter, ForwardPass

pytestmark = pytest.mark.usefixtures("double_precision")


def factors(problem, stated=1.0):
    problem = problem._replace(model=problem.model._replace(sigma=problem.model.sigma * stated), gate=np.full(3, 6.0))
    return ForwardPass(problem, Filter(matching=Matching.start(1000, np.ones(3, bool), 4, 2))).factors


@pytest.mark.parametrize("stated", [0.1, 1.0, 10.0])
def test_measurement_noise_is_recovered(stated):
    found = factors(linear_problem(8000), stated)
    assert found.sensor[-1] * stated == pytest.approx(1, rel=0.15)
    assert found.process[-1] == pytest.approx(1, rel=0.25)


def test_process_noise_that_is_understated_rises_and_one_that_is_overstated_is_kept():
    """Of this problem's two noises, only the stronger shows in the innovations."""
    assert factors(linear_problem(8000, process_scale=4.0)).process[-1].max() == pytest.approx(4, rel=0.15)
    assert (factors(linear_problem(4000, process_scale=0.1)).process[-1] == 1).all()


def test_samples_with_no_noise_leave_every_factor_positive():
    problem = linear_problem(2000, process_scale=0.0)
    found = factors(
        problem._replace(observed=0 * problem.observed, inputs=problem.inputs._replace(push=0 * problem.inputs.push))
    )
    assert found.sensor[-1].max() < 0.1
    assert found.sensor.min() > 0
