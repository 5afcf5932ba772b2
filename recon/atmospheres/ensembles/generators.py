"""The test atmospheres of Wagner (2014), section 4.4, and Shipley (1991), as multipliers of density."""

import itertools
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import uniform_filter1d

from recon.atmospheres.ensembles.ensemble import Ensemble, Label, check_size, top_temperature
from recon.atmospheres.models.model import Model
from recon.errors import InputError
from recon.runtime import Array, Floats

FOOT, NAUTICAL_MILE = 0.3048, 1852.0  # m
_CELL, _SMOOTHING = 3000.0, 39  # m, cells
_LOWEST_MULTIPLIER = 0.05  # doubled aloft, Wagner's -100 % would make density negative
_PULSES = (0.5, 0.75, 1.25, 1.5, 1.75, 2.0), (10e3, 20e3), np.arange(100e3, 291e3, 10e3)  # multipliers; feet
_AMPLITUDES, _PHASES = (0.1, 0.25, 0.5), np.arange(8) * np.pi / 4
_ALTITUDE_WAVELENGTHS = 1000 * FOOT * np.array([1, 2, 5, 10, 20, 50, 100, 200, 500])
_RANGE_WAVELENGTHS = NAUTICAL_MILE * np.array([1, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000])
COLUMNS_A_WAVE = 4


class Multiplier(NamedTuple):
    """Of density: one, plus a function of downrange times a function of altitude."""

    altitude: Floats
    downrange: Floats | None
    along: Floats  # (members, columns), or one column
    upward: Floats  # (members, levels), or one level
    labels: dict[str, Label]

    def only(self, members: slice) -> Self:
        labels = {name: label._replace(values=label.values[members]) for name, label in self.labels.items()}
        return self._replace(along=self.along[members], upward=self.upward[members], labels=labels)

    def over(self, days: Ensemble) -> Ensemble:
        """Which are single columns: one for each member, or one for all."""
        shape = (len(self.along), 1 if self.downrange is None else len(self.downrange), len(self.altitude))
        check_size(*shape)

        def spread(values: Array) -> Array:
            values = make_interp_spline(days.altitude, values, 1, axis=1)(self.altitude).astype(np.float32)
            return np.broadcast_to(values[:, None], shape)

        strength = self.along.astype(np.float32)[:, :, None] * self.upward.astype(np.float32)[:, None]
        fields = [
            np.exp(spread(np.log(days.density))) * multiplied(strength),
            *map(spread, () if days.wind is None else days.wind),
        ]
        density, *wind = (each[:, 0] if self.downrange is None else each for each in fields)
        labels = tuple(self.labels.items())
        return days._replace(
            altitude=self.altitude, downrange=self.downrange, density=density, wind=wind or None, labels=labels
        )


def multiplied(strength: Array) -> Array:
    return (1 + strength).clip(min=_LOWEST_MULTIPLIER)


def mean_day(model: Model) -> Ensemble:
    """With the mean wind."""
    mean = model.moments()[0]
    top = top_temperature(model.body, model.altitude, np.log(mean))
    return Ensemble.on(model, mean[None], top, model.wind_mean[:, None])


# Each takes the model, the number of members, the random stream, the downrange distances and an amplitude.
Generator = Callable[[Model, int, np.random.Generator, Floats | None, float | None], Multiplier]


def unperturbed(model: Model, members: int, random: object, downrange: Floats | None, amplitude: object) -> Multiplier:
    return Multiplier(model.altitude, downrange, np.zeros((members, 1)), np.zeros((members, 1)), {})


