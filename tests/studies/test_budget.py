import pytest
from support import passes_cf

import recon


@pytest.mark.slow
def test_a_budget_shows_what_each_sensor_buys(tmp_path):
    """CN is left loose, because the ratio of the forces would otherwise say a little about CA."""
    scenario = tmp_path / "scenario.toml"
    scenario.write_text('format = 1\nbase = "ballistic"\naerodynamics.normal_relative_sigma = 0.2\n')
    result = recon.error_budget(scenario)
    passes_cf(recon.save(result, tmp_path)[0])
    density, axial = (
        result[f"{name}_sigma"].sel(elapsed=result.mach > 10).median("elapsed").to_series()
        for name in ("density", "axial_coefficient")
    )
    assert axial["without fads"] == pytest.approx(1.0, rel=0.1)  # the prior's: drag cannot tell CA from density
    assert axial["with both"] <= min(axial["with density"], axial["with airspeed"]) <= axial["planned"] < 0.3
    assert density["planned"] < density["without fads"] <= density["IMU alone"]
    radius = result.radius_sigma.median("elapsed").to_series()
    assert radius["planned"] < radius["without altimeter"] / 2
