"""A reconstructed trajectory as a CCSDS Orbit Ephemeris Message, version 2.0, in its text form."""

import datetime
import json
import unicodedata
from typing import Any

import jax
import numpy as np
import xarray as xr

from recon.compilation import compiled
from recon.errors import InputError
from recon.formats import dates
from recon.physics import frames
from recon.physics.planet import Planet
from recon.planets.constants import Orientation, PlanetSection
from recon.planets.orientation import planet_to_j2000
from recon.quantities import FLIGHT
from recon.runtime import Array, over_chunks


def oem_text(result: xr.Dataset, date: str | None) -> str:
    settings = json.loads(result.attrs["settings"])
    entry, planet = settings["case"]["entry"], Planet(**settings["planet"])
    if (date := date or entry.get("date")) is None:
        raise InputError("date: an OEM needs the UTC date and time of entry; give --date, or entry.date in the case")
    try:
        epoch = dates.Epoch(dates.moment_of(date), entry["time"])
    except ValueError as error:
        raise InputError(f"date: {error}") from None

    clock = result["time"].to_numpy()
    elements = np.column_stack([result[name] / FLIGHT[name].factor for name in frames.ELEMENTS])
    elements[:, 2] += planet.rotation_rate * (clock - epoch.reading)
    to_j2000 = planet_to_j2000(_body(settings["case"]["planet"]), epoch.moment).as_matrix()
    states = np.hstack([part @ to_j2000.T for part in over_chunks(lambda rows: _vectors(planet, rows), elements)])
    epochs = dates.write(epoch.moments(clock))
    lines = _heading(result, epochs[0], epochs[-1])
    for when, state in zip(epochs, states / 1000, strict=True):
        lines.append(" ".join([when, *(f"{x:.7f}" for x in state[:3]), *(f"{v:.9f}" for v in state[3:])]))
    return "\n".join(lines) + "\n"


def _body(stored: dict[str, Any]) -> PlanetSection:
    """As far as its orientation needs it."""
    elements = stored.get("orientation")
    return PlanetSection.model_construct(name=stored["name"], orientation=elements and Orientation(**elements))


def _heading(result: xr.Dataset, start: str, stop: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", result.attrs["title"]).encode("ascii", "ignore").decode()
    name = " ".join("".join(c if c.isprintable() and c != "=" else " " for c in letters).split())[:200] or "UNKNOWN"
    header = {
        "CCSDS_OEM_VERS": "2.0",
        "CREATION_DATE": datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%S"),
        "ORIGINATOR": "edl-recon",
    }
    metadata = {
        "OBJECT_NAME": name,
        "OBJECT_ID": "UNKNOWN",
        "CENTER_NAME": result.attrs["planet"].upper(),
        "REF_FRAME": "ICRF",
        "TIME_SYSTEM": "UTC",
        "START_TIME": start,
        "STOP_TIME": stop,
        "INTERPOLATION": "HERMITE",
        "INTERPOLATION_DEGREE": "3",
    }
    first, second = ([f"{key} = {value}" for key, value in part.items()] for part in (header, metadata))
    return [*first, "", "META_START", *second, "META_STOP", ""]


@compiled
def _vectors(planet: Planet, elements: Array) -> Any:
    return jax.vmap(lambda row: frames.from_elements(planet, jax.numpy.pad(row, (0, 3)), True)[:2])(elements)
