"""The whole flight model and each filter, against the benchmark's NumPy model run by filterpy."""

import pytest
from filters_beside_filterpy import BASELINES, TOLERANCE, measure

import recon
from recon.reconstruction.flight import prepare


@pytest.mark.slow
@pytest.mark.parametrize("label", BASELINES)
def test_the_first_minute_of_an_entry_matches_filterpy(simulated, double_precision, label):
    flight = prepare(recon.load_case(simulated("msl")))
    assert (flight.instruments[1].observed[:1300] > 0).any(), "the pressure ports must have begun"
    assert measure(flight, label, 1300).difference < TOLERANCE
