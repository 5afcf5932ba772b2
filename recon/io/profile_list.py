"""The schema of a list of profiles: a TOML file that says what each table does not."""

from typing import Annotated

from pydantic import Field

from recon.io.documents import Angle, unit
from recon.io.sections import ReferenceTable, Versioned

Altitude = Annotated[float, unit("m")]


class ProfileSource(ReferenceTable):
    datum: str | None = None
    latitude: Annotated[Angle, Field(ge=-1.5708, le=1.5708)] | None = None
    longitude: Angle | None = None
    lowest: Altitude | None = None
    highest: Altitude | None = None


class ProfileList(Versioned):
    planet: str | None = None
    profiles: Annotated[list[ProfileSource], Field(min_length=1)]
