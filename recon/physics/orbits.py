"""Two-body orbits, and the burns between them. Radii are from the centre, and `mu` is the gravitational parameter."""

import jax.numpy as jnp

from recon.physics.vectors import angle_between, cross, norm, unit
from recon.runtime import Array


def inverse_apsides(mu: Array, radius: Array, climb: Array, across: Array) -> tuple[Array, Array]:
    """One over the radius of apoapsis, which passes through zero at escape, and one over that of periapsis."""
    latus = (radius * across) ** 2 / mu
    eccentricity = jnp.sqrt((latus / radius - 1) ** 2 + latus * climb**2 / mu)
    return (1 - eccentricity) / latus, (1 + eccentricity) / latus


def polar(position: Array, velocity: Array) -> tuple[Array, Array, Array]:
    """The radius, and the speeds along it and across it."""
    up = unit(position)
    return norm(position), up @ velocity, norm(cross(up, velocity))


def apsides(mu: Array, position: Array, velocity: Array) -> tuple[Array, Array]:
    """Apoapsis, which is below zero after escape, and periapsis."""
    far, near = inverse_apsides(mu, *polar(position, velocity))
    return 1 / far, 1 / near


def semi_major_axis(mu: Array, period: Array) -> Array:
    return (mu * (period / (2 * jnp.pi)) ** 2) ** (1 / 3)


def speed_at(mu: Array, radius: Array, apoapsis: Array, periapsis: Array) -> Array:
    return jnp.sqrt(2 * mu * (1 / radius - 1 / (apoapsis + periapsis)))


def speed_to_reach(mu: Array, radius: Array, apoapsis: Array, path_angle: Array) -> Array:
    """Shipley (1991), Eq. 63."""
    return jnp.sqrt(2 * mu * (1 / radius - 1 / apoapsis) / (1 - (radius * jnp.cos(path_angle) / apoapsis) ** 2))


def apsis_burn(mu: Array, radius: Array, opposite: Array, wanted: Array) -> Array:
    """At one apsis, to move the opposite one. It is signed."""
    return speed_at(mu, radius, radius, wanted) - speed_at(mu, radius, radius, opposite)


def transfer_from_apoapsis(mu: Array, apoapsis: Array, periapsis: Array, target: tuple[Array, Array]) -> Array:
    """Raise periapsis, and there correct apoapsis. `target` is the apoapsis and the periapsis."""
    return jnp.abs(apsis_burn(mu, apoapsis, periapsis, target[1])) + jnp.abs(
        apsis_burn(mu, target[1], apoapsis, target[0])
    )


def transfer_from_exit(mu: Array, position: Array, velocity: Array, target: tuple[Array, Array]) -> Array:
    """Correct apoapsis at once, along the velocity, and there raise periapsis."""
    radius, speed = norm(position), norm(velocity)
    wanted = speed_to_reach(mu, radius, target[0], jnp.arcsin(unit(position) @ unit(velocity)))
    periapsis = apsides(mu, position, velocity * wanted / speed)[1]
    return jnp.abs(wanted - speed) + jnp.abs(apsis_burn(mu, target[0], periapsis, target[1]))


def wedge(position: Array, velocity: Array, normal: Array) -> Array:
    """The angle between the orbit's plane and another."""
    return angle_between(cross(position, velocity), normal)


def plane_change(mu: Array, position: Array, velocity: Array, normal: Array, target: tuple[Array, Array]) -> Array:
    """On the target orbit, with its apsides where the present one's are, at the slower node."""
    momentum = cross(position, velocity)
    towards_periapsis = unit(cross(velocity, momentum) / mu - unit(position))
    apoapsis, periapsis = target
    eccentricity, latus = (
        (apoapsis - periapsis) / (apoapsis + periapsis),
        2 * apoapsis * periapsis / (apoapsis + periapsis),
    )
    across = jnp.sqrt(mu / latus) * (1 - eccentricity * jnp.abs(towards_periapsis @ unit(cross(momentum, normal))))
    return 2 * across * jnp.sin(wedge(position, velocity, normal) / 2)
