"""The schema of a list of profiles: a TOML file that says what each table does not."""

from typing import Annotated

from pydantic import Field

from recon.formats.documents import Versioned
from recon.formats.keys import Angle, Latitude, unit
from recon.formats.tables.sources import ReferenceTable

Altitude = Annotated[float, unit("m")]


class ProfileSource(ReferenceTable):
    datum: str | None = None
    latitude: Latitude | None = None
    longitude: Angle | None = None
    lowest: Altitude | None = None
    highest: Altitude | None = None


class ProfileList(Versioned):
    planet: str | None = None
    profiles: Annotated[list[ProfileSource], Field(min_length=1)]
