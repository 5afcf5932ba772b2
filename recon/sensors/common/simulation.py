"""What a simulated sensor is given of the true flight, and what it must give back."""

from typing import Annotated, Any, NamedTuple, Protocol

import numpy as np
from pydantic import Field

from recon.formats.documents import Section
from recon.formats.keys import Rate
from recon.physics.flow import Flow
from recon.physics.planet import Planet
from recon.runtime import Array, Floats


class Truth(NamedTuple):
    """At a series of times."""

    quantities: dict[str, Array]
    flow: Flow
    mass: Array
    imu: Array  # specific force and rate


class TrueFlight(Protocol):
    """Times are since entry, and vectors are in the inertial frame."""

    @property
    def planet(self) -> Planet: ...

    @property
    def duration(self) -> float: ...

    @property
    def terrain_radius(self) -> float: ...

    @property
    def parachute_time(self) -> float: ...

    @property
    def heat_shield_time(self) -> float:
        """When it falls away; minus infinity if there is none to shed."""

    def truth(self, time: Floats) -> Truth: ...

    def position(self, time: Floats) -> Floats: ...

    def imu_totals(self, time: Floats) -> Floats:
        """The integrals of specific force and of rate, in body axes."""


class SimulatedSensor(Section):
    """A sensor's section in a scenario. The keys that its section in a case has too are copied there."""

    rate: Annotated[Rate, Field(ge=0.1, le=2000)]

    def record(self, flight: TrueFlight, random: np.random.Generator) -> Floats:
        """A row for each sample: its time since entry, and then each channel in SI."""
        raise NotImplementedError

    def case_keys(self, written: dict[str, Any], scenario: dict[str, Any]) -> dict[str, Any]:
        """Its section of the case, from those keys and from the whole scenario, both as written with their units."""
        return written

    def sample_times(self, flight: TrueFlight, random: np.random.Generator) -> Floats:
        """Regular times that do not line up with the IMU's."""
        return np.round(np.arange(random.uniform(0, min(1 / self.rate, 1.0)), flight.duration, 1 / self.rate), 4)
