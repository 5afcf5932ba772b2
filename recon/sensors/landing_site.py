"""Where the vehicle was found to have landed."""

from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from pydantic import model_validator

from recon.flight_model.inputs import Step
from recon.flight_model.model import FlightModel
from recon.flight_model.state import FlightState
from recon.formats.documents import KeyProblem
from recon.formats.keys import UncertainAngle, UncertainHeight, UncertainLength, check_elevations
from recon.physics import attitude, frames
from recon.physics.flow import Flow
from recon.physics.frames import NEAR_POLE
from recon.physics.geodesy import level_axes, to_geodetic
from recon.physics.planet import Planet
from recon.physics.vectors import norm
from recon.planets.constants import stated_radii
from recon.runtime import Array, Floats
from recon.sensors.common.instrument import Instrument, Setup
from recon.sensors.common.sensor import Fix

_LANDED, _STILL = 30.0, 0.01  # m/s


class LandingSite(NamedTuple):
    place: Array  # latitude, longitude, and radius or height
    geodetic: bool
    sigma: Array  # north, east and perhaps down

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        """Metres from the site. They come from the two verticals, so they hold at a pole and at longitude zero."""
        position = attitude.rotate(frames.inertial_to_fixed(model.planet, step.time), state.position)
        level = jnp.where(self.geodetic, to_geodetic(model.planet, position)[2], norm(position))
        up = attitude.rotate(level_axes(model.planet, position, self.geodetic), jnp.array([0.0, 0.0, -1.0]))
        lean = attitude.rotate(attitude.inverse(frames.local_axes(*self.place[:2])), up)
        offset = jnp.append(lean[:2] * model.planet.equatorial_radius, self.place[2] - level)
        return offset[: len(self.sigma)], self.sigma


class AtRest(NamedTuple):
    sigma: Array

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        return frames.velocity_ned(model.planet, state.position, state.velocity, model.about), self.sigma


class LandingSiteSection(Fix):
    latitude: UncertainAngle | None = None
    longitude: UncertainAngle | None = None
    radius: UncertainLength | None = None
    height: UncertainHeight | None = None
    at_rest: bool = False

    @model_validator(mode="after")
    def _is_a_place(self) -> Self:
        if not self.at_rest or any((self.latitude, self.longitude, self.radius, self.height)):
            for key in ("latitude", "longitude"):
                if getattr(self, key) is None:
                    raise KeyProblem(key, "this key is required")
        check_elevations(self, "latitude")
        if self.radius is not None and self.height is not None:
            raise KeyProblem("height", "give either radius or height")
        for key, given in self:
            if getattr(given, "sigma", None) == 0:
                raise KeyProblem(f"{key}.sigma", "must be greater than zero")
        return self

    def values(self) -> Floats:
        return np.zeros(3)

    def radii(self, planet: Planet) -> dict[str, float]:
        return stated_radii(planet, self.radius, self.height)

    def is_geodetic(self) -> bool:
        return self.height is not None

    def result_warnings(self, value: dict[str, Array], sigma: dict[str, Array]) -> list[str]:
        if self.time is not None or value["speed"][-1] <= _LANDED + 3 * sigma["speed"][-1]:
            return []
        return [
            f"landing_site: it was applied at the end of the flight, where the speed is still {value['speed'][-1]:.0f} "
            "m/s; its sigmas must cover the rest of the way down"
        ]

    def instruments(self, setup: Setup) -> list[Instrument]:
        rest = Instrument(
            name="landing_speed",
            measurement=AtRest(np.full(3, _STILL)),
            channels=["north", "east", "down"],
            unit="m/s",
            readings=setup.readings,
            error_terms=[],
            senses_air=False,
            advice="that the vehicle is at rest at landing_site.time, or else at the end of the flight",
            noise_may_fall=False,
        )
        level, latitude, longitude = self.radius or self.height, self.latitude, self.longitude
        if latitude is None or longitude is None:
            return [rest]
        cosine = np.cos(latitude.value)
        east = longitude.sigma * cosine if cosine > NEAR_POLE else max(longitude.sigma * cosine, latitude.sigma)
        across = setup.planet.equatorial_radius * np.array([latitude.sigma, east])
        sigma = np.append(across, [level.sigma] if level else [])
        place = np.array([latitude.value, longitude.value, level.value if level else 0.0])
        site = Instrument(
            name="landing_site",
            measurement=LandingSite(place, self.is_geodetic(), sigma),
            channels=["north", "east", "down"][: len(sigma)],
            unit="m",
            readings=setup.readings[:, : len(sigma)],
            error_terms=[],
            senses_air=False,
            advice="its place, that the flight ends there, the entry state and the attitude",
            noise_may_fall=False,
        )
        return [site, rest] if self.at_rest else [site]
