"""The estimated state, and the sensor and model errors that are part of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from recon.flight_model.gauss_markov import Clock
from recon.physics import attitude
from recon.physics.aerodynamics import Curve
from recon.runtime import Array

FIRST_ERROR = 8  # its place in a state's delta


class FlightState(NamedTuple):
    """In the inertial frame that coincides with the planet's at entry."""

    position: Array
    velocity: Array
    log_pressure: Array
    log_temperature: Array
    errors: Array  # each in units of its own prior sigma; ErrorStates names them
    body_to_inertial: Array | None  # absent with an axial accelerometer

    def plus(self, delta: Array) -> Self:
        """The attitude error is a rotation in inertial axes, and takes the last three places."""
        end = FIRST_ERROR + len(self.errors)
        body_to_inertial = self.body_to_inertial
        if body_to_inertial is not None:
            body_to_inertial = attitude.compose(attitude.from_rotation_vector(delta[end:]), body_to_inertial)
        return type(self)(
            self.position + delta[:3],
            self.velocity + delta[3:6],
            self.log_pressure + delta[6],
            self.log_temperature + delta[7],
            self.errors + delta[FIRST_ERROR:end],
            body_to_inertial,
        )

    def minus(self, other: Self) -> Array:
        parts = [jnp.atleast_1d(mine - theirs) for mine, theirs in zip(self[:-1], other[:-1], strict=True)]
        if self.body_to_inertial is not None:
            turn = attitude.compose(self.body_to_inertial, attitude.inverse(other.body_to_inertial))
            parts.append(attitude.to_rotation_vector(turn))
        return jnp.concatenate(parts)


class ErrorTerm(NamedTuple):
    """Independent zero-mean errors of one kind. Each is constant, or wanders with a clock.

    Of an error that wanders with Mach, half of the variance is constant. The hydrostatic equation averages away the
    part that wanders, and never the rest.
    """

    name: str
    size: int
    sigma: float | Curve  # a curve is against Mach
    wanders_with: Clock | None = None
    correlation: float = 0.25  # s with "time"; m with "ground" or "air"
    key: str = ""  # the case's, which gives its sigma
    mean: float = 0.0  # allowed for elsewhere, and added when it is reported
    along: tuple[str, Sequence[str]] | None = None  # its dimension in results, if that is not its sensor's channels


class Place(NamedTuple):
    name: str
    start: int
    size: int
    wanders_with: Clock | None


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ErrorStates:
    """Names for the parts of `FlightState.errors`. A term whose sigma is zero takes no place and reads as zero.

    A term that wanders with Mach has two places of one name. The second is its constant part.
    """

    sigmas: dict[str, Curve]
    correlations: Array  # one for each element
    places: tuple[Place, ...] = field(metadata={"static": True})

    @classmethod
    def of(cls, terms: list[ErrorTerm]) -> Self:
        sigmas, places = {}, []
        correlations: list[float] = []
        for term in terms:
            curve = term.sigma if isinstance(term.sigma, Curve) else Curve(np.ones(1), np.array([term.sigma], float))
            if curve.values.any():
                sigmas[term.name] = curve
                for clock in (term.wanders_with, None)[: 1 + (term.wanders_with == "mach")]:
                    places.append(Place(term.name, len(correlations), term.size, clock))
                    correlations += [term.correlation] * term.size
        return cls(sigmas, np.array(correlations, float), tuple(places))

    @property
    def clocks(self) -> list[Clock | None]:
        """One for each element."""
        return [place.wanders_with for place in self.places for _ in range(place.size)]

    def largest_sigmas(self) -> Array:
        """One for each element."""
        return np.repeat([self.sigmas[place.name].values.max() for place in self.places], [p.size for p in self.places])

    def elements(self, name: str) -> Array:
        """(parts, size): where a term is in `FlightState.errors`."""
        return np.array([place.start + np.arange(place.size) for place in self.places if place.name == name])

    def normalised(self, name: str, state: FlightState) -> Array:
        parts = [state.errors[place.start : place.start + place.size] for place in self.places if place.name == name]
        return parts[0] if len(parts) == 1 else sum(parts) / len(parts) ** 0.5

    def normalised_variance(self, name: str, covariance: Array) -> Array:
        """From the covariance of the whole state."""
        parts = FIRST_ERROR + self.elements(name)
        return sum(covariance[one, other] for one in parts for other in parts) / len(parts)

    def value(self, name: str, state: FlightState, mach: Array = 1.0) -> Array:
        return self.sigmas[name](mach) * self.normalised(name, state) if name in self.sigmas else jnp.zeros(1)
