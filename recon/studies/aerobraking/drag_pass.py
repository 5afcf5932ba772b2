"""One aerobraking orbit: the truth, and beside it an onboard propagator that is driven by the measured acceleration.

Murri et al. (2013), section 7.1.2. Steps are even in true anomaly, so they are short in the air.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from recon.compilation import compiled
from recon.guidance.mission import State
from recon.guidance.weather import Weather
from recon.onboard.estimators.common.interface import Place, Sample
from recon.onboard.orbits.estimator import OrbitToOrbit
from recon.onboard.replay import after
from recon.physics import frames, orbits
from recon.physics.atmosphere import height_above
from recon.physics.integration import runge_kutta
from recon.physics.planet import Planet
from recon.physics.point_mass import Craft
from recon.physics.vectors import cross, norm, unit
from recon.runtime import Array

_STEPS, _SPARE = 768, 24  # in an orbit, and beyond those to settle on an apsis
_SENSED = 10.0  # times the accelerometer's error


class Orbiter(NamedTuple):
    planet: Planet
    radii: Array  # of the datum
    top: Array  # the height of the air
    craft: Craft  # as modelled on board
    drag_factor: Array  # true over modelled
    bias: Array  # of the accelerometer, along the velocity
    scale: Array
    noise: Array  # in m/s^2 over a second
    doubt: Array  # the sigma of that bias
    stretched: Array  # whether the weather's track spans the pass, as a replay's does

    def height(self, position: Array) -> Array:
        return height_above(self.radii[0], self.radii[1], position)


class Path(NamedTuple):
    """At each step."""

    time: Array
    climb: Array
    height: Array
    density: Array
    airspeed: Array
    measured: Sample


def _step(planet: Planet, position: Array, velocity: Array, landing: Array) -> Array:
    """If `landing`, no further than the next apsis."""
    radius, climb, across = orbits.polar(position, velocity)
    step = 2 * np.pi / _STEPS * radius / across
    to_apsis = -climb / (across**2 / radius + planet.gravitation(position) @ unit(position))
    return jnp.where(landing & (jnp.abs(to_apsis) < step), to_apsis, step)


@compiled
def next_periapsis(orbiter: Orbiter, state: State) -> tuple[State, Array, Array]:
    """From near apoapsis, without drag. With its height and its airspeed."""

    def advance(state: State, number: Array) -> tuple[State, None]:
        step = _step(orbiter.planet, state.position, state.velocity, number > _STEPS // 4)
        x = runge_kutta(
            lambda _, x: jnp.stack([x[1], orbiter.planet.gravitation(x[0])]),
            0.0,
            jnp.stack([state.position, state.velocity]),
            step,
        )[0]
        return State(state.time + step, x[0], x[1]), None

    end = jax.lax.scan(advance, state, np.arange(_STEPS // 2 + _SPARE))[0]
    return end, orbiter.height(end.position), norm(end.velocity - orbiter.planet.ground_velocity(end.position))


@compiled
def fly_orbit(
    orbiter: Orbiter, weather: Weather, states: Array, time: Array, periapsis: State, noises: Array
) -> tuple[Array, Array, Path]:
    """To the propagator's next apoapsis. `states` is the true and the onboard position and velocity."""
    planet, mu = orbiter.planet, orbiter.planet.gravitational_parameter
    centre, forward = (
        unit(periapsis.position),
        unit(cross(cross(periapsis.position, periapsis.velocity), periapsis.position)),
    )
    far, near = orbits.inverse_apsides(mu, *orbits.polar(periapsis.position, periapsis.velocity))
    leaving = 1 / (1 / near + orbiter.top - orbiter.height(periapsis.position))
    edge = jnp.arccos(jnp.clip((2 * leaving - near - far) / (near - far), -1, 1))  # the anomaly at the top of the air
    middle = weather.day.step[0] * (len(weather.day.values) - 1) / 2
    spacing = jnp.where(orbiter.stretched, middle / jnp.maximum(edge, 1e-3), orbiter.radii[0])

    def sense(x: Array, noise: Array) -> tuple[Array, Array, Array, Array]:
        position, velocity = x[:2]
        height, anomaly = orbiter.height(position), jnp.arctan2(position @ forward, position @ centre)
        density, wind = weather.at(height, weather.day.first[0] + middle + spacing * anomaly, True)
        air, inside = frames.air_velocity(planet, position, velocity, jnp.append(wind, 0.0)), height < orbiter.top
        drag = inside * orbiter.drag_factor * orbiter.craft.acceleration(density, air, unit(position), 0.0)
        return (
            drag,
            (1 + orbiter.scale) * drag + inside * (orbiter.bias + noise) * unit(velocity),
            inside * density,
            norm(air),
        )

    def advance(carry: tuple[Array, Array], row: tuple[Array, Array]) -> tuple[tuple[Array, Array], Path]:
        (x, time), (number, draw) = carry, row
        step = _step(planet, x[2], x[3], number > 3 * _STEPS // 4)
        white = orbiter.noise / jnp.sqrt(jnp.maximum(step, 1.0))

        def rates(_: Array, x: Array) -> Array:
            drag, measured = sense(x, white * draw)[:2]
            return jnp.stack([x[1], planet.gravitation(x[0]) + drag, x[3], planet.gravitation(x[2]) + measured])

        _, measured, density, airspeed = sense(x, white * draw)
        found = orbiter.craft.density(measured, x[3] - planet.ground_velocity(x[2]))
        usable = norm(measured) > _SENSED * jnp.hypot(white, orbiter.doubt)
        sample = Sample(time, Place(orbiter.height(x[2])), jnp.where(usable, found, jnp.nan))
        path = Path(time, unit(x[0]) @ x[1], orbiter.height(x[0]), density, airspeed, sample)
        return (runge_kutta(rates, 0.0, x, step)[0], time + step), path

    (states, time), path = jax.lax.scan(advance, (states, time), (np.arange(len(noises)), noises))
    return states, time, path


def noises(random: np.random.Generator) -> Array:
    return random.standard_normal(_STEPS + _SPARE)


@compiled
def observed(estimator: OrbitToOrbit, memory: Any, samples: Sample) -> tuple[Any, Array]:
    """The memory after a pass, and the density that its fit gives at periapsis."""
    memory = after(estimator, memory, samples)
    return memory, estimator.fitted(memory, samples.place.altitude.min())


@compiled
def expected(estimator: OrbitToOrbit, memory: Any, altitude: Array) -> tuple[Array, Array, Array]:
    """Density, its sigma and the scale height."""
    density, sigma, _ = estimator.predict(memory, Place(altitude))
    height = estimator.scale_height(memory)[0]
    return density, sigma, jnp.where(jnp.isnan(height), -1 / estimator.table.slope(altitude), height)
