"""A reconstructed trajectory as a CCSDS Orbit Ephemeris Message, version 2.0, in its text form."""

import datetime
import unicodedata

from recon.formats import dates
from recon.reconstruction.results.export.ephemeris import Ephemeris


def oem_text(flight: Ephemeris) -> str:
    epochs = dates.write(flight.moments)
    lines = _heading(flight, epochs[0], epochs[-1])
    for when, state in zip(epochs, flight.states / 1000, strict=True):
        lines.append(" ".join([when, *(f"{x:.7f}" for x in state[:3]), *(f"{v:.9f}" for v in state[3:])]))
    if len(flight.covariances):
        lines += ["", "COVARIANCE_START"]
        for when, matrix in zip(dates.write(flight.covariance_moments), flight.covariances / 1e6, strict=True):
            rows = (" ".join(f"{term:.15e}" for term in row[: count + 1]) for count, row in enumerate(matrix))
            lines += [f"EPOCH = {when}", *rows]
        lines.append("COVARIANCE_STOP")
    return "\n".join(lines) + "\n"


def plain(title: str) -> str:
    """One line of ASCII."""
    letters = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    return " ".join("".join(c if c.isprintable() and c != "=" else " " for c in letters).split())[:200] or "UNKNOWN"


def _heading(flight: Ephemeris, start: str, stop: str) -> list[str]:
    header = {
        "CCSDS_OEM_VERS": "2.0",
        "CREATION_DATE": datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%S"),
        "ORIGINATOR": "edl-recon",
    }
    metadata = {
        "OBJECT_NAME": plain(flight.title),
        "OBJECT_ID": "UNKNOWN",
        "CENTER_NAME": flight.planet.upper(),
        "REF_FRAME": "ICRF",
        "TIME_SYSTEM": "UTC",
        "START_TIME": start,
        "STOP_TIME": stop,
        "INTERPOLATION": "HERMITE",
        "INTERPOLATION_DEGREE": "3",
    }
    first, second = ([f"{key} = {value}" for key, value in part.items()] for part in (header, metadata))
    return [*first, "", "META_START", *second, "META_STOP", ""]
