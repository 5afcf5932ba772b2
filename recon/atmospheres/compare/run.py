"""The public function that sets two sets of profiles side by side."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from recon.atmospheres.collection import Collection
from recon.atmospheres.compare import statistics
from recon.atmospheres.ensembles.passes import multiplier
from recon.atmospheres.ensembles.sampling import sample
from recon.atmospheres.files.datasets import altitude_axis, site
from recon.atmospheres.files.sources import Reading, Source, collect
from recon.atmospheres.profiles import FEWEST_LEVELS, Profiles, ProfileSet, common_datum, even_grid
from recon.errors import InputError
from recon.formats.arguments import Quantity, altitudes
from recon.formats.cf import variable
from recon.formats.results import labelled
from recon.formats.tables.sources import Sources
from recon.runtime import Floats, check_seed, numerics

_MEMBERS = 2000  # that stand for a model
_ALONG_ALTITUDE = {
    "profiles": ("1", "number of profiles"),
    "mean": ("kg/m^3", "mean density"),
    "relative_sigma": ("1", "sigma of density over its mean"),
    "skewness": ("1", "skewness of density"),
}


@numerics()
def compare_atmospheres(
    first: Source | Sequence[Source],
    second: Source | Sequence[Source],
    *,
    planet: str | None = None,
    datum: str | None = None,
    lowest: Quantity | None = None,
    highest: Quantity | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """The mean, sigma, tails, correlation and spectrum of two sets of profiles, over the altitudes that both reach.

    Each set is any source of `fit_atmosphere`, or a model, of which 2,000 members are drawn with `seed`. The result's
    `coverage` is the share of the second's densities that lie in the first's 90 % band.
    """
    check_seed(seed)
    sources, limits = Sources(Path("sources")), altitudes(lowest, highest)
    sides = [collect(first, Reading(planet, datum), sources)]
    sides.append(collect(second, Reading(sides[0].body.name, datum), sources))
    for side, random in zip(sides, np.random.default_rng(seed).spawn(2), strict=True):
        _stand_in(side, random)
    sets = _on_one_grid(sides, *limits)
    grid, values = sets[0].altitude, [each.log_density for each in sets]
    step, described = float(grid[1] - grid[0]), [statistics.describe(each) for each in values]
    edges = statistics.band_edges(len(grid), step)
    wavelengths, lags = 1 / np.sqrt(edges[1:] * edges[:-1]), step * np.arange(len(described[0].correlation))
    spectra = [
        np.where(wavelengths > 2 * each.spacing, statistics.spectrum(logs, step, edges), np.nan)
        for each, logs in zip(sets, values, strict=True)
    ]
    variables = {
        "set": xr.Variable("set", ["first", "second"], {"long_name": "which set"}),
        "name": xr.Variable("set", [side.name for side in sides], {"long_name": "its sources"}),
        "altitude": altitude_axis(grid, sets[0].datum),
        "lag": variable(["lag"], lags, "m", "difference of altitude"),
        "wavelength": variable(["wavelength"], wavelengths, "m", "vertical wavelength"),
        "percent": variable(["percent"], np.array(statistics.PERCENTILES, float), "percent", "share of profiles below"),
        "percentile": variable(
            ["set", "percent", "altitude"], [each.percentiles for each in described], "1", "density over its mean"
        ),
        "correlation": variable(
            ["set", "lag"], [each.correlation for each in described], "1", "correlation of density"
        ),
        "spectrum": variable(["set", "wavelength"], spectra, "m", "power of log density in each cycle a metre"),
        "coverage": variable([], statistics.coverage(*values), "1", "share of the second in the first's 90 % band"),
        "multiplier": variable([], _multiplier(grid, described), "1", "integrated mean of the second over the first's"),
    }
    for name, description in _ALONG_ALTITUDE.items():
        variables[name] = variable(["set", "altitude"], [1.0 * getattr(each, name) for each in described], *description)
    result = xr.Dataset(variables, attrs=site(sides[0].body, sets[0].datum, None))
    settings = {"seed": int(seed), "lowest": limits[0], "highest": limits[1]}
    return labelled(result, "atmosphere_comparison", f"{sides[0].name} beside {sides[1].name}", settings, sources)


def _stand_in(side: Collection, random: np.random.Generator) -> None:
    if side.model is not None and not side.groups:
        model, levels = side.model, np.ones(len(side.model.altitude))
        place = None if model.place is None else np.outer(model.place, levels)
        logs = np.log(sample(model, _MEMBERS, random).density, dtype=float)
        side.groups.append(Profiles(side.name, model.datum, model.altitude, logs, place=place))


def _on_one_grid(sides: list[Collection], lowest: float | None, highest: float | None) -> list[ProfileSet]:
    datum = sides[0].datum or common_datum(sides[0].body, sides[0].groups + sides[1].groups)
    own = [side.gathered(datum) for side in sides]
    low = max(*(each.altitude[0] for each in own), -np.inf if lowest is None else lowest)
    high = min(*(each.altitude[-1] for each in own), np.inf if highest is None else highest)
    finest = max(min(each.spacing for each in own), sides[0].body.scale_height / 40)
    sets = [side.gathered(datum, even_grid(low, high, finest)) for side in sides] if low < high else []
    if not sets or np.all([~np.isnan(each.log_density).all(axis=0) for each in sets], axis=0).sum() < FEWEST_LEVELS:
        spans = " and ".join(f"{each.altitude[0] / 1e3:g} to {each.altitude[-1] / 1e3:g} km" for each in own)
        raise InputError(
            f"{sides[0].name} and {sides[1].name} do not overlap by {FEWEST_LEVELS} levels: they span {spans}"
        )
    return sets


def _multiplier(grid: Floats, described: list[statistics.Statistics]) -> float:
    both = ~np.isnan(described[0].mean + described[1].mean)
    return multiplier(grid[both], described[1].mean[both], described[0].mean[both])
