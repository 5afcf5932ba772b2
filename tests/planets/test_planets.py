"""The built-in bodies against published figures."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import SHARED, needs_shared

from recon.datasets import built_in
from recon.formats.dates import moment_of
from recon.formats.documents import read_toml
from recon.physics.planet import Planet
from recon.planets.constants import PlanetSection, default_atmosphere
from recon.planets.datums import Datum, areoid_radius
from recon.planets.orientation import planet_to_j2000

pytestmark = pytest.mark.usefixtures("double_precision")


def planet(name):
    constants = read_toml(built_in("planets")[name])
    return Planet(*(constants[key] for key in Planet._fields))


EARTH = planet("earth")


@pytest.mark.parametrize(("height", "density"), [(0, 1.225), (20e3, 8.891e-2), (50e3, 1.0269e-3), (80e3, 1.8458e-5)])
def test_earths_prior_matches_the_1976_standard_atmosphere(height, density):
    prior, place = default_atmosphere(PlanetSection(name="earth")), jnp.array([EARTH.equatorial_radius + height, 0, 0])
    found = np.exp(prior.log_pressure_at(place) - prior.log_temperature_at(place)) / EARTH.gas_constant
    # The prior has the equator's gravity, which is 0.27 % below the standard's.
    assert found == pytest.approx(density, rel=0.002 + 0.04 * height / 80e3)


@pytest.mark.parametrize(
    ("name", "gravity", "pressure"),
    [
        ("mars", 3.71, 600),
        ("earth", 9.78, 101325),
        ("venus", 8.87, 9.2e6),
        ("titan", 1.35, 1.47e5),
        ("jupiter", 23.1, 1e5),
        ("saturn", 8.96, 1e5),
        ("uranus", 8.69, 1e5),
        ("neptune", 11.0, 1e5),
    ],
)
def test_each_body_has_its_known_surface_gravity_and_pressure(name, gravity, pressure):
    body = planet(name)
    place, prior = jnp.array([body.equatorial_radius, 0, 0]), default_atmosphere(PlanetSection(name=name))
    with_jets = name in ("saturn", "uranus", "neptune")  # their published gravity is of air in the equatorial jet
    found = np.linalg.norm(jax.grad(body.geopotential)(place))
    assert found == pytest.approx(gravity, rel=0.015 if with_jets else 0.004)
    assert np.exp(prior.log_pressure_at(place)) == pytest.approx(pressure, rel=0.07)
    assert (np.diff(prior.log_pressure) < 0).all()


def test_the_areoid_lies_where_curiositys_radius_and_elevation_put_it():
    assert areoid_radius(*np.radians([-4.589, 137.44])) == pytest.approx(3391130 + 4501, abs=100)


@needs_shared
def test_the_areoid_matches_the_sounders_own_radii():
    meta = pd.read_csv(SHARED / "atmospheres" / "mro-mcs-2016" / "201605_meta.csv")
    assert_allclose(areoid_radius(*np.radians([meta.Profile_lat, meta.Profile_lon])), 1e3 * meta.Are_rad, atol=150)


def test_greenwich_lies_at_the_sidereal_time_of_the_j2000_epoch():
    x, y, _ = planet_to_j2000(PlanetSection(name="earth"), moment_of("2000-01-01T12:00:00")).apply([1, 0, 0])
    assert np.degrees(np.arctan2(y, x)) % 360 == pytest.approx(280.46062, abs=1e-3)  # 18 h 41 min 50.548 s


def test_a_point_at_an_ellipsoids_radius_lies_on_it():
    latitude = np.radians([-90, -30, 0, 55])
    radius = Datum("ellipsoid", 5.0, 3.0).radius(latitude, 0.0)
    assert (radius * np.cos(latitude) / 5) ** 2 + (radius * np.sin(latitude) / 3) ** 2 == pytest.approx(np.ones(4))


def test_marss_j2_is_that_of_gmm_2b_at_our_radius():
    """Lemoine et al. (2001) give a normalised C20 of -8.7450547e-4 at 3397 km."""
    mars = planet("mars")
    assert mars.j2 * mars.equatorial_radius**2 == pytest.approx(5**0.5 * 8.7450547e-4 * 3397e3**2, rel=2e-5)
