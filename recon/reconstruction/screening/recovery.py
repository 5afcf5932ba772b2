"""A sensor that comes back after an outage, and finds that the estimate has drifted further than its sigma allows."""

from collections.abc import Iterator

import numpy as np

from recon.filters.passes import ForwardPass
from recon.reconstruction.flight import Flight, Recovery
from recon.sensors.common.instrument import Instrument

_SILENCE, _SHORTEST = 5.0, 2.0  # usual intervals; s
_SAMPLES = 6  # after the outage, which must be rejected and agree with each other
_AGREEMENT = 0.25  # the most that their innovations may bend, over their size
_FACTORS = (10.0, 100.0, 1000.0)


def with_recovery(
    whole: Flight, flight: Flight, forward: ForwardPass, instrument: Instrument, channels: slice
) -> Iterator[Flight]:
    """The whole flight with a noisier IMU during the first such outage. `forward` was a pass over `flight`."""
    time, found = flight.timeline.time, forward.innovations
    steps = np.flatnonzero((found.used | found.rejected)[:, channels].any(axis=1))
    if len(steps) <= _SAMPLES:
        return
    # A sensor that was frozen from its first sample has had an outage too.
    since = np.append(whole.timeline.time[(~np.isnan(whole.observed[:, channels])).any(axis=1).argmax()], time[steps])
    silent = np.diff(since) > max(_SILENCE * np.median(np.diff(time[steps])), _SHORTEST)
    for first in np.flatnonzero(silent[: 1 - _SAMPLES]):
        rows = steps[first : first + _SAMPLES]
        misses, rejected = found.value[rows, channels], found.rejected[rows, channels].mean(axis=0) > 0.6
        bends = np.median(np.abs(np.diff(misses, 2, axis=0)), axis=0) / np.median(np.abs(misses), axis=0)
        # If only one of several beams is out, the others vouch for the estimate.
        shut_out = rejected.any() if instrument.device else rejected.mean() > 0.5
        if shut_out and (bends[rejected] < _AGREEMENT).all():
            for factor in _FACTORS:
                recovery = Recovery(instrument.name, float(since[first]), float(time[rows[0]]), factor)
                yield whole._replace(recovered=(*whole.recovered, recovery))
            return
