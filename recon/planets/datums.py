"""The surfaces that altitudes are measured from."""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import lpmv

from recon.datasets import mars_data
from recon.physics.atmosphere import Atmosphere, ellipsoid_radius
from recon.physics.planet import Planet
from recon.runtime import Array, Floats


class Body(NamedTuple):
    name: str
    planet: Planet
    reference: Atmosphere  # the built-in mean
    wind_sigma: float

    @property
    def scale_height(self) -> float:
        return self.reference.typical_scale_height(self.planet)

    def log_density(self, height: Floats) -> Floats:
        """Of the built-in mean, extended in straight lines."""
        air = self.reference
        logs = air.log_pressure - air.log_temperature - np.log(self.planet.gas_constant)
        return np.asarray(make_interp_spline(air.height, logs, k=1)(height))


class Datum(NamedTuple):
    kind: Literal["areoid", "ellipsoid", "unstated"]
    equatorial_radius: float = 0.0  # of an ellipsoid, which can be a sphere
    polar_radius: float = 0.0

    @classmethod
    def sphere(cls, radius: float) -> "Datum":
        return cls("ellipsoid", radius, radius)

    @property
    def is_sphere(self) -> bool:
        return self.kind == "ellipsoid" and self.equatorial_radius == self.polar_radius

    @property
    def sigma(self) -> float:
        """Of its radius as computed here."""
        return float(mars_data("areoid")["sigma"]) if self.kind == "areoid" else 0.0

    def radius(self, latitude: Array, longitude: Array) -> Array:
        if self.kind == "areoid":
            return areoid_radius(latitude, longitude)
        direction = np.stack([np.cos(latitude), np.zeros_like(latitude), np.sin(latitude)], axis=-1)
        semi_axes = np.array([self.equatorial_radius, self.equatorial_radius, self.polar_radius])
        return ellipsoid_radius(semi_axes, direction, lambda vector: np.linalg.norm(vector, axis=-1))

    def __str__(self) -> str:
        if self.kind != "ellipsoid":
            return {"areoid": "MOLA areoid", "unstated": "unstated"}[self.kind]
        if self.is_sphere:
            return f"sphere of {self.equatorial_radius / 1e3:.10g} km"
        return f"ellipsoid of {self.equatorial_radius / 1e3:.10g} km by {self.polar_radius / 1e3:.10g} km"


AREOID, UNSTATED = Datum("areoid"), Datum("unstated")


def level_datum(body: Body) -> Datum:
    """The one on which pressure is nearly the same everywhere."""
    return (
        AREOID if body.name == "mars" else Datum("ellipsoid", body.planet.equatorial_radius, body.planet.polar_radius)
    )


def areoid_radius(latitude: Array, longitude: Array) -> Array:
    field = mars_data("areoid")

    def potential(radius: Array, latitude: Array, longitude: Array) -> Array:
        total = 1.0
        for n, m, c, s in field["terms"]:
            size = (-1) ** m * math.sqrt((2 - (m == 0)) * (2 * n + 1) * math.factorial(n - m) / math.factorial(n + m))
            wave = 1e-6 * (c * np.cos(m * longitude) + s * np.sin(m * longitude))
            total = total + (field["reference_radius"] / radius) ** n * size * lpmv(m, n, np.sin(latitude)) * wave
        spin = (field["rotation_rate"] * radius * np.cos(latitude)) ** 2 / 2
        return field["gravitational_parameter"] / radius * total + spin

    radius = field["equatorial_radius"]
    level = potential(radius, 0.0, np.linspace(0, 2 * np.pi, 16, endpoint=False)).mean()
    for _ in range(4):
        radius = radius * potential(radius, latitude, longitude) / level
    return radius
