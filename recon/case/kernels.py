"""What a case takes from SPICE kernels: its spacecraft's clock, and whatever its entry state leaves out."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy.spatial.transform import Rotation

from recon.formats import dates
from recon.formats.documents import Section, validate
from recon.formats.spice import SpacecraftClock, kernel_pool, loaded_files
from recon.formats.tables.sources import Sources
from recon.physics import frames
from recon.physics.geodesy import to_geodetic
from recon.planets.constants import PlanetSection, load_planet
from recon.planets.orientation import planet_to_j2000
from recon.runtime import numerics
from recon.sensors.common.mounting import Mounting

_CLOCK = "sclk "
_UNITS = {"radius": "m", "height": "m", "speed": "m/s"}


class SpiceSection(Section):
    kernels: Annotated[list[str], Field(min_length=1)]
    spacecraft: Any  # its NAIF number or name
    frame: str | None = None  # the spacecraft's, for the attitude
    mounting: Mounting | None = None


class _Needs(Section):
    planet: PlanetSection
    spice: SpiceSection


def read_clock(sources: Sources, document: dict[str, Any]) -> SpacecraftClock | None:
    """Also records the kernels, and turns each time in the document that reads "sclk ..." into its date."""
    if "spice" not in document:
        return None
    section = _needs(sources, document).spice
    paths = [sources.path_of("spice", name, "kernels") for name in section.kernels]
    if isinstance(section.spacecraft, bool) or not isinstance(section.spacecraft, int | str):
        raise sources.error("spice.spacecraft", "must be a NAIF number, such as -76, or a name in quotes")
    with kernel_pool(paths, f"{sources.document}: spice") as spice:
        files = loaded_files(spice)
        try:
            clock = SpacecraftClock(paths, spice.bods2c(str(section.spacecraft)))
        except spice.NotFoundError:
            raise sources.error("spice.spacecraft", f"SPICE does not know {section.spacecraft!r}") from None
    for file in files:
        sources.record(file)

    def dated(part: Any, key: str) -> None:
        for name, value in (
            part.items() if isinstance(part, dict) else enumerate(part) if isinstance(part, list) else ()
        ):
            if isinstance(value, str) and value.lower().startswith(_CLOCK) and name not in ("file", "name"):
                owner = f"{sources.document}: {key}{name}"
                part[name] = dates.write([clock.moment(value[len(_CLOCK) :].strip(), owner)])[0]
            dated(value, f"{key}{name}.")

    dated(document, "")
    return clock


def fill_entry(sources: Sources, document: dict[str, Any]) -> None:
    """Each element that has a sigma and no value, and a Cartesian state that has only its covariance."""
    if sources.spacecraft_clock is None or not isinstance(entry := document.get("entry"), dict):
        return
    names = ("height", *frames.ELEMENTS, *frames.EULER_ANGLES)
    wanted = [name for name in names if isinstance(entry.get(name), dict) and "value" not in entry[name]]
    cartesian = entry.get("cartesian")
    if not (vectors := isinstance(cartesian, dict) and not {"position", "velocity"} & cartesian.keys()) and not wanted:
        return
    if sources.epoch is None:
        raise sources.error("entry.date", "required to take the entry state from the kernels")
    needs, (paths, spacecraft) = _needs(sources, document), sources.spacecraft_clock
    if (turns := bool({*wanted} & {*frames.EULER_ANGLES})) and needs.spice.frame is None:
        raise sources.error("spice.frame", "required to take the attitude from the kernels")
    time = float(dates.to_ephemeris_time(np.array([sources.epoch.moment]))[0])
    with kernel_pool(paths, f"{sources.document}: spice") as spice:
        state = 1000 * spice.spkezr(str(spacecraft), time, "J2000", "NONE", needs.planet.name)[0].reshape(2, 3)
        axes = spice.pxform(needs.spice.frame, "J2000", time) if turns else np.eye(3)
    if vectors:
        if cartesian.setdefault("frame", "j2000") != "j2000":  # type: ignore[union-attr]
            raise sources.error("entry.cartesian.frame", 'must be "j2000" for a state from the kernels')
        for name, unit, vector in zip(("position", "velocity"), ("m", "m/s"), state, strict=True):
            entry["cartesian"][name] = [f"{each:.17g} {unit}" for each in vector]
    if wanted:
        to_body = Rotation.from_matrix(needs.spice.mounting or np.eye(3))
        found = _elements(needs.planet, sources.epoch.moment, entry, state, Rotation.from_matrix(axes) * to_body.inv())
        for name in wanted:
            entry[name]["value"] = f"{float(found[name]):.17g} {_UNITS.get(name, 'rad')}"


@numerics()
def _elements(
    body: PlanetSection, moment: int, entry: dict[str, Any], state: Any, attitude: Rotation
) -> dict[str, Any]:
    planet, from_j2000 = load_planet(body), planet_to_j2000(body, moment).inv()
    seen_from = planet._replace(rotation_rate=0.0) if entry.get("velocity_frame") == "inertial" else planet
    position, velocity = from_j2000.apply(state)
    found = frames.to_elements(seen_from, 0.0, position, velocity, (from_j2000 * attitude).as_quat(scalar_first=True))
    if "height" in entry:
        found["latitude"], _, found["height"] = to_geodetic(planet, position)
    return found


def _needs(sources: Sources, document: dict[str, Any]) -> _Needs:
    return validate(_Needs, {key: document[key] for key in _Needs.model_fields if key in document}, sources.document)
