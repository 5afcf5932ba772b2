"""A reconstructed flight in the J2000 frame, at dates."""

import json
from typing import Any, NamedTuple

import jax
import numpy as np
import xarray as xr
from scipy.spatial.transform import Rotation

from recon.compilation import compiled
from recon.errors import InputError
from recon.formats import dates
from recon.physics import frames
from recon.physics.planet import Planet
from recon.planets.constants import Orientation, PlanetSection
from recon.planets.orientation import planet_to_j2000
from recon.quantities import FLIGHT
from recon.runtime import Array, Floats, over_chunks


class Ephemeris(NamedTuple):
    """In SI, about the planet's centre."""

    title: str
    planet: str
    moments: Array
    states: Floats  # position and velocity
    body_to_j2000: Rotation | None
    covariance_moments: Array
    covariances: Floats


def ephemeris_of(result: xr.Dataset, date: str | None) -> Ephemeris:
    settings = json.loads(result.attrs["settings"])
    entry, planet = settings["case"]["entry"], Planet(**settings["planet"])
    if (date := date or entry.get("date")) is None:
        raise InputError("date: this needs the UTC date and time of entry; give --date, or entry.date in the case")
    try:
        epoch = dates.Epoch(dates.moment_of(date), entry["time"])
    except ValueError as error:
        raise InputError(f"date: {error}") from None

    clock, names = result["time"].to_numpy(), frames.ELEMENTS + frames.EULER_ANGLES
    elements = np.column_stack([result[n] / FLIGHT[n].factor if n in result else 0 * clock for n in names])
    elements[:, 2] += planet.rotation_rate * (clock - epoch.reading)
    to_j2000 = planet_to_j2000(_body(settings["case"]["planet"]), epoch.moment)
    *vectors, attitude = over_chunks(lambda rows: _vectors(planet, rows), elements)
    times, covariances = np.zeros(0), np.zeros((0, 6, 6))
    if "covariance_time" in result:
        own, shared, last = (result[f"{name}_covariance"].to_numpy() for name in ("position", "cross", "velocity"))
        times, covariances = result["covariance_time"].to_numpy(), np.block([[own, shared], [shared.mT, last]])
    turn = np.kron(np.eye(2), to_j2000.as_matrix())
    return Ephemeris(
        result.attrs["title"],
        result.attrs["planet"],
        epoch.moments(clock),
        np.hstack(vectors) @ turn.T,
        to_j2000 * Rotation.from_quat(np.array(attitude), scalar_first=True) if "yaw" in result else None,
        epoch.moments(times),
        turn @ covariances @ turn.T,
    )


def _body(stored: dict[str, Any]) -> PlanetSection:
    """As far as its orientation needs it."""
    elements = stored.get("orientation")
    return PlanetSection.model_construct(
        name=stored["name"],
        orientation=elements and Orientation(**elements),
        rotation_model=stored.get("rotation_model"),
    )


@compiled
def _vectors(planet: Planet, elements: Array) -> Any:
    return jax.vmap(lambda row: frames.from_elements(planet, row, True))(elements)
