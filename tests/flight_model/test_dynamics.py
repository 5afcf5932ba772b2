import numpy as np
import pytest
from support import ROOT

import recon
from recon.flight_model.dynamics import dynamics
from recon.reconstruction.flight import prepare
from recon.runtime import take


@pytest.mark.usefixtures("double_precision")
def test_half_of_a_waves_warming_lightens_the_air_above():
    flight = prepare(recon.load_case(ROOT / "tests" / "stored" / "format-2"))
    model, calm = flight.model, flight.prior.mean
    errors = np.zeros_like(calm.errors)
    errors[model.errors.elements("wave")] = 2.0
    warm, advance = calm._replace(errors=errors), dynamics(model, calm, take(flight.inputs, 1))[0]
    warming = model.near(calm.position).temperature(warm) / np.exp(calm.log_temperature)
    rises = [advance(state).log_pressure - state.log_pressure for state in (calm, warm)]
    assert warming > 1.02
    assert rises[0] / rises[1] == pytest.approx(np.sqrt(warming), rel=1e-6)
