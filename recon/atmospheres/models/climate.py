"""The built-in Mars atmospheres."""

import numpy as np

from recon.atmospheres.models.model import Model, gram_like
from recon.datasets import mars_data
from recon.errors import InputError
from recon.planets.datums import AREOID, Body
from recon.runtime import Array, Floats

SCENARIOS = ("average", "minimum", "maximum", "warm", "cold", "dust-average", "dust-low", "dust-high")
MODELS = ("gram-like", *(f"wagner-{scenario}" for scenario in SCENARIOS))
LATITUDE, LONGITUDE = np.radians(-45), np.radians(67.5)  # Hellas, on Wagner's meridian
WAGNER_ALTITUDE = np.arange(4e3, 152.1e3, 500)
SEAM, BLEND = 104e3, 4e3  # m


def coefficients(scenario: str, box: str) -> tuple[Floats, Floats, Floats, float]:
    """Of one of Wagner's networks, for `evaluate`."""
    net = mars_data("wagner")[scenario][box]
    nodes = np.array(net["nodes"]) * [1, 1, 1, 1, net["scale"]]
    return np.array(net["centre"]), np.array(net["width"]), nodes, net["scale"] * net["constant"] + net["offset"]


def evaluate(centre: Array, width: Array, nodes: Array, offset: Array, inputs: Array) -> Array:
    """Log density, in NumPy or JAX. Wagner's Eq. A.2 is printed as giving density itself."""
    return offset + 1 / (1 + np.e ** -(nodes[:, 0] + (inputs - centre) / width @ nodes[:, 1:4].T)) @ nodes[:, 4]


def blend(low: Array, high: Array, above_seam: Array) -> Array:
    """The low and high networks differ by a few per cent where they meet."""
    return low + (above_seam / (2 * BLEND) + 0.5).clip(0, 1) * (high - low)


def network(scenario: str, box: str, altitude: Array, latitude: Array, longitude: Array) -> Array:
    inputs = np.stack(np.broadcast_arrays(altitude / 1e3, np.degrees(latitude), np.degrees(longitude)), axis=-1)
    return evaluate(*coefficients(scenario, box), inputs)


def wagner_profile(scenario: str, latitude: float) -> Floats:
    """Log density at WAGNER_ALTITUDE."""
    if not -np.pi / 2 <= latitude <= np.pi / 4 + 1e-12:
        raise InputError(f"latitude: Wagner's scenarios run from -90 to 45 deg; got {np.degrees(latitude):g} deg")
    side = "north" if latitude > 0 else "south"
    low, high = (network(scenario, f"{side}_{box}", WAGNER_ALTITUDE, latitude, LONGITUDE) for box in ("low", "high"))
    return np.asarray(blend(low, high, WAGNER_ALTITUDE - SEAM))


def built_in_model(name: str, mars: Body, latitude: float = LATITUDE) -> Model:
    """A mean with GRAM-like perturbations."""
    if name == "gram-like":
        altitude = np.arange(-8e3, 200.1e3, 500)
        return gram_like(mars, AREOID, altitude, mars.log_density(altitude))
    model = gram_like(mars, AREOID, WAGNER_ALTITUDE, wagner_profile(name.removeprefix("wagner-"), latitude))
    return model._replace(place=np.array([latitude, LONGITUDE]))
