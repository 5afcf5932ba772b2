"""The sizes of the errors that a file of format 2 leaves out. docs/reference/errors.md lists them."""

from typing import ClassVar, NamedTuple

from recon.formats.documents import Section
from recon.formats.keys import TimeSigma


class Seen(NamedTuple):
    """What a typical size may follow from."""

    largest: float  # reading, in SI
    rate: float  # Hz
    own_clock: bool = True  # false if its samples are in the IMU's rows
    roughness: float | None = None  # of its map of the ground, if it has one
    datum_sigma: float = 0.0  # of that map's heights


class Clocked(Section):
    """What every sampled sensor has, in a case and in a scenario."""

    typical_clock: ClassVar[float] = 0.05  # s

    clock_sigma: TimeSigma = 0.0

    def typical(self, seen: Seen) -> dict[str, float]:
        """By their keys within the section."""
        return {"clock_sigma": self.typical_clock} if seen.own_clock else {}
