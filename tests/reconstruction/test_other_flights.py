"""Other sensors and other planets. Each compiles a filter of its own."""

import numpy as np
import pytest
from support import edit, everywhere, z

import recon
from recon.reconstruction.flight import prepare
from recon.runtime import numerics, take

WORLDS = {  # entry radius in km, speed in m/s, flight-path angle, terrain radius in km, seconds
    "earth": (6500, 11000, -8, 6378, 150),
    "venus": (6200, 11000, -25, 6052, 60),
    "titan": (3500, 6000, -60, 2575, 260),
    "jupiter": (71900, 47000, -9, 71400, 130),
}


def fly(folder, text):
    (folder / "scenario.toml").write_text(f'format = 1\nbase = "ballistic"\n{text}')
    recon.simulate(folder / "scenario.toml", folder / "case", seed=5)
    return folder / "case"


@pytest.mark.slow
@pytest.mark.parametrize("planet", WORLDS)
def test_an_entry_at_each_body_is_reconstructed_within_its_sigmas(tmp_path, planet):
    radius, speed, angle, terrain, seconds = WORLDS[planet]
    folder = fly(
        tmp_path,
        f"""omit = ["parachute", "heat_shield", "altimeter"]
        planet.name = "{planet}"
        flight.terrain_radius = "{terrain} km"
        fads.lowest_dynamic_pressure = "100 Pa"
        [entry]
        end_time = "{seconds} s"
        radius.value = "{radius} km"
        speed.value = "{speed} m/s"
        flight_path_angle.value = "{angle} deg"
        """,
    )
    result = recon.reconstruct(recon.load_case(folder))
    for name in ("radius", "speed", "density", "temperature"):
        assert z(result, folder, name, everywhere) < 3, name


@pytest.mark.parametrize("ports", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_one_axial_accelerometer_gives_density_and_claims_no_attitude(tmp_path, ports):
    omitted = '"altimeter"' if ports else '"altimeter", "fads"'
    folder = fly(tmp_path, f'omit = [{omitted}]\nimu.kind = "axial"\nentry.end_time = "190 s"')
    result = recon.reconstruct(recon.load_case(folder))
    assert "yaw" not in result
    assert ("angle_of_attack" in result) == bool(result.axial_coefficient_determined.any()) == ports
    for name in ("radius", "speed", "density", "temperature"):
        assert z(result, folder, name) < 2.5, name


@pytest.mark.slow
def test_in_duttas_formulation_the_database_drives_the_dynamics_and_the_imu_does_not(ballistic):
    case = recon.load_case(edit(ballistic, {"estimator.dynamics": "aerodynamics"}))
    result = recon.reconstruct(case)
    assert max(z(result, ballistic, name, everywhere) for name in ("radius", "speed", "density")) < 2.5

    with numerics():
        flight = prepare(case)
        step, state = take(flight.steps, 0), flight.prior.mean
        shaken = step._replace(motion=step.motion._replace(velocity_change=np.ones(3)))
        denser = state._replace(log_pressure=state.log_pressure + np.log(2))
        plain, *others = (
            flight.problem().model.dynamics(x, u)[0](x).velocity
            for x, u in ((state, step), (state, shaken), (denser, step))
        )
        model = flight.model.near(state.position)
        drag = np.linalg.norm(model.specific_force(state, model.flow(state), step))
    assert np.array_equal(others[0], plain)
    assert np.linalg.norm(np.subtract(others[1], plain)) == pytest.approx(drag * step.motion.duration, rel=0.01)


@pytest.mark.slow
def test_one_nose_port_is_honest_about_the_incidence_that_it_cannot_see(tmp_path):
    text = 'omit = ["altimeter"]\nimu.kind = "axial"\nentry.end_time = "190 s"\nflight.oscillation = "4 deg"\n'
    folder = fly(tmp_path, text + 'fads.ports = [{ cone = "0 deg", clock = "0 deg" }]')
    assert z(recon.reconstruct(recon.load_case(folder)), folder, "dynamic_pressure") < 2.5


@pytest.mark.slow
def test_ports_and_altimeter_need_no_aerodynamic_database(ballistic):
    result = recon.reconstruct(recon.load_case(edit(ballistic, {"aerodynamics": None})))
    assert "axial_coefficient" not in result
    assert np.median((result.density_sigma / result.density)[result.density_determined == 1]) < 0.01
    assert max(z(result, ballistic, name) for name in ("radius", "density", "angle_of_attack")) < 2.5


@pytest.mark.slow
def test_jupiters_thermosphere_has_its_kinetic_temperature_unless_the_case_fixes_the_gas_constant(tmp_path):
    entry = 'end_time = "60 s"\nradius.value = "72300 km"\nspeed.value = "47 km/s"\nflight_path_angle.value = "-12 deg"'
    text = 'omit = ["parachute", "heat_shield", "altimeter", "fads"]\nplanet.name = "jupiter"\n'
    folder = fly(tmp_path, f'{text}flight.terrain_radius = "71400 km"\n[entry]\n{entry}')
    result = recon.reconstruct(recon.load_case(folder)).isel(time=0)
    # At 800 km the gas is nearly all hydrogen, whose molar mass is 2.016 g/mol.
    assert float(result.pressure / result.density / result.temperature) == pytest.approx(8314.5 / 2.016, rel=0.01)
    assert float(result.prior_temperature) == pytest.approx(860, rel=0.02)
    fixed = recon.reconstruct(recon.load_case(edit(folder, {"planet.gas_constant": "3600 J/(kg*K)"}))).isel(time=0)
    assert float(fixed.pressure / fixed.density / fixed.temperature) == pytest.approx(3600)
