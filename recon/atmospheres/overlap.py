"""Other profiles, set beside a model."""

from collections.abc import Sequence

import numpy as np

from recon.atmospheres.collection import Collection
from recon.atmospheres.files.sources import Reading, Source, collect
from recon.atmospheres.models.model import Frame
from recon.atmospheres.profiles import ProfileSet, common_datum
from recon.errors import InputError
from recon.formats.tables.sources import Sources
from recon.planets.datums import UNSTATED


def beside(source: Source | Sequence[Source], model: Frame, sources: Sources) -> tuple[Collection, ProfileSet]:
    """Profiles on the grid of a model, which they must overlap."""
    collection = collect(source, Reading(model.body.name, usual_datum=model.datum), sources)
    if model.datum == UNSTATED and {group.datum for group in collection.groups} - {UNSTATED}:
        sources.doubts.append(f"the model states no datum, so it was taken to share that of {collection.name}")
        own = common_datum(model.body, collection.groups)
        collection.groups = [group.above(own)._replace(datum=UNSTATED) for group in collection.groups]
    profiles = collection.gathered(model.datum, model.altitude)
    if np.isnan(profiles.measured().log_density).all():
        low, high = model.altitude[[0, -1]] / 1e3
        raise InputError(f"{collection.name}: does not overlap the model, which runs from {low:g} to {high:g} km")
    return collection, profiles
