"""A reconstructed flight as SPICE kernels: its path as an SPK, and its attitude as a CK with a frame and a clock."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from recon.errors import InputError
from recon.formats import dates
from recon.formats.spice import kernel_pool
from recon.reconstruction.results.export.ephemeris import Ephemeris
from recon.reconstruction.results.export.oem import plain
from recon.runtime import Floats

NO_SPACECRAFT = -999
# A record this far beyond each end keeps the flight's own ends inside, however a reader rounds their dates.
_MARGIN = 1e-3  # s


def write_spk(flight: Ephemeris, path: Path, spacecraft: int) -> None:
    """Of type 13: cubic Hermite pieces between the states."""
    times, states = _padded_times(flight), flight.states / 1000
    rates = np.gradient(states, times[1:-1], axis=0)[[0, -1]]
    rates[:, :3] = states[[0, -1], 3:]
    states = np.vstack([states[0] - _MARGIN * rates[0], states, states[-1] + _MARGIN * rates[1]])
    with kernel_pool([], path.name) as spice:
        try:
            centre = spice.bodn2c(flight.planet)
        except spice.NotFoundError:
            raise InputError(f"{path.name}: SPICE has no body named {flight.planet!r}; export an OEM") from None
        handle = spice.spkopn(str(path), "edl-recon", 0)
        try:
            name = plain(flight.title)[:40]
            spice.spkw13(handle, spacecraft, centre, "J2000", *times[[0, -1]], name, 3, len(times), states, times)
        finally:
            spice.dafcls(handle)


def write_ck(flight: Ephemeris, path: Path, spacecraft: int, clock: Path | None) -> None:
    """Of type 3, with a frame kernel beside it, and a clock kernel unless the mission's `clock` is given."""
    if (attitude := flight.body_to_j2000) is None:
        raise InputError(f"{path.name}: this result has no attitude, as its accelerometer is axial")
    if clock is None and spacecraft != NO_SPACECRAFT:  # a second clock of that number would replace the mission's
        raise InputError(f"clock: a CK of spacecraft {spacecraft} needs the mission's SCLK kernel; give --clock")
    times, frame = _padded_times(flight), 1000 * spacecraft - 999  # a number that the mission's frames leave free
    spins = (attitude[1:] * attitude[:-1].inv()).as_rotvec() / np.diff(times[1:-1])[:, None]
    spins = np.vstack([spins[:1], (spins[1:] + spins[:-1]) / 2, spins[-1:]])
    first, last = (Rotation.from_rotvec(way * _MARGIN * spins[end]) * attitude[end] for way, end in ((-1, 0), (1, -1)))
    quaternions = Rotation.concatenate([first, attitude, last]).inv().as_quat(scalar_first=True)
    _write_text_kernel(path.with_suffix(".tf"), "FK", _frame(frame, spacecraft))
    if clock is None:
        _write_text_kernel(clock := path.with_suffix(".tsc"), "SCLK", _clock(spacecraft, np.floor(times[0])))
    with kernel_pool([clock], path.name) as spice:
        ticks, spins = np.array([spice.sce2c(spacecraft, time) for time in times]), spins[[0, *range(len(spins)), -1]]
        handle = spice.ckopn(str(path), "edl-recon", 0)
        try:
            name, span = plain(flight.title)[:40], ticks[[0, -1]]
            spice.ckw03(handle, *span, frame, "J2000", True, name, len(ticks), ticks, quaternions, spins, 1, ticks[:1])
        finally:
            spice.dafcls(handle)


def _padded_times(flight: Ephemeris) -> Floats:
    times = dates.to_ephemeris_time(flight.moments)
    return np.concatenate([[times[0] - _MARGIN], times, [times[-1] + _MARGIN]])


def _frame(frame: int, spacecraft: int) -> dict[str, object]:
    name = "EDL_BODY" if spacecraft == NO_SPACECRAFT else f"EDL_BODY_{-spacecraft}"
    own = {"NAME": f"'{name}'", "CLASS": 3, "CLASS_ID": frame, "CENTER": spacecraft}
    keys = {f"FRAME_{name}": frame, **{f"FRAME_{frame}_{key}": value for key, value in own.items()}}
    return keys | {f"CK_{frame}_SCLK": spacecraft, f"CK_{frame}_SPK": spacecraft}


def _clock(spacecraft: int, start: float) -> dict[str, object]:
    """Seconds and microseconds of TDB, from `start`."""
    keys = {
        "SCLK_DATA_TYPE": 1,
        "SCLK01_TIME_SYSTEM": 1,
        "SCLK01_N_FIELDS": 2,
        "SCLK01_MODULI": "100000000 1000000",
        "SCLK01_OFFSETS": "0 0",
        "SCLK01_OUTPUT_DELIM": 1,
        "SCLK_PARTITION_START": 0,
        "SCLK_PARTITION_END": "1.0E+14",
        "SCLK01_COEFFICIENTS": f"0 {start:.1f} 1",
    }
    return {"SCLK_KERNEL_ID": f"{start:.1f}"} | {f"{key}_{-spacecraft}": value for key, value in keys.items()}


def _write_text_kernel(path: Path, kind: str, keys: dict[str, object]) -> None:
    lines = [f"KPL/{kind}", "", "Written by edl-recon, for the CK of the same name.", "", "\\begindata", ""]
    lines += [f"{key} = ( {value} )" for key, value in keys.items()]
    path.write_text("\n".join([*lines, "", "\\begintext", ""]), "ascii")
