"""The built-in Mars atmospheres."""

import numpy as np
from scipy.special import expit

from recon.atmospheres.datums import AREOID, Body
from recon.atmospheres.model import Model, gram_like
from recon.datasets import mars_data
from recon.errors import InputError
from recon.runtime import Array, Floats

SCENARIOS = ("average", "minimum", "maximum", "warm", "cold", "dust-average", "dust-low", "dust-high")
MODELS = ("gram-like", *(f"wagner-{scenario}" for scenario in SCENARIOS))
LATITUDE, LONGITUDE = np.radians(-45), np.radians(67.5)  # Hellas, on Wagner's meridian
WAGNER_ALTITUDE = np.arange(4e3, 152.1e3, 500)
_SEAM, _BLEND = 104e3, 4e3  # m


def network(scenario: str, box: str, altitude: Array, latitude: Array, longitude: Array) -> Array:
    """Log density by one of Wagner's networks. His Eq. A.2 is printed as giving density itself."""
    net = mars_data("wagner")[scenario][box]
    inputs = np.stack(np.broadcast_arrays(altitude / 1e3, np.degrees(latitude), np.degrees(longitude)), axis=-1)
    nodes = np.array(net["nodes"])
    hidden = expit(nodes[:, 0] + (inputs - net["centre"]) / net["width"] @ nodes[:, 1:4].T)
    return net["scale"] * (net["constant"] + hidden @ nodes[:, 4]) + net["offset"]


def wagner_profile(scenario: str, latitude: float) -> Floats:
    """Log density at WAGNER_ALTITUDE. The low and high networks differ by a few per cent, and are blended."""
    if not -np.pi / 2 <= latitude <= np.pi / 4 + 1e-12:
        raise InputError(f"latitude: Wagner's scenarios run from -90 to 45 deg; got {np.degrees(latitude):g} deg")
    side = "north" if latitude > 0 else "south"
    low, high = (network(scenario, f"{side}_{box}", WAGNER_ALTITUDE, latitude, LONGITUDE) for box in ("low", "high"))
    return np.asarray(low + np.clip((WAGNER_ALTITUDE - _SEAM) / (2 * _BLEND) + 0.5, 0, 1) * (high - low))


def built_in_model(name: str, mars: Body, latitude: float = LATITUDE) -> Model:
    """A mean with GRAM-like perturbations."""
    if name == "gram-like":
        altitude = np.arange(-8e3, 200.1e3, 500)
        return gram_like(mars, AREOID, altitude, mars.log_density(altitude))
    model = gram_like(mars, AREOID, WAGNER_ALTITUDE, wagner_profile(name.removeprefix("wagner-"), latitude))
    return model._replace(place=np.array([latitude, LONGITUDE]))
