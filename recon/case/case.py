"""A case: one flight's settings and data, checked and in SI."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from recon.case.entry import EntryVector
from recon.case.file import CaseFile
from recon.case.sensor_tables import Extent
from recon.errors import InputError, nearest
from recon.formats.sizes import steps_of, with_sizes
from recon.formats.variables import Variable
from recon.physics.aerodynamics import Aerodynamics
from recon.physics.atmosphere import Atmosphere, Composition
from recon.physics.gravity import Harmonics
from recon.physics.planet import Planet
from recon.physics.ports import Ports
from recon.runtime import Array, Floats
from recon.sensors.common.samples import SAME_TIME, Samples
from recon.vehicle.mass import MassHistory
from recon.vehicle.thrust import Thrust


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """What `load_case` returns and `reconstruct` takes. Only `name`, `path`, `table` and `setting` are public."""

    name: str
    path: Path
    settings: CaseFile
    planet: Planet
    atmosphere: Atmosphere
    aerodynamics: Aerodynamics | None
    pitching: Floats | None  # the database's moment coefficient, on the grid of its forces
    composition: Composition | None
    harmonics: Harmonics | None
    mass: MassHistory
    thrust: Thrust | None
    samples: dict[str, Samples]  # of each sensor that has a table
    extents: dict[str, Extent]
    loaded: dict[str, Any]  # what each of those made of its files
    entry_vector: EntryVector | None
    duration: float
    hashes: dict[str, str]
    doubts: list[str]  # about what the files hold
    place: Floats  # the latitude and longitude of entry
    typical: dict[str, float]  # the size that each error has in format 2, if it is left out
    left_out: list[str]  # the keys whose sizes the data may widen
    shifts: dict[str, float] = field(default_factory=dict)  # what has been added to each sensor's time tags
    found_offsets: dict[str, float] = field(default_factory=dict)  # of clocks that were far out: their prior means

    def resized(self, sizes: dict[str, float]) -> Self:
        return replace(self, settings=with_sizes(self.settings, sizes))

    def retimed(self, shifts: dict[str, float]) -> Self:
        """With these shifts in place of any before."""
        samples, loaded = dict(self.samples), dict(self.loaded)
        for key, shift in shifts.items():
            for part in (samples, loaded):
                if isinstance(old := part[key], Samples):
                    part[key] = old._replace(time=old.time + shift - self.shifts.get(key, 0.0))
        return replace(self, samples=samples, loaded=loaded, shifts=self.shifts | shifts)

    @property
    def attitude(self) -> Samples | None:
        """As `AttitudeSection.load` gives it."""
        return self.loaded.get("attitude")

    @property
    def ports(self) -> Ports | None:
        return self.loaded.get("fads")

    def all_samples(self) -> dict[str, Samples]:
        """Of every sensor. By default a fix holds at the end of the flight."""
        found = dict(self.samples)
        for key, fix in self.settings.fixes().items():
            time = self.duration if fix.time is None else min(fix.time - self.settings.entry.time, self.duration)
            found[key] = Samples(np.array([time]), fix.values()[None])
        return found

    def database_is_valid(self, time: Array) -> Array:
        """At times since entry."""
        return time <= self.settings.database_until - self.settings.entry.time + SAME_TIME

    def readable(self, key: str) -> tuple[Samples, list[str]]:
        """A table's samples as people read them, with their units: in degrees, and with increments as mean rates."""
        (time, values), units = self.samples[key], [each.si_unit for each in self.settings.tables()[key].channels()]
        if key == "imu" and (period := self.settings.imu.period):
            values, units = values / period, [{"m/s": "m/s^2", "rad": "rad/s"}[unit] for unit in units]
        units = [re.sub("^rad", "deg", unit) for unit in units]
        return Samples(time, values * [Variable(unit, key).factor for unit in units]), units

    def table(self, sensor: str) -> pd.DataFrame:
        """The samples of a section such as "imu" or "fads", in SI units and radians, with `time` on its clock."""
        sensor = f"sensor.{sensor}" if sensor in self.settings.sensor else sensor
        if sensor not in self.samples:
            raise InputError(f"{self.path}: there is no sensor {sensor!r}; {nearest(sensor, self.samples)}")
        (time, values), channels = self.samples[sensor], self.settings.tables()[sensor].channels()
        columns = ["time", *(channel.column for channel in channels)]
        return pd.DataFrame(np.column_stack([time + self.settings.entry.time, values]), columns=columns)

    def setting(self, key: str) -> Any:
        """The value of a dotted key of the case file, such as "entry.speed.sigma", in SI units and radians."""
        value: Any = self.settings.model_dump()
        value["planet"] |= self.planet._asdict()
        for part in steps_of(key):
            choices: Any = range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ()
            if part not in choices:
                names = choices if isinstance(value, dict) else ()
                raise InputError(f"{self.path}: there is no setting {key!r}; {nearest(str(part), names)}")
            value = value[part]
        return value

    def __repr__(self) -> str:
        return f"<Case {self.name!r}: {self.duration:g} s of {', '.join(self.samples)}>"


def check_case(case: object) -> None:
    if not isinstance(case, Case):
        raise InputError(f"a case is needed, not {type(case).__name__}; call recon.load_case(path) first")