def wagner(
    model: Model, members: int, random: np.random.Generator, downrange: Floats | None, amplitude: float | None
) -> Multiplier:
    """A pothole, a shear and white noise, in cells along the track, smoothed, and doubling above 100 km.

    The thesis places them anywhere in 30,000 km, so most flights miss them. Here they fall within the track.
    """
    assert downrange is not None
    check_size(members, len(downrange) + len(model.altitude))
    cells, size, rows, drawn = _CELL * np.arange(downrange[-1] // _CELL + 2), amplitude or 1.0, [], []
    for stream in random.spawn(members):
        (start, end), edge = np.sort(stream.uniform(0, downrange[-1], 2)), stream.uniform(0, downrange[-1])
        pothole, shear, noise = stream.uniform(-size, size, 3)
        raw = (1 + pothole * ((cells >= start) & (cells < end))) * (1 + shear * (cells >= edge))
        raw *= 1 + noise * stream.uniform(-1, 1, len(cells))
        rows.append(np.interp(downrange, cells, uniform_filter1d(raw, _SMOOTHING, mode="reflect")))
        drawn.append((start, end, pothole, edge, shear, abs(noise)))
    growth = np.clip(np.exp((model.altitude - 100e3) / 40e3), 1, 2)
    meanings = {
        "pothole_start": ("m", "downrange at which the pothole starts"),
        "pothole_end": ("m", "downrange at which it ends"),
        "pothole_size": ("1", "relative change of density in the pothole"),
        "shear_start": ("m", "downrange of the shear"),
        "shear_size": ("1", "relative change of density at the shear"),
        "noise_size": ("1", "half width of the white noise, before smoothing"),
    }
    labels = {name: Label(values, *meanings[name]) for name, values in zip(meanings, np.array(drawn).T, strict=True)}
    return Multiplier(model.altitude, downrange, np.array(rows) - 1, np.tile(growth, (members, 1)), labels)


def pulses(
    model: Model, members: int, random: np.random.Generator, downrange: Floats | None, amplitude: float | None
) -> Multiplier:
    multipliers = _PULSES[0] if amplitude is None else (1 - amplitude, 1 + amplitude)
    size, depth, bottom = _sweep(random, members, multipliers, *(FOOT * np.array(each) for each in _PULSES[1:]))
    altitude = _refined(model, 500 * FOOT, members)
    if altitude[0] > FOOT * _PULSES[2][0] or altitude[-1] < FOOT * (_PULSES[2][-1] + _PULSES[1][-1]):
        raise InputError(
            "perturbation: Shipley's pulses lie between 30 and 95 km, and this atmosphere does not span that"
        )
    inside = (altitude > bottom[:, None] - 1e-6) & (altitude < (bottom + depth)[:, None] - 1e-6)
    labels = {
        "pulse_multiplier": Label(size, "1", "multiplier of density in the pulse"),
        "pulse_bottom": Label(bottom, "m", "altitude of its lower edge"),
        "pulse_depth": Label(depth, "m", "its depth"),
    }
    return Multiplier(altitude, downrange, size[:, None] - 1, 1.0 * inside, labels)


def altitude_sines(
    model: Model, members: int, random: np.random.Generator, downrange: Floats | None, amplitude: float | None
) -> Multiplier:
    """Shipley's Eq. 84."""
    altitude = _refined(model, _ALTITUDE_WAVELENGTHS[0] / 8, members)
    waves, labels = _sines(random, members, amplitude, _ALTITUDE_WAVELENGTHS, altitude)
    return Multiplier(altitude, downrange, np.ones((members, 1)), waves, labels)


def range_sines(
    model: Model, members: int, random: np.random.Generator, downrange: Floats | None, amplitude: float | None
) -> Multiplier:
    """Shipley's Eq. 85, at those of his wavelengths that the columns can show."""
    assert downrange is not None
    if not len(wavelengths := _RANGE_WAVELENGTHS[COLUMNS_A_WAVE * downrange[1] <= _RANGE_WAVELENGTHS]):
        raise InputError("step: is too long to show any of Shipley's waves")
    check_size(members, len(downrange))
    waves, labels = _sines(random, members, amplitude, wavelengths, downrange)
    return Multiplier(model.altitude, downrange, waves, np.ones((members, 1)), labels)


def _sines(
    random: np.random.Generator, members: int, amplitude: float | None, wavelengths: Floats, along: Floats
) -> tuple[Floats, dict[str, Label]]:
    size, length, phase = _sweep(
        random, members, _AMPLITUDES if amplitude is None else [amplitude], wavelengths, _PHASES
    )
    labels = {
        "wave_amplitude": Label(size, "1", "relative amplitude of the sine wave"),
        "wavelength": Label(length, "m", "its wavelength"),
        "wave_phase": Label(np.degrees(phase), "degree", "its phase"),
    }
    return size[:, None] * np.sin(2 * np.pi * along / length[:, None] + phase[:, None]), labels


def _sweep(random: np.random.Generator, members: int, *axes: Array) -> Floats:
    """Every combination once, in a random order, before any comes again."""
    cases = np.array(list(itertools.product(*axes)))
    return np.asarray(cases[np.resize(random.permutation(len(cases)), members)].T)


def _refined(model: Model, step: float, members: int) -> Floats:
    first, last = np.ceil(model.altitude[0] / step), np.floor(model.altitude[-1] / step)
    check_size(members, int(last - first + 1))
    return np.asarray(step * np.arange(first, last + 1))
