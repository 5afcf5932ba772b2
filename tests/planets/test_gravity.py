import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lpmv
from support import SHARED, edit, needs_shared

import recon
from recon.planets.datums import AREOID

pytestmark = pytest.mark.usefixtures("double_precision")
GM, RADIUS, J2 = 4.282837e13, 3396200.0, 0.00195638
POINT = np.array([-2.1e6, 1.3e6, 2.4e6])


def terms(degree, size=1e-5):
    random = np.random.default_rng(0)
    rows = [(n, m, *random.normal(0, size, 2) * [1, m > 0]) for n in range(2, degree + 1) for m in range(n + 1)]
    return [(2, 0, -J2 / 5**0.5, 0.0), *rows[1:]]


def shadr(rows):
    heading = f"{RADIUS / 1e3:.6E}, {GM / 1e9:.8E}, 0.0, 8, 8, 1, 0.0, 0.0"
    return "\r\n".join([heading, *(f"{n:5},{m:5},{c:.16E},{s:.16E}, 0.0, 0.0" for n, m, c, s in rows)])


def icgem(rows):
    heading = f"product_type gravity_field\nearth_gravity_constant {GM:.8e}\nradius {RADIUS}\nend_of_head ===\n"
    return heading + "\n".join(f"gfc {n} {m} {c:.16E} {s:.16E}".replace("E", "D") for n, m, c, s in rows)


def loaded(folder, text, degree=8):
    (folder / "field.tab").write_text(text)
    return recon.load_case(edit(folder, {"planet.gravity": {"file": "field.tab", "degree": degree}}))


def potential(rows, point):
    radius, longitude = np.linalg.norm(point), np.arctan2(point[1], point[0])
    total = 1.0
    for n, m, c, s in rows:
        size = (-1) ** m * math.sqrt((2 - (m == 0)) * (2 * n + 1) * math.factorial(n - m) / math.factorial(n + m))
        wave = c * np.cos(m * longitude) + s * np.sin(m * longitude)
        total += (RADIUS / radius) ** n * size * lpmv(m, n, point[2] / radius) * wave
    return GM / radius * total


@pytest.mark.parametrize("layout", [shadr, icgem])
@pytest.mark.parametrize("point", [POINT, np.array([0, 0, -3.5e6])], ids=["anywhere", "over a pole"])
def test_gravitation_is_the_gradient_of_scipys_legendre_series(ballistic, layout, point):
    rows, field = terms(8), loaded(ballistic, layout(terms(10))).harmonics
    gradient = [(potential(rows, point + step) - potential(rows, point - step)) / 1e3 for step in 500 * np.eye(3)]
    assert_allclose(field.gravitation(point), gradient, atol=1e-6)  # the terms beyond J2 add 1e-3


def test_a_field_of_j2_alone_is_the_planets(ballistic):
    case = loaded(ballistic, shadr(terms(8, size=0)))
    assert_allclose(case.harmonics.gravitation(POINT), case.planet.gravitation(POINT), atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (shadr(terms(5)), "degree: is 8, but .* stops at degree 5"),
        (shadr(terms(8)[:10] + terms(8)[11:]), "no row for degree 4 and order 3"),
        (shadr([(2, 0, -J2, 0), *terms(8)[1:]]), "fully normalised"),
        (shadr(terms(8)).replace("3.396200E+03", "6.378137E+03"), "not this planet's"),
        (shadr(terms(8)) + "\n9, 10, 0.0", "line 44: this is not a degree"),
        ("time,height\n1,2", "must be a PDS SHADR table"),
        ("", "must be a PDS SHADR table"),
    ],
    ids=range(7),
)
def test_a_bad_field_is_refused(ballistic, text, message):
    with pytest.raises(recon.InputError, match=message):
        loaded(ballistic, text)


@needs_shared
def test_the_areoid_is_a_level_surface_of_gmm_3(ballistic):
    field = loaded(ballistic, (SHARED / "planets" / "gmm3_120_sha.tab").read_text(), 6).harmonics
    levels = []
    for latitude, longitude in np.radians([(0, 0), (18, 226), (-42, 70), (80, 10)]):
        out = np.cos(latitude)
        point = AREOID.radius(latitude, longitude) * np.array(
            [out * np.cos(longitude), out * np.sin(longitude), np.sin(latitude)]
        )
        levels.append(field.potential(point) + 7.088218e-5**2 * point[:2] @ point[:2] / 2)
    assert np.ptp(levels) / 3.7 < 20  # m, where the areoid itself rises and falls by over a kilometre
