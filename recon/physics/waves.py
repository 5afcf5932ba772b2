"""Smooth random functions, from which a simulation draws its true errors."""

from collections.abc import Callable
from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np

from recon.physics.aerodynamics import Curve
from recon.runtime import Array, Floats

_LOG_MACH_WAVELENGTHS = np.geomspace(1.5, 12, 6)


class Waves(NamedTuple):
    """Independent random functions of one variable, each of unit variance."""

    wavenumbers: Array
    sines: Array  # (functions, waves)
    cosines: Array

    @classmethod
    def draw(cls, random: np.random.Generator, count: int, wavelengths: Floats, weights: Floats | float = 1.0) -> Self:
        weights = np.broadcast_to(weights, wavelengths.shape)
        sines, cosines = random.standard_normal((2, count, len(weights))) * weights / np.linalg.norm(weights)
        return cls(2 * np.pi / wavelengths * np.exp(random.uniform(-0.15, 0.15, len(weights))), sines, cosines)

    def __call__(self, x: Array) -> Array:
        phases = jnp.asarray(x)[..., None, None] * self.wavenumbers
        return jnp.sum(self.sines * jnp.sin(phases) + self.cosines * jnp.cos(phases), axis=-1)


class MachError(NamedTuple):
    sigma: Curve
    shape: Waves

    @classmethod
    def draw(cls, random: np.random.Generator, count: int, sigma: Curve) -> Self:
        return cls(sigma, Waves.draw(random, count, _LOG_MACH_WAVELENGTHS))

    def __call__(self, mach: Array) -> Array:
        return self.sigma(mach) * self.shape(jnp.log(mach))


class Field(NamedTuple):
    """A random function of several variables, as a sum of plane waves."""

    wavevectors: Array  # (waves, variables)
    phases: Array
    amplitudes: Array  # (waves, outputs)

    @classmethod
    def draw(cls, random: np.random.Generator, wavevectors: Floats, amplitudes: Floats, sigma: float) -> Self:
        """Scaled so that the outputs have this RMS."""
        size = np.sqrt(np.sum(amplitudes**2) / 2 / amplitudes.shape[1])
        return cls(wavevectors, random.uniform(0, 2 * np.pi, len(amplitudes)), amplitudes * sigma / size)

    def __call__(self, point: Array, cosine: Callable[[Array], Array] = jnp.cos) -> Array:
        """With NumPy's `cosine`, it needs no JAX."""
        return cosine(point @ self.wavevectors.T + self.phases) @ self.amplitudes


def directions(random: np.random.Generator, count: int, size: int = 3) -> Floats:
    """Random unit vectors."""
    vectors = random.standard_normal((count, size))
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
