"""The estimated state, and the sensor and model errors that are part of it."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from recon.flight_model.gauss_markov import Clock
from recon.physics import attitude
from recon.physics.aerodynamics import Curve
from recon.runtime import Array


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
        end = 8 + len(self.errors)
        body_to_inertial = self.body_to_inertial
        if body_to_inertial is not None:
            body_to_inertial = attitude.compose(attitude.from_rotation_vector(delta[end:]), body_to_inertial)
        return type(self)(
            self.position + delta[:3],
            self.velocity + delta[3:6],
            self.log_pressure + delta[6],
            self.log_temperature + delta[7],
            self.errors + delta[8:end],
            body_to_inertial,
        )

    def minus(self, other: Self) -> Array:
        parts = [jnp.atleast_1d(mine - theirs) for mine, theirs in zip(self[:-1], other[:-1], strict=True)]
        if self.body_to_inertial is not None:
            turn = attitude.compose(self.body_to_inertial, attitude.inverse(other.body_to_inertial))
            parts.append(attitude.to_rotation_vector(turn))
        return jnp.concatenate(parts)


class ErrorTerm(NamedTuple):
    """Independent zero-mean errors of one kind. Each is constant, or wanders with a clock."""

    name: str
    size: int
    sigma: float | Curve  # a curve is against Mach
    wanders_with: Clock | None = None
    correlation_time: float = 0.25  # s, if it wanders with "time"


class _Place(NamedTuple):
    name: str
    start: int
    size: int
    wanders_with: Clock | None


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ErrorStates:
    """Names for the parts of `FlightState.errors`. A term whose sigma is zero takes no place and reads as zero."""

    sigmas: dict[str, Curve]
    correlation_times: Array  # one for each element
    places: tuple[_Place, ...] = field(metadata={"static": True})

    @classmethod
    def of(cls, terms: list[ErrorTerm]) -> Self:
        sigmas, places = {}, []
        times: list[float] = []
        for name, size, sigma, wanders_with, correlation_time in terms:
            curve = sigma if isinstance(sigma, Curve) else Curve(np.ones(1), np.array([sigma], float))
            if curve.values.any():
                sigmas[name] = curve
                places.append(_Place(name, len(times), size, wanders_with))
                times += [correlation_time] * size
        return cls(sigmas, np.array(times, float), tuple(places))

    @property
    def clocks(self) -> list[Clock | None]:
        """One for each element."""
        return [place.wanders_with for place in self.places for _ in range(place.size)]

    def largest_sigmas(self) -> Array:
        """One for each element."""
        return np.repeat([self.sigmas[place.name].values.max() for place in self.places], [p.size for p in self.places])

    def normalised(self, name: str, state: FlightState) -> Array:
        place = next(place for place in self.places if place.name == name)
        return state.errors[place.start : place.start + place.size]

    def value(self, name: str, state: FlightState, mach: Array = 1.0) -> Array:
        return self.sigmas[name](mach) * self.normalised(name, state) if name in self.sigmas else jnp.zeros(1)
