"""The Plastic Ensemble Neural System: a blend of networks, weighted by their fit so far. Wagner (2014), chapter 3.

He keeps every sample's errors. Their summed products give the same RMS error for any blend, in a fixed memory.
"""

from typing import Annotated, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from recon.atmospheres.models.climate import blend, evaluate
from recon.onboard.estimators.common.interface import Forecast, Place, Sample, Stations, Stored, skipping_bad_samples
from recon.onboard.estimators.common.table import Table
from recon.runtime import Array

SCHEMES = ("winner", "least-squares", "inverse-rmse", "pruned")
PUBLISHED, FITTED, FLOWN = range(3)  # a member's origin
_BUFFER = 30
_NO_ERROR = 1e-9  # He stores no solution whose error is zero. Here that counts as this.
_TIE = 1e-6


class Networks(NamedTuple):
    """Each member has four: south and low, south and high, north and low, north and high."""

    centre: Annotated[
        Array, Stored("member box input", "1", "taken from altitude in km, latitude and longitude in deg")
    ]
    width: Annotated[Array, Stored("member box input", "1", "what each input is then divided by")]
    nodes: Annotated[Array, Stored("member box node term", "1", "bias, three input weights and output weight")]
    offset: Annotated[Array, Stored("member box", "1", "added to the outputs, to give log density in kg/m^3")]
    lowest: Annotated[Array, Stored("member input", "1", "the least inputs that a member is given")]
    highest: Annotated[Array, Stored("member input", "1", "the greatest")]
    seam: Annotated[Array, Stored("member", "m", "altitude at which the low and high networks are blended")]
    origin: Annotated[Array, Stored("member", "1", "0 if published, 1 if from the fit, 2 if from an update")]


class Memory(NamedTuple):
    products: Array  # of the members' relative errors
    normal: Array  # for least squares, with the right side as the last column
    buffer: Array  # of weights
    buffer_errors: Array
    weights: Array
    factor: Array


class Pens(NamedTuple):
    table: Table  # its shape continues a member beyond that one's altitudes
    networks: Networks
    place: Annotated[Array, Stored("angle", "rad", "latitude and longitude, for a sample that has none")]
    scheme: Annotated[Array, Stored("", "1", "weighting, from 0: " + ", ".join(SCHEMES))]
    echo: Annotated[Array, Stored("", "1", "1 to use the echo")]
    corrected: Annotated[Array, Stored("", "1", "1 to scale the blend to the last sample, by Eq. 3.18")]

    def start(self) -> Memory:
        count = len(self.networks.seam)
        # With equal weights, a halved and a doubled member would raise the first forecast. With these they cancel.
        densities = self.members(Place(self.table.altitude[len(self.table.altitude) // 3]))
        newest = (self.networks.origin == jnp.max(self.networks.origin)) / jnp.sqrt(densities)
        sums = np.zeros((count, count)), np.zeros((count, count + 1))
        return Memory(
            *sums, np.zeros((_BUFFER, count)), np.full(_BUFFER, np.inf), newest / jnp.sum(newest), np.ones(())
        )

    @skipping_bad_samples
    def observe(self, memory: Memory, sample: Sample) -> Memory:
        densities = self.members(sample.place)
        errors = densities / sample.density - 1  # Eq. 3.1
        products = memory.products + jnp.outer(errors, errors)
        normal = memory.normal + jnp.outer(densities, jnp.append(densities, sample.density))
        echo = memory.buffer.T @ (1 / memory.buffer_errors)  # Eq. 3.10
        blends = jnp.vstack([jnp.eye(len(errors)), echo / jnp.maximum(echo.sum(), 1e-300)])
        present = jnp.append(jnp.ones(len(errors), bool), (self.echo > 0) & (echo.sum() > 0))
        weights = jax.lax.cond(
            self.scheme == SCHEMES.index("least-squares"),
            lambda: jnp.linalg.pinv(normal[:, :-1], 1e-14, hermitian=True) @ normal[:, -1],  # Eq. 3.5
            lambda: _by_error(blends @ products @ blends.T, present, self.scheme) @ blends,  # Eq. 3.14
        )
        ratio = weights @ densities / sample.density
        error = jnp.maximum(jnp.abs(ratio - 1), _NO_ERROR)
        slot = (jnp.arange(_BUFFER) == jnp.argmax(memory.buffer_errors)) & (error < memory.buffer_errors)
        buffer = jnp.where(slot[:, None], weights, memory.buffer), jnp.where(slot, error, memory.buffer_errors)
        return Memory(products, normal, *buffer, weights, jnp.where((self.corrected > 0) & (ratio > 0), 1 / ratio, 1.0))

    def predict(self, memory: Memory, place: Place) -> Forecast:
        density = memory.factor * memory.weights @ self.members(place)
        return self.table.bounded(
            place.altitude, jnp.log(jnp.maximum(density, 1e-300))
        )  # least squares can go below zero

    def stations(self) -> Stations:
        """Stations that all flights share let a batch evaluate the networks only once."""
        return Stations(8, follow=False)

    def after_season(self) -> Self:
        return self._replace(networks=self.networks._replace(origin=np.minimum(self.networks.origin, FITTED)))

    def members(self, place: Place) -> Array:
        """The density of each."""
        angles = jnp.stack([place.latitude, place.longitude])
        latitude, longitude = jnp.degrees(jnp.where(jnp.isnan(angles), self.place, angles))

        def one(member: Networks) -> Array:
            meridian = (member.lowest[2] + member.highest[2]) / 2
            inputs = jnp.stack([place.altitude / 1e3, latitude, meridian + (longitude - meridian + 180) % 360 - 180])
            inputs = jnp.clip(inputs, member.lowest, member.highest)
            centre, width, nodes, offset = (jnp.where(latitude > 0, part[2:], part[:2]) for part in member[:4])
            low, high = jax.vmap(evaluate, (0, 0, 0, 0, None))(centre, width, nodes, offset, inputs)
            edge = 1e3 * inputs[0]
            return jnp.exp(blend(low, high, edge - member.seam) + self.table(place.altitude) - self.table(edge))

        return jax.vmap(one)(self.networks)


def _by_error(products: Array, present: Array, scheme: Array) -> Array:
    """Eq. 3.6 to 3.8. Candidate k keeps the members that are no worse than the kth, so that ties stay together."""
    errors = jnp.where(present, jnp.sqrt(jnp.maximum(jnp.diag(products), _NO_ERROR**2)), jnp.inf)
    candidates = (errors <= (1 + _TIE) * errors[:, None]) / errors
    candidates /= candidates.sum(axis=1, keepdims=True)
    # Any candidate with as many members above the first sample as below it fits that sample exactly, and the echo
    # remembers an exact fit for the whole flight. So round-off must not choose between them: the fewest members win.
    squares = jnp.sum(candidates @ products * candidates, axis=1)
    tied = squares <= squares.min() + (_TIE * errors.min()) ** 2
    best = jnp.argmin(jnp.where(tied, errors, jnp.inf))
    return candidates[jnp.stack([jnp.argmin(errors), 0, jnp.argmax(errors), best])[scheme.astype(int)]]
