"""What is known afterwards: where the vehicle landed, and the pressure there."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from recon.io.case import Case
from recon.io.samples import Samples
from recon.physics import attitude, frames
from recon.physics.flow import Flow
from recon.physics.frames import NEAR_POLE
from recon.physics.geodesy import level_axes, to_geodetic
from recon.physics.vectors import norm, unit
from recon.reconstruction.model import FlightModel, Step
from recon.reconstruction.sensors.instrument import Instrument
from recon.reconstruction.state import FlightState
from recon.reconstruction.timeline import Timeline
from recon.runtime import Array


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


class SurfacePressure(NamedTuple):
    radius: Array | None  # where it was measured, if not at the vehicle
    sigma: float

    def observe(self, model: FlightModel, state: FlightState, flow: Flow, step: Step) -> tuple[Array, Array]:
        if self.radius is None:
            return flow.pressure[None], jnp.full(1, self.sigma)
        # Through the air between, by the prior. That is as uncertain as the prior's temperature.
        air, ground = model.atmosphere, self.radius * unit(state.position)
        rise = air.log_pressure_at(ground) - air.log_pressure_at(state.position)
        pressure = flow.pressure * jnp.exp(rise)
        spread = jax.lax.stop_gradient(pressure * rise * model.temperature_sigma(state))
        return pressure[None], jnp.hypot(self.sigma, spread)[None]


def landing_site_from_case(case: Case, timeline: Timeline) -> Instrument | None:
    if (site := case.settings.landing_site) is None:
        return None
    level, latitude, longitude = site.radius or site.height, site.latitude, site.longitude
    cosine = np.cos(latitude.value)
    east = longitude.sigma * cosine if cosine > NEAR_POLE else max(longitude.sigma * cosine, latitude.sigma)
    sigma = np.append(case.planet.equatorial_radius * np.array([latitude.sigma, east]), [level.sigma] if level else [])
    place = np.array([latitude.value, longitude.value, level.value if level else 0.0])
    return Instrument(
        name="landing_site",
        sensor=LandingSite(place, site.height is not None, sigma),
        channels=["north", "east", "down"][: len(sigma)],
        unit="m",
        readings=_once(case, timeline, "landing_site", np.zeros(len(sigma))),
        error_terms=[],
        senses_air=False,
        advice="its place, that the flight ends there, the entry state and the attitude",
        noise_may_fall=False,
    )


def surface_pressure_from_case(case: Case, timeline: Timeline) -> Instrument | None:
    if (section := case.settings.surface_pressure) is None:
        return None
    return Instrument(
        name="surface_pressure",
        sensor=SurfacePressure(section.radius, section.sigma),
        channels=["pressure"],
        unit="Pa",
        readings=_once(case, timeline, "surface_pressure", np.array([section.value])),
        error_terms=[],
        senses_air=True,
        advice="its value, and that the flight ends on the ground or surface_pressure.radius is given",
        noise_may_fall=False,
    )


def _once(case: Case, timeline: Timeline, key: str, values: Array) -> Array:
    return timeline.place(Samples(np.array([case.fix_time(key)]), values[None]))
