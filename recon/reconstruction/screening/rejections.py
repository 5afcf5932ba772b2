"""Everything that was left out, and why."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from recon.filters.model import Innovations
from recon.reconstruction import phrases
from recon.reconstruction.flight import Flight
from recon.runtime import Array, Floats
from recon.sensors.common.faults import Fault, runs

_MANY_OUTLIERS = 0.02


class Rejection(NamedTuple):
    """Samples of one channel that follow each other, and have the same fault."""

    sensor: str
    column: str
    fault: Fault
    start: float  # on the case's clock
    end: float
    samples: int


def faults_of(flight: Flight, innovations: Innovations | None) -> Array:
    """For each step and channel."""
    faults = flight.withheld.copy()
    if innovations is not None:
        unused = ~np.isnan(flight.usable) & ~innovations.used
        faults[unused] = np.where(innovations.rejected, Fault.OUTLIER, Fault.BEYOND_MODEL)[unused]
    return faults


def rejections(flight: Flight, innovations: Innovations | None) -> list[Rejection]:
    record, start, found = flight.timeline.imu, flight.case.settings.entry.time, []
    for channel, faults in zip(flight.case.settings.imu.channels(), record.faults.T, strict=True):
        found += _listed("imu", channel.column, start + record.time, faults)
    if record.attitude is not None:
        found += _listed("attitude", "quaternion", start + record.attitude.time, record.attitude.faults)
    all_faults = faults_of(flight, innovations)
    for instrument, channels in flight.channels():
        for name, observed, faults in zip(
            instrument.channels, instrument.observed.T, all_faults.T[channels], strict=True
        ):
            sampled = ~np.isnan(observed)
            found += _listed(instrument.name, name, flight.clock[sampled], faults[sampled])
    return found


def describe(flight: Flight, found: list[Rejection]) -> list[str]:
    """One line for each sensor and fault. A few outliers are normal, and get none."""
    groups = defaultdict(list)
    for each in found:
        groups[each.sensor, each.fault].append(each)
    instruments, lines = {instrument.name: instrument for instrument in flight.instruments}, []
    for (sensor, fault), group in groups.items():
        columns, instrument = dict.fromkeys((each.column for each in group), 0), instruments.get(sensor)
        for each in group:
            columns[each.column] += each.samples
        if instrument is not None and fault == Fault.OUTLIER:
            totals = dict(zip(instrument.channels, np.sum(~np.isnan(instrument.observed), axis=0), strict=True))
            if all(count <= max(_MANY_OUTLIERS * totals[name], 2) < totals[name] for name, count in columns.items()):
                continue
        start, end = min(each.start for each in group), max(each.end for each in group)
        start, end = round(start, 3), round(end, 3)
        count = sum(columns.values())
        samples = f"{count} value{'s' * (count > 1)} of {', '.join(columns)}"
        when = f"at {start:.12g} s" if start == end else f"between {start:.12g} and {end:.12g} s"
        if instrument is None:
            what = "missing" if fault == Fault.GAP else fault.label
            lines.append(f"{sensor}: {phrases.BRIDGED} {samples} {when} with a larger sigma ({what})")
        elif fault == Fault.COPY:
            lines.append(f"{sensor}: {samples} {when} only copy the one before, so each sample was used once")
        elif fault == Fault.BEYOND_MODEL:
            lines.append(f"{sensor}: did not use {samples} {when}, because {instrument.reach}")
        else:
            doubt = f". Either they or the estimate are wrong; check {instrument.advice}" * (fault == Fault.DISAGREED)
            lines.append(f"{sensor}: {phrases.REJECTED} {samples} {when} ({fault.label}){doubt}")
    return lines


def _listed(sensor: str, column: str, time: Floats, faults: Array) -> list[Rejection]:
    kinds = [Fault(code) for code in np.unique(faults) if code != Fault.NONE]
    spans = sorted((start, end, fault) for fault in kinds for start, end in runs(faults == fault))
    return [Rejection(sensor, column, fault, time[start], time[end - 1], end - start) for start, end, fault in spans]
