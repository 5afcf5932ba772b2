import numpy as np

import recon


def test_two_masses_at_one_time_are_a_release(ballistic):
    (ballistic / "mass.csv").write_text("time [s],mass [kg]\n100,700\n0,830\n100,830\n")
    assert np.interp([99.99, 100.01], *recon.load_case(ballistic).mass).tolist() == [830, 700]
