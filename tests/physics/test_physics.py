import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from recon.datasets import built_in
from recon.formats.documents import read_toml
from recon.physics import attitude, frames
from recon.physics.aerodynamics import Aerodynamics, Curve
from recon.physics.atmosphere import hydrostatic_profile, mean_free_path
from recon.physics.flow import flow_direction, free_stream, pitot_ratio
from recon.physics.planet import Planet
from recon.physics.ports import Ports

pytestmark = pytest.mark.usefixtures("double_precision")


def planet(name):
    constants = read_toml(built_in("planets")[name])
    return Planet(*(constants[key] for key in Planet._fields))


MARS, EARTH = planet("mars"), planet("earth")


@pytest.mark.parametrize("angles", np.random.default_rng(0).uniform(-1, 1, (4, 3)) * [3.1, 1.5, 3.1])
def test_attitude_matches_scipy(angles):
    quaternion, rotation, vector = attitude.from_euler(*angles), Rotation.from_euler("ZYX", angles), jnp.arange(1.0, 4)
    assert_allclose(attitude.rotate(quaternion, vector), rotation.apply(np.array(vector)), atol=1e-14)
    assert_allclose(attitude.to_euler(quaternion), angles, atol=1e-13)
    assert_allclose(attitude.to_rotation_vector(-quaternion), rotation.as_rotvec(), atol=1e-13)
    turned = attitude.compose(attitude.from_rotation_vector(vector / 2), quaternion)
    expected = Rotation.from_rotvec(np.array(vector) / 2) * rotation
    assert_allclose(attitude.to_rotation_vector(turned), expected.as_rotvec(), atol=1e-13)


def test_a_zero_rotation_has_a_finite_derivative():
    jacobian = jax.jacfwd(lambda turn: attitude.to_rotation_vector(attitude.from_rotation_vector(turn)))(jnp.zeros(3))
    assert_allclose(jacobian, np.eye(3), atol=1e-15)


def test_earth_gravity_matches_wgs84_at_the_equator_and_the_pole():
    equator, pole = jnp.array([6378137.0, 0, 0]), jnp.array([0, 0, 6356752.3])
    gravity = [np.linalg.norm(jax.grad(EARTH.geopotential)(place)) for place in (equator, pole)]
    assert_allclose(gravity, [9.7803253, 9.8321849], atol=1.5e-4)  # the rest is J4


def test_gravitation_is_the_gradient_of_the_potential():
    position = jnp.array([1.1e6, -2.4e6, 2.2e6])
    assert_allclose(MARS.gravitation(position), -jax.grad(MARS._replace(rotation_rate=0.0).geopotential)(position))


def test_eastward_flight_over_the_prime_meridian_is_along_y_and_gains_the_planets_spin():
    elements = jnp.array([3.5e6, 0, 0, 5000, 0, np.pi / 2, np.pi / 2, 0, 0])
    position, velocity, body_to_inertial = frames.from_elements(MARS, elements, True)
    assert_allclose(position, [3.5e6, 0, 0], atol=1e-8)
    assert_allclose(velocity, [0, 5000 + 3.5e6 * MARS.rotation_rate, 0], atol=1e-8)
    assert_allclose(attitude.rotate(body_to_inertial, jnp.array([0.0, 0, 1])), [-1, 0, 0], atol=1e-15)


def test_elements_come_back_from_the_inertial_state():
    elements = jnp.array([3.5e6, -0.6, 5.9, 5400, -0.2, 4.0, -2.0, 0.3, 2.9])
    found = frames.to_elements(MARS, 0.0, *frames.from_elements(MARS, elements, True))
    assert_allclose([found[key] for key in frames.ELEMENTS + frames.EULER_ANGLES], elements, rtol=1e-13)


def test_msl_entry_speed_relative_to_mars_follows_the_law_of_cosines():
    latitude, path_angle, azimuth = np.radians([-3.9186, -15.4892, 93.2065])
    elements = jnp.array([3522200, latitude, 2.2, 6083.3, path_angle, azimuth, 0, 0, 0])
    ground = MARS.rotation_rate * 3522200 * np.cos(latitude)
    expected = np.sqrt(6083.3**2 + ground**2 - 2 * 6083.3 * ground * np.cos(path_angle) * np.sin(azimuth))
    assert frames.to_elements(MARS, 0.0, *frames.from_elements(MARS, elements, False))["speed"] == pytest.approx(
        expected
    )


@pytest.mark.parametrize(("mach", "ratio"), [(0.5, 1.1862), (1.0, 1.8929), (2.0, 5.6404), (5.0, 32.653)])
def test_pitot_pressure_matches_the_gas_tables_for_air(mach, ratio):
    assert pitot_ratio(mach, 1.4) == pytest.approx(ratio, rel=5e-5)


def test_port_pressures_follow_duttas_equation_45():
    attack, slip, cone, clock = 0.3, -0.1, np.array([0.0, 0.35, 0.35, 0.2]), np.array([0.0, 0.0, np.pi / 2, 4.0])
    flow = free_stream(EARTH, 100.0, 250.0, 2 * EARTH.sound_speed(250.0) * flow_direction(attack, slip))
    cosine = np.cos(attack) * np.cos(slip) * np.cos(cone) + np.sin(slip) * np.sin(clock) * np.sin(cone)
    cosine += np.sin(attack) * np.cos(slip) * np.cos(clock) * np.sin(cone)
    expected = 564.04 * ((1 - 1 / 5.6404) * cosine**2 + 1 / 5.6404)
    assert_allclose(Ports(cone, clock).pressures(flow, 1.4), expected, rtol=5e-5)
    assert_allclose([flow.angle_of_attack, flow.sideslip, flow.dynamic_pressure], [attack, slip, 0.7 * 100 * 4])


def test_mean_free_path_at_sea_level_matches_the_1976_standard_atmosphere():
    assert mean_free_path(EARTH, 1.225) == pytest.approx(6.633e-8, rel=2e-3)


def test_force_is_bilinear_in_the_table_and_bridges_in_log_knudsen():
    table = np.array([[[1.0, 0.0], [1.2, 0.2]], [[1.4, 0.0], [1.8, 0.4]]])
    rarefied = Curve(np.log([0.01, 1.0]), np.array([1.0, 1.3]))
    density = 1e-6
    length = float(mean_free_path(MARS, density)) / 0.1
    database = Aerodynamics(np.array([2.0, 6.0]), np.array([0.0, 0.4]), table, rarefied, 5.0, length)
    velocity = 4 * MARS.sound_speed(200.0) * jnp.array([np.cos(0.2), 0.6 * np.sin(0.2), 0.8 * np.sin(0.2)])
    flow = free_stream(MARS, density * MARS.gas_constant * 200, 200.0, velocity)
    expected = -flow.dynamic_pressure * 5 * np.array([1.35 * 1.15, 0.15 * 0.6, 0.15 * 0.8])
    assert_allclose(database.force(flow, database.coefficients(MARS, flow)), expected, rtol=1e-12)


def test_isothermal_air_follows_the_barometric_law_under_inverse_square_gravity():
    still, height, radius = MARS._replace(j2=0.0, rotation_rate=0.0), np.linspace(0, 1e5, 11), 3.4e6
    profile = hydrostatic_profile(still, height, np.full(11, 200.0), 600.0, radius, radius)
    fall = MARS.gravitational_parameter * (1 / radius - 1 / (radius + height)) / (MARS.gas_constant * 200)
    assert_allclose(profile.log_pressure, np.log(600) - fall, rtol=1e-12)
