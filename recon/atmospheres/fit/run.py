"""The public function that fits a model to profiles."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from recon.atmospheres.files.datasets import model_dataset
from recon.atmospheres.files.sources import BUILT_IN, Reading, Source, collect
from recon.atmospheres.models.fitting import METHODS
from recon.errors import choose
from recon.formats.arguments import Quantity, altitudes
from recon.formats.results import labelled
from recon.formats.tables.sources import Sources
from recon.runtime import numerics

_MOSTLY_PRIOR = 0.5


@numerics()
def fit_atmosphere(
    profiles: Source | Sequence[Source],
    *,
    method: str = METHODS[0],
    prior: Source | None = None,
    planet: str | None = None,
    datum: str | None = None,
    lowest: Quantity | None = None,
    highest: Quantity | None = None,
) -> xr.Dataset:
    """Fit the mean, the spread, the tails and the vertical correlation of density, from one profile or thousands.

    Args:
        profiles: Reconstructions, ensembles, GRAM output, tables, or a TOML list of them; as paths or datasets.
        method: "gauss-markov", "karhunen-loeve", or "waves" for a spectrum whose slope is fitted too.
        prior: A model or a built-in name, for what the profiles leave open. By default, GRAM-like.
        planet: For sources that do not name it.
        datum: Of the model, and of any source that states none: "areoid", "ellipsoid", or a radius.
        lowest, highest: Altitudes beyond which the sources are not used, such as "130 km".
    """
    choose("method", method, METHODS)
    sources, reading = (
        Sources(Path("sources")),
        Reading(planet, datum, *altitudes(lowest, highest)),
    )
    collection = collect(profiles, reading, sources)
    start = (
        None
        if prior is None
        else collect(prior, Reading(collection.body.name, usual_datum=collection.gathered().datum), sources).as_model()
    )
    if method != METHODS[0] and collection.model is not None and start is None:
        sources.doubts.append("method: it was not used, because one GRAM member is fitted as its stated mean and sigma")
    result = model_dataset(collection.fitted(method, start))
    if (share := float(result["spread_data_share"].median())) < _MOSTLY_PRIOR:
        sources.doubts.append(
            f"only {100 * share:.0f} % of the spread comes from the data, and the rest from the prior"
        )
    settings = {"method": method, "datum": datum, "lowest": reading.lowest, "highest": reading.highest}
    settings["prior"] = prior if isinstance(prior, str) and prior in BUILT_IN else None  # a file is among the hashes
    return labelled(result, "atmosphere_model", f"Model of {collection.name}", settings, sources)
