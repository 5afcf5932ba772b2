"""The pressure ports of a case, with a table of their pressure coefficients if it has one."""

from collections.abc import Sequence

import numpy as np

from recon.io.rows import on_grid, require
from recon.io.sections import PortPlace
from recon.io.sensor_sections import FadsSection
from recon.io.sources import Sources
from recon.physics.ports import Ports
from recon.runtime import Floats

_ANGLES = ("angle_of_attack", "sideslip")


def cones_and_clocks(places: Sequence[PortPlace]) -> Floats:
    return np.array([(place.cone, place.clock) for place in places]).T


def load_ports(sources: Sources, section: FadsSection, gamma: float) -> Ports:
    ports = Ports(*cones_and_clocks(section.ports))
    if section.table is None:
        return ports
    names = [port.column for port in section.ports]
    required, optional = dict.fromkeys(["mach", *names], ""), dict.fromkeys(_ANGLES, "rad")
    table, columns = sources.reference("fads.table", section.table, required, optional)
    require(table, columns["mach"] > 0, "mach must be greater than zero")
    axes = [columns.get(name, 0 * columns["mach"]) for name in ("mach", *_ANGLES)]
    coefficients = np.column_stack([columns[name] for name in names])
    require(
        table, np.abs(coefficients).max(axis=1) < 5, "a pressure coefficient, (p - p_inf) / q, cannot be this large"
    )
    (mach, attack, sideslip), grid = on_grid(table, axes, coefficients, section.table.repeats, "fads.table")
    return ports.with_coefficients(mach, attack, sideslip, grid, gamma)
