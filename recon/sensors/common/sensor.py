"""What a sensor is: a section of the case file, with methods for all that the rest of the package asks of it."""

from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field
from scipy.spatial.transform import Rotation

from recon.flight_model.state import ErrorTerm
from recon.formats.documents import KeyProblem, Section
from recon.formats.keys import Moment, Time
from recon.formats.tables.sources import Sources, TableSource
from recon.formats.tables.table import Table
from recon.formats.variables import Variable
from recon.physics.planet import Planet
from recon.runtime import Array, Floats
from recon.sensors.common.instrument import Instrument, Setup
from recon.sensors.common.samples import Samples
from recon.sensors.common.simulation import SimulatedSensor
from recon.sensors.common.typical import Clocked, Seen


class Channel(NamedTuple):
    """One column of a sensor's table."""

    column: str
    si_unit: str
    unit: str | None  # the case's override
    unit_key: str


class Tunable(NamedTuple):
    """A sigma that `recon tune` can fit."""

    key: str
    unit: str = ""
    instrument: str | None = None  # whose white noise it is. A model error has none, and may only rise.
    unstated: float = 0.0  # where the search starts if the case gives zero. By default, zero is left alone.


class Loading(NamedTuple):
    sources: Sources
    samples: Samples
    planet: Planet
    j2000_to_inertial: Rotation | None  # if the case has a date
    key: str  # of the sensor's section
    body: str  # the planet's name
    given: Any  # whatever the caller of `load_case` gave for this sensor


class Sensor(Section):
    """Only `instruments` is required."""

    reported: ClassVar[dict[str, Variable]] = {}  # those of its error terms that results give
    tunable: ClassVar[tuple[Tunable, ...]] = ()  # by their keys within the section
    simulated: ClassVar[type[SimulatedSensor] | None] = None  # its section in a scenario

    def instruments(self, setup: Setup) -> list[Instrument]:
        """What the filter compares with the state."""
        raise NotImplementedError

    def process_errors(self, setup: Setup) -> list[ErrorTerm]:
        """Those of a sensor that drives the dynamics."""
        return []

    def variables(self, key: str) -> dict[str, Variable]:
        """As `reported`, for names that depend on the case."""
        return self.reported

    def radii(self, planet: Planet) -> dict[str, float]:
        """The distances from the planet's centre that its keys give, to be checked against the planet's size."""
        return {}

    def is_geodetic(self) -> bool:
        """Whether it uses geodetic coordinates, so that results should give them too."""
        return False

    def input_warnings(self) -> list[str]:
        return []

    def result_warnings(self, value: dict[str, Array], sigma: dict[str, Array]) -> list[str]:
        """Given the reconstructed quantities at every step, in SI."""
        return []


def _one_or_two(names: Any) -> Any:
    if not isinstance(names, str) and not (isinstance(names, list) and [*map(type, names)] == [str, str]):
        raise ValueError(f'must be the name of a column in quotes, or two, as in ["date", "time"]; got {names!r:.60}')
    return names


class SensorTable(Sensor, Clocked, TableSource):
    """A sensor whose samples are in a table. It must also give its `channels`."""

    whole_rows: ClassVar[bool] = False  # whether a row that lacks one channel is of no use

    time_column: Annotated[str | list[str], BeforeValidator(_one_or_two)] = "time"
    time_unit: str | None = None
    clock_offset: Time = 0.0
    clock_resets: Literal["continue", "sort"] | None = None
    units: dict[str, str] = Field(default_factory=dict)  # by column, over any other

    @property
    def time_columns(self) -> list[str]:
        return [self.time_column] if isinstance(self.time_column, str) else self.time_column

    def channels(self) -> list[Channel]:
        raise NotImplementedError

    def check_rows(self, table: Table, values: Floats) -> None:
        """Raise the table's error if a value, which is in SI, cannot be right."""

    def load(self, loading: Loading) -> Any:
        """Whatever else it needs from the case's files. It comes back as `Setup.loaded`."""

    def seen(self, samples: Samples, loaded: Any) -> Seen:
        """A few wild readings do not count as its largest."""
        spacing = np.median(np.diff(samples.time)) if len(samples.time) > 1 else 1.0
        return Seen(float(np.nanquantile(np.abs(samples.values), 0.99)), float(1 / spacing))

    def variables(self, key: str) -> dict[str, Variable]:
        words = key.rpartition(".")[2].replace("_", " ")
        meaning = f"what to add to the time tags of the {words}, beyond its clock_offset"
        return self.reported | {clock_term(key): Variable("s", meaning)}

    def needing_attitude(self) -> list[str]:
        """The keys that are set, and that have no meaning unless the vehicle's attitude is known."""
        return [key for key in ("beams", "lever_arm", "mounting") if getattr(self, key, None) is not None]


class Fix(Sensor):
    """One measurement, which the case file itself holds."""

    time: Moment | None = None  # by default, the end of the flight

    def values(self) -> Floats:
        """One for each channel."""
        raise NotImplementedError


def clock_term(key: str) -> str:
    """The name of the error of a sensor's clock."""
    return f"{key.rpartition('.')[2]}_clock_offset"


def check_noise(noise: float, relative_noise: float) -> None:
    if relative_noise == noise == 0:
        raise KeyProblem("relative_noise", "this or noise must be greater than zero")
