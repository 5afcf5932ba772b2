"""Which days a model has learnt from, so that none counts twice and none is used to test it."""

from typing import NamedTuple, Self

import numpy as np

from recon.atmospheres.profiles import Profiles, ProfileSet
from recon.runtime import Array, Floats

_BLOCKS = 24
_ALIKE = 3e-6  # of log density: more than single precision loses


class Seen(NamedTuple):
    """A flight is known by its IMU's file, whichever filter reconstructed it. Any profile is known by its values."""

    sources: tuple[str, ...] = ()
    flights: tuple[str, ...] = ()  # blank for what was not flown
    signatures: Floats = np.zeros((0, _BLOCKS + 1))

    def admit(self, profiles: ProfileSet) -> tuple[Self, ProfileSet, list[str]]:
        """The record with these added, those that were new, and the source of each that was not."""
        seen, kept, repeats = self, [], []
        for group in profiles.groups:
            if group.returning:
                continue
            marks = _signatures(group.log_density)
            new = np.zeros(len(marks), bool)
            new[np.unique(np.nan_to_num(marks), axis=0, return_index=True)[1]] = True
            new &= ~seen.knows(group)
            repeats += [group.source] * int(np.sum(~new & ~np.isnan(marks[:, -1])))
            if count := int(np.sum(new := new & ~np.isnan(marks[:, -1]))):
                kept.append(group.only(new))
                names, flights = (group.source,) * count, (group.flight,) * count
                seen = type(self)(
                    seen.sources + names, seen.flights + flights, np.vstack([seen.signatures, marks[new]])
                )
        return seen, profiles._replace(groups=kept), repeats

    def knows(self, group: Profiles) -> Array:
        """For each of its profiles, which are on the model's grid."""
        if group.flight and group.flight in self.flights:
            return np.ones(len(group.log_density), bool)
        return np.array([len(self.signatures) > 0 and self._has(mark) for mark in _signatures(group.log_density)], bool)

    def _has(self, mark: Floats) -> bool:
        first = np.argmax(~np.isnan(mark))
        apart = np.abs(self.signatures[~(np.abs(self.signatures[:, first] - mark[first]) > _ALIKE)] - mark)
        alike = apart <= _ALIKE
        return bool((~(apart[:, :-1] > _ALIKE).any(axis=1) & ((alike.sum(axis=1) > 2) | alike[:, -1])).any())


def _signatures(log_density: Floats) -> Floats:
    """Uneven means over blocks of levels, which survive a cut; and last, for a short profile, over all that it has."""
    levels = log_density.shape[1]
    weights, present = 1 + np.arange(levels) * (np.sqrt(5) - 1) / 2 % 1, ~np.isnan(log_density)
    with np.errstate(invalid="ignore"):
        means = [
            log_density[:, part] @ weights[part] / weights[part].sum()
            for part in np.array_split(range(levels), _BLOCKS)[:levels]
        ]
        whole = np.nan_to_num(log_density) @ weights / (present @ weights)
    return np.column_stack([*means, *[np.nan * whole] * (_BLOCKS - len(means)), whole])
