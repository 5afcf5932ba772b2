"""What an explorer is made of. Every time is in seconds since the entry of the first flight."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from recon.report.page import Verdict
from recon.runtime import Array, Floats


class Trace(NamedTuple):
    """`noise` is only a band. `fit` and `predicted` are what a sensor should read, with a filter and without."""

    kind: Literal["estimate", "reference", "samples", "fit", "predicted", "noise"]
    name: str  # traces of one name share a colour, and are hidden together
    time: Floats
    value: Floats
    sigma: Floats | None = None
    determined: Array = None
    reason: Array = None  # for each sample: 0, or one more than the index of a stretch that was left out
    flight: int = 0
    hidden: bool = False  # at first


class Panel(NamedTuple):
    name: str  # by which the page's address lists it
    group: str
    title: str
    unit: str
    traces: list[Trace]
    logarithmic: bool = False
    shown: bool = False  # at first
    gaps: Sequence[int] = ()  # the stretches in which it has no samples to mark

    @property
    def of_sensor(self) -> bool:
        """Its group is then the sensor's name."""
        return self.traces[0].kind != "estimate"


class Stretch(NamedTuple):
    """Of samples that were left out."""

    sensor: str
    column: str
    reason: str
    start: float
    end: float
    samples: int


class Track(NamedTuple):
    """One flight, with the other axes that its times can be drawn against."""

    label: str
    time: Floats
    axes: dict[str, Floats]
    events: list[tuple[str, float]]


class View(NamedTuple):
    title: str
    method: str
    verdicts: list[tuple[Verdict, list[str]]]  # of each flight, with its warnings
    start: float  # the time of entry on the case's clock
    tracks: list[Track]
    panels: list[Panel]
    stretches: list[Stretch]
    notes: list[str]
