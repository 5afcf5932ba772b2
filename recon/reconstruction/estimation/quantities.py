"""The reported quantities as functions of the state, and their sigmas through its full covariance."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree

from recon.compilation import compiled
from recon.flight_model.model import FlightModel
from recon.flight_model.state import FlightState
from recon.physics import attitude, frames
from recon.physics.aerodynamics import lateral_coefficients
from recon.physics.atmosphere import gas_density
from recon.physics.geodesy import to_geodetic
from recon.physics.vectors import norm, unit
from recon.runtime import Array

BUDGETED = ("radius", "density", "angle_of_attack", "sideslip", "axial_coefficient")
FOLLOWED = (*BUDGETED, "log_density_at_altitude")  # whose errors are followed from step to step
_HEIGHTS = ("radius", "altitude", "geodetic_height")
# Quantities that go as a power of a vector's length.
_LENGTHS = {
    "speed": ("ground", 1),
    "mach": ("air", 1),
    "dynamic_pressure": ("air", 2),
    "normal_coefficient": ("lateral", 1),
}


class Track(NamedTuple):
    """Quantities by name, in SI, one row a step."""

    value: dict[str, Array]
    sigma: dict[str, Array]


def error_name(term: str) -> str:
    """In a Track."""
    return f"error of {term}"


def describe(model: FlightModel, state: FlightState, time: Array) -> dict[str, Array]:
    """Everything that this model can say of a state. What it has no means to know is left out."""
    flow, wind = model.flow(state), model.wind_ned(state)
    # Into the state's own axes, which near a pole are as uncertain as its position.
    inertial = attitude.rotate(frames.local_to_inertial(model.about), wind)
    wind = attitude.rotate(attitude.inverse(frames.local_to_inertial(state.position)), inertial)
    known = frames.to_elements(model.planet, time, state.position, state.velocity, model.body_to_inertial(state))
    known["geodetic_latitude"], _, known["geodetic_height"] = to_geodetic(model.planet, state.position)
    known |= flow.quantities() | {"wind_north": wind[0], "wind_east": wind[1]}
    if {"vertical_wind", "turbulence"} & model.errors.sigmas.keys():
        known["wind_down"] = wind[2]
    if state.body_to_inertial is None and "incidence" not in model.errors.sigmas:
        del known["angle_of_attack"], known["sideslip"]
    if model.aerodynamics is not None:
        known["axial_coefficient"] = model.coefficients(state, flow)[0]
        known["database_axial_coefficient"], normal = model.aerodynamics.coefficients(model.planet, flow)
        if state.body_to_inertial is not None and len(model.aerodynamics.total_angle_of_attack) > 1:
            known["normal_coefficient"], known["database_normal_coefficient"] = norm(_lateral(model, state)), normal
    prior_pressure = jnp.exp(model.atmosphere.log_pressure_at(state.position))
    prior_temperature = jnp.exp(model.atmosphere.log_temperature_at(state.position))
    known["molar_mass_ratio"] = jnp.asarray(model.molar_mass_ratio())
    known["prior_temperature"] = prior_temperature * known["molar_mass_ratio"]
    known["prior_density"] = gas_density(model.planet, prior_pressure, prior_temperature)
    known["prior_temperature_relative_sigma"] = model.temperature_sigma(state)
    known["prior_height"] = model.atmosphere.height_of(state.position)
    # Where the altitude is uncertain, the density at a given altitude is less well known than that at a given time.
    scale_height = jax.lax.stop_gradient(model.planet.scale_height(model.temperature(state), norm(state.position)))
    known["log_density_at_altitude"] = jnp.log(flow.density) + known["altitude"] / scale_height
    return known


@compiled
def summarise(
    model: FlightModel, states: FlightState, covariances: Array, times: Array, anchors: Array, centroids: bool
) -> tuple[Track, dict[str, Array]]:
    """For a chunk of steps: the quantities, each error term, and the gradients of the FOLLOWED ones.

    Radius can be known to centimetres where latitude is not known to a kilometre, so the planet's curvature matters.
    It is measured along the vertical of `anchors`, the positions that the filter was linearised about. And the UKF's
    states are `centroids`: that of positions spread over a sphere lies inside it.
    """

    def one(state: FlightState, covariance: Array, time: Array, anchor: Array) -> tuple[Track, dict[str, Array]]:
        up, spread, near = unit(anchor), covariance[:3, :3], model.near(anchor)
        sag = centroids * (jnp.trace(spread) - up @ spread @ up) / (2 * norm(anchor))

        def outputs(delta: Array) -> tuple[dict[str, Array], dict[str, Array]]:
            moved = state.plus(delta)
            radius = up @ moved.position + sag
            known = describe(near, moved, time)
            heights = {name: known[name] + (radius - known["radius"]) for name in _HEIGHTS}
            return known | heights, _vectors(near, moved)

        zero = jnp.zeros(len(covariance))
        (value, vectors), (gradient, vector_gradient) = outputs(zero), jax.jacfwd(outputs)(zero)
        rows = jnp.vstack(jax.tree.leaves(gradient))
        variance = ravel_pytree(value)[1](jnp.maximum(jnp.sum((rows @ covariance) * rows, axis=1), 0.0))
        for name, (vector, power) in _LENGTHS.items():
            if name in value:
                spread = vector_gradient[vector] @ covariance @ vector_gradient[vector].T
                variance[name] += (power * value[name]) ** 2 * _sideways_variance(vectors[vector], spread)
        spread = vector_gradient["horizontal"] @ covariance @ vector_gradient["horizontal"].T
        slope = jnp.sin(2 * value["flight_path_angle"]) / 2  # against the log of horizontal speed
        variance["flight_path_angle"] += slope**2 * _sideways_variance(vectors["horizontal"], spread)
        if state.body_to_inertial is not None:
            variance["attitude_error"] = jnp.trace(covariance[-3:, -3:])
        for name, sigma in model.errors.sigmas.items():
            unit_variance = jnp.maximum(model.errors.normalised_variance(name, covariance), 0.0)
            value[error_name(name)] = model.errors.value(name, state, value["mach"])
            variance[error_name(name)] = sigma(value["mach"]) ** 2 * unit_variance
            variance[f"normalised_{name}"] = unit_variance.mean()
        return Track(value, jax.tree.map(jnp.sqrt, variance)), {
            name: gradient[name] for name in FOLLOWED if name in value
        }

    return jax.vmap(one)(states, covariances, times, anchors)


def _vectors(model: FlightModel, state: FlightState) -> dict[str, Array]:
    ground = frames.velocity_ned(model.planet, state.position, state.velocity, model.about)
    vectors = {"ground": ground, "horizontal": ground[:2], "air": model.air_velocity(state)}
    return vectors if model.aerodynamics is None else vectors | {"lateral": _lateral(model, state)}


def _lateral(model: FlightModel, state: FlightState) -> Array:
    flow = model.flow(state)
    return lateral_coefficients(flow, model.coefficients(state, flow)[1], model.errors.value("normal_offset", state))


def _sideways_variance(vector: Array, covariance: Array) -> Array:
    """The mean square relative error of a vector's length that errors across it cause. A gradient cannot see it.

    In vertical descent, a cross-track error of 5 m/s lengthens 80 m/s by 0.16 m/s, ten times the first-order sigma.
    """
    across = jnp.eye(len(vector)) - jnp.outer(unit(vector), unit(vector))
    relative = across @ covariance @ across / norm(vector) ** 2
    total = jnp.maximum(jnp.trace(relative), 0.0)
    return jnp.minimum(total**2 / 4 + jnp.sum(relative**2) / 2, total)
