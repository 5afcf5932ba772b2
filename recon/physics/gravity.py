"""A gravity field in spherical harmonics."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from recon.physics.vectors import norm
from recon.runtime import Array


class Harmonics(NamedTuple):
    """Fully normalised, without the Condon-Shortley phase, in the planet's own frame."""

    gravitational_parameter: float
    reference_radius: float
    cosines: Array  # (degree, order), from zero
    sines: Array

    def potential(self, position: Array) -> Array:
        """Positive, as in geodesy. No angle is formed, so it is smooth at the poles.

        Each Legendre function is divided by the cosine of latitude to the power of its order, and the powers of
        x + i y carry that factor instead (Holmes and Featherstone 2002).
        """
        radius, size = norm(position), len(self.cosines)
        (x, y, z), ratio = position / radius, self.reference_radius / radius
        turns = jnp.cumprod(jnp.full(size, x + 1j * y).at[0].set(1.0))

        def degree(carry: tuple[Array, Array, Array], row: tuple[Array, ...]) -> tuple[tuple[Array, ...], Array]:
            (last, before, power), (up, back, sectoral, cosines, sines) = carry, row
            legendre = up * z * last - back * before + sectoral
            return (legendre, last, power * ratio), power * legendre @ (cosines * turns.real + sines * turns.imag)

        start = jnp.zeros(size), jnp.zeros(size), jnp.ones(())
        terms = jax.lax.scan(degree, start, (*_recursion(size), self.cosines, self.sines))[1]
        return self.gravitational_parameter / radius * terms.sum()

    def gravitation(self, position: Array) -> Array:
        return jax.jacfwd(self.potential)(position)


def _recursion(size: int) -> tuple[Array, Array, Array]:
    """The weights of the two degrees before, and the functions whose order is their degree."""
    n, m = np.mgrid[:size, :size].astype(float)
    below, spread = m < n, np.maximum((n - m) * (n + m), 1.0)
    up = np.sqrt(np.abs(4 * n**2 - 1) / spread)
    back = np.sqrt(np.abs((2 * n + 1) * (n + m - 1) * (n - m - 1) / (spread * (2 * n - 3))))
    order = np.arange(1, size)
    sectoral = np.cumprod(np.append(1.0, np.sqrt((2 * order + 1) / (2 * order) * np.where(order == 1, 2, 1))))
    return up * below, back * below, np.diag(sectoral)
