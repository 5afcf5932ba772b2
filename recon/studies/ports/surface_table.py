"""A user's pressure coefficients over the forebody, and the table of them that a set of ports needs."""

import jax
import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

from recon.formats.tables.rows import require
from recon.formats.tables.sources import ReferenceTable, Sources
from recon.physics.flow import flow_direction
from recon.physics.interpolation import Grid
from recon.physics.ports import Ports
from recon.studies.ports.bound import Layouts
from recon.studies.ports.forebody import Forebody, SurfaceTable
from recon.vehicle.mach_tables import on_grid

_KNOTS = 24, 48, 64, 48
_ANY_MACH = 10.0  # of a table that has none
_ANGLE_STEP = np.radians(2.0)


def load_surface(sources: Sources, file: str, forebody: Forebody, reach: float, gamma: float) -> SurfaceTable:
    required = {"total_angle_of_attack": "rad", "distance": "m", "meridian": "rad", "pressure_coefficient": ""}
    table, columns = sources.reference("table", ReferenceTable(file=file), required, {"mach": ""})
    coefficient, axes = (
        columns.pop("pressure_coefficient"),
        [columns.pop("mach", np.full(len(table.row_numbers), _ANY_MACH))],
    )
    require(table, axes[0] > 0, "mach must be greater than zero")
    require(table, np.abs(coefficient) < 5, "a pressure coefficient, (p - p_inf) / q, cannot be this large")
    knots, values = on_grid(table, [*axes, *columns.values()], coefficient[:, None], None, None, lengths=(2,))
    mach, angle, distance, meridian = knots
    if len(angle) < 2 or angle[0] != 0 or distance[0] != 0 or meridian[0] != 0 or abs(meridian[-1] - np.pi) > 1e-6:
        raise table.error(
            "it needs two or more angles of attack from zero, distances from zero, and meridians from 0 to 180 deg"
        )
    if distance[-1] < reach - 1e-9:
        raise table.error(f"it ends {distance[-1]:g} m from the axis; give no more than that as --reach")
    places, clocks = (each.ravel() for each in np.meshgrid(distance, meridian, indexing="ij"))
    # With no sideslip, the windward ray is at a clock angle of zero.
    everywhere = Ports(forebody.cone(places), clocks).with_coefficients(
        mach, angle, np.zeros(1), values.reshape(len(mach), len(angle), 1, -1), gamma
    )
    assert everywhere.departures is not None
    known = np.log(mach), angle, distance, np.cos(meridian[::-1])
    even = [
        np.linspace(axis[0], axis[-1], count if len(axis) > 1 else 1) for axis, count in zip(known, _KNOTS, strict=True)
    ]
    departures = everywhere.departures.table.reshape(values.shape[:-1])[..., ::-1]
    resampled = RegularGridInterpolator(known, departures)(tuple(np.meshgrid(*even, indexing="ij")))
    steps = [axis[1] - axis[0] if len(axis) > 1 else 1.0 for axis in even]
    return SurfaceTable(Grid(np.array([axis[0] for axis in even]), np.array(steps), resampled), mach)


def port_table(surface: SurfaceTable, layout: Layouts, gamma: float) -> pd.DataFrame:
    """Of one layout, as a case's `fads.table`."""
    widest = surface.grid.step[1] * (surface.grid.values.shape[1] - 1)
    angles = np.linspace(-widest, widest, 2 * int(np.ceil(widest / _ANGLE_STEP)) + 1)
    machs = surface.mach if len(surface.mach) > 1 else np.array([1.0, 1.5, 2, 3, 5, 10, 50])
    mach, attack, sideslip = (each.reshape(-1, 1) for each in np.meshgrid(machs, angles, angles, indexing="ij"))
    departures = jax.jit(surface.departure)(
        mach, tuple(flow_direction(attack, sideslip)), layout.distance, np.sin(layout.clock), np.cos(layout.clock)
    )
    zero = np.zeros((len(machs), len(angles), len(angles), len(layout.cone)))
    newtonian = Ports(layout.cone, layout.clock).with_coefficients(machs, angles, angles, zero, gamma).departures
    assert newtonian is not None
    rows = np.hstack(
        [mach, np.degrees(attack), np.degrees(sideslip), departures - newtonian.table.reshape(len(mach), -1)]
    )
    names = [f"p{number}" for number in range(1, len(layout.cone) + 1)]
    return pd.DataFrame(rows, columns=["mach", "angle_of_attack [deg]", "sideslip [deg]", *names])
