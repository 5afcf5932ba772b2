"""A view as JSON for the page's scripts, with all its arrays in one compressed block."""

import base64
import zlib
from typing import Any

import numpy as np

from recon.reconstruction.explorer.view import Trace, View
from recon.runtime import Array, Floats

MOST_POINTS = 3_000_000  # of all traces together, which makes a file of about 30 MB
_ARRAYS = ("time", "value", "sigma", "determined", "reason")


class Block:
    """Numbers in single precision. An array that is added twice, as most times are, is held once."""

    def __init__(self) -> None:
        self._starts: dict[bytes, int] = {}
        self._length = 0

    def add(self, values: Array) -> tuple[int, int, float]:
        """Its start, its length, and an origin, without which a longitude would lose its last digits."""
        values = np.where(np.isfinite(values), values, np.nan).astype(float)
        low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
        origin = float(low) if 0 <= high - low < abs(low) / 2 else 0.0
        with np.errstate(over="ignore"):
            content = (values - origin).astype("<f4").tobytes()
        if content not in self._starts:
            self._starts[content], self._length = self._length, self._length + len(values)
        return self._starts[content], len(values), origin

    def text(self) -> str:
        """All first bytes come first, and so on, which compresses much better."""
        planes = np.frombuffer(b"".join(self._starts), np.uint8).reshape(-1, 4).T
        return base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()


def packed(view: View) -> tuple[dict[str, Any], str]:
    block, most = Block(), _longest([len(trace.time) for panel in view.panels for trace in panel.traces])

    def pack(trace: Trace) -> dict[str, Any]:
        parts, rows = trace._asdict(), extremes(trace.value, most)
        return parts | {name: block.add(parts[name][rows]) for name in _ARRAYS if parts[name] is not None}

    panels = [
        panel._asdict()
        | {"traces": list(map(pack, panel.traces)), "thinned": any(len(each.time) > most for each in panel.traces)}
        for panel in view.panels
    ]
    tracks = [
        track._asdict()
        | {"time": block.add(track.time), "axes": {name: block.add(each) for name, each in track.axes.items()}}
        for track in view.tracks
    ]
    stretches = [each._asdict() for each in view.stretches]
    return {"start": view.start, "tracks": tracks, "panels": panels, "stretches": stretches}, block.text()


def extremes(values: Floats, most: int) -> Array:
    """The rows of the lowest and the highest value of each short run, so that no spike is lost; about `most` in all."""
    if len(values) <= most:
        return np.arange(len(values))
    width = -(-2 * len(values) // most)
    runs = np.pad(values, (0, -len(values) % width), constant_values=np.nan).reshape(-1, width)
    picks = [np.nan_to_num(sign * runs, nan=np.inf).argmin(axis=1) for sign in (1, -1)]
    return np.unique(np.array(picks) + width * np.arange(len(runs)))


def _longest(lengths: list[int]) -> int:
    """The length to which the longest traces must be cut."""
    left = MOST_POINTS
    for done, length in enumerate(sorted(lengths)):
        if length > (share := left // (len(lengths) - done)):
            return max(share, 2)
        left -= length
    return MOST_POINTS
