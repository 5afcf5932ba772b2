"""Members of an ensemble, and the pressures and temperatures that their densities imply."""

from typing import NamedTuple, Self

import numpy as np

from recon.atmospheres.models.model import Model
from recon.errors import InputError
from recon.physics.atmosphere import weight_above
from recon.planets.datums import Body, Datum
from recon.runtime import Array, Floats

_MOST_VALUES = 200_000_000
_TOP_DEPTH = 1.5  # scale heights over which the temperature at the top is taken


class Label(NamedTuple):
    """One number for each member."""

    values: Array
    unit: str
    meaning: str


class Ensemble(NamedTuple):
    body: Body
    datum: Datum
    place: Floats | None
    altitude: Floats
    downrange: Floats | None
    density: Array  # (members, levels), or (members, columns, levels); single precision
    top_temperature: Array  # one, or one for each member
    wind: Array = None  # (2, ...) north and east, each like density
    labels: tuple[tuple[str, Label], ...] = ()
    stated: Array = None  # (2, ...) the source's own pressure and temperature, or NaN, if the members are as given

    @classmethod
    def on(cls, model: Model, density: Array, top: Array, wind: Array = None, downrange: Floats | None = None) -> Self:
        """At the model's place and levels."""
        return cls(model.body, model.datum, model.place, model.altitude, downrange, density, top, wind)

    def only(self, members: Array) -> Self:
        labels = tuple((name, label._replace(values=label.values[members])) for name, label in self.labels)
        wind, stated = (None if part is None else np.asarray(part)[:, members] for part in (self.wind, self.stated))
        return self._replace(density=self.density[members], wind=wind, labels=labels, stated=stated)

    def as_stated(self) -> list[Array]:
        """Pressure and temperature: the source's own, where it has them at every level."""
        pairs = zip(self.pressure_and_temperature(), [np.nan] * 2 if self.stated is None else self.stated, strict=True)
        return [implied if np.isnan(own).any() else np.asarray(own, implied.dtype) for implied, own in pairs]

    def pressure_and_temperature(self) -> tuple[Array, Array]:
        """By hydrostatics and the gas law, in each column."""
        planet = self.body.planet
        radius = self.altitude + (self.datum.equatorial_radius or planet.equatorial_radius)
        top = self.density[..., -1] * (planet.gas_constant * self.top_temperature)
        pressure = weight_above(planet, radius, self.density, top)
        return pressure, pressure / self.density / planet.gas_constant


def top_temperature(body: Body, altitude: Floats, log_density: Floats) -> float:
    """From the scale height of a mean profile near its top, and within a factor of two of the body's own."""
    usual = np.exp(np.interp(altitude[-1], body.reference.height, body.reference.log_temperature))
    height = body.planet.scale_height(usual, body.planet.equatorial_radius + altitude[-1])
    low = max(altitude[-1] - _TOP_DEPTH * height, altitude[0])
    fall = (np.interp(low, altitude, log_density) - log_density[-1]) / (altitude[-1] - low)
    return float(usual / np.clip(fall * height, 0.5, 2.0))


def check_size(*shape: int) -> None:
    if np.prod(shape, dtype=float) > _MOST_VALUES:
        raise InputError(
            f"members: an ensemble of {' by '.join(f'{n:,}' for n in shape)} values is over the limit of "
            f"{_MOST_VALUES:,}; draw fewer members at a time, or take a longer --step"
        )
