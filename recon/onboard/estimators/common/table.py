"""The stored mean profile, which every estimator has."""

from typing import Annotated, NamedTuple, Self

import jax.numpy as jnp
import numpy as np

from recon.atmospheres.models.model import Model
from recon.onboard.estimators.common.interface import Forecast, Stored
from recon.physics.interpolation import linear
from recon.planets.datums import Body
from recon.runtime import Array

_FARTHEST = 9.0  # of log density from the table, so that a wild fit stays finite
_SHORTEST = 30.0  # m: a slope fitted over less than this is the table's


class Table(NamedTuple):
    altitude: Annotated[Array, Stored("altitude", "m", "altitude of each level")]
    log_density: Annotated[Array, Stored("altitude", "1", "log of the mean density in kg/m^3")]
    slopes: Annotated[Array, Stored("end", "1/m", "its slope below the first level and above the last")]

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls.through(model.body, model.altitude, np.log(model.moments()[0]))

    @classmethod
    def through(cls, body: Body, altitude: Array, log_density: Array) -> Self:
        ends, height = altitude[[0, -1]], body.scale_height
        return cls(
            altitude, log_density, (body.log_density(ends + height / 2) - body.log_density(ends - height / 2)) / height
        )

    def __call__(self, altitude: Array) -> Array:
        beyond = jnp.minimum(altitude - self.altitude[0], 0) * self.slopes[0]
        beyond += jnp.maximum(altitude - self.altitude[-1], 0) * self.slopes[1]
        return linear(self.altitude, self.log_density, altitude) + beyond

    def slope(self, altitude: Array, products: Array = 0.0, squares: Array = 0.0) -> Array:
        """Its own near an altitude; or that of a line through data, from their mean products about their centre."""
        reach = -0.5 / self.slopes[0]
        own = (self(altitude + reach) - self(altitude - reach)) / (2 * reach)
        return (products + _SHORTEST**2 * own) / (squares + _SHORTEST**2)

    def bounded(self, altitude: Array, log_density: Array) -> Forecast:
        mean = self(altitude)
        return Forecast(jnp.exp(jnp.clip(log_density, mean - _FARTHEST, mean + _FARTHEST)))
