"""The drawing of body axes, flow angles and port angles in docs/reference/conventions.md. It measures nothing."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle, Polygon

from figures.pages import ROOT

INK, FLOW, PORT, BODY, EDGE = "#222222", "#0072b2", "#c24e00", "#eceff1", "#8a949b"
# Points are complex numbers, with the nose to the right. The heat shield is an arc about this point.
SHIELD_CENTRE, SHIELD_RADIUS, SHIELD_ANGLE = -0.9, 1.35, 42.0


def figures(out: Path, trial: bool) -> dict[str, pd.DataFrame | str]:
    figure = Figure(figsize=(9, 6.4), layout="constrained")
    (attack, sideslip), (cone, clock) = figure.subplots(2, 2)
    _flow_angle(attack, "Angle of attack, seen from the right", "z", r"$\alpha > 0$")
    _flow_angle(sideslip, "Sideslip, seen from above", "y", r"$\beta > 0$")
    _cone_angle(cone)
    _clock_angle(clock)
    figure.savefig((out if trial else ROOT / "docs" / "pictures") / "conventions-axes.png", dpi=100)
    return {}


def _flow_angle(ax: Axes, title: str, second_axis: str, label: str) -> None:
    _capsule(ax, title, second_axis)
    _arrow(ax, 0, _polar(1.9, -24), FLOW)
    _label(ax, _polar(1.9, -24) - 0.3j, "velocity through\nthe air", FLOW)
    _angle(ax, 0, 1.25, -24, FLOW)
    _label(ax, _polar(1.55, -11), label, FLOW)


def _cone_angle(ax: Axes) -> None:
    _capsule(ax, "A port's cone angle, seen from the right", "z")
    port = SHIELD_CENTRE + _polar(SHIELD_RADIUS, -27)
    ax.plot([port.real, port.real + 1.3], [port.imag] * 2, "--", color=PORT, linewidth=0.9)
    ax.plot(port.real, port.imag, "o", color=PORT)
    _arrow(ax, port, port + _polar(1.35, -27), PORT)
    _label(ax, port + _polar(1.35, -27) - 0.14j, "normal, at clock 0°", PORT)
    _angle(ax, port, 0.85, -27, PORT)
    _label(ax, port + _polar(1.12, -12), "cone", PORT)


def _clock_angle(ax: Axes) -> None:
    """Body x points at the reader, so y is on the left."""
    _panel(ax, "A port's clock angle, facing the heat shield", -1.95)
    ax.add_patch(Circle((0, 0), SHIELD_RADIUS * np.sin(np.radians(SHIELD_ANGLE)), facecolor=BODY, edgecolor=EDGE))
    _arrow(ax, 0, -1.3j, INK)
    _arrow(ax, 0, -1.3, INK)
    for place, text in ((-1.44j, "z, 0°"), (-1.62, "y, 90°"), (1.04j, "180°"), (1.14, "270°")):
        _label(ax, place, text, INK)
    port = _polar(0.72, -90 - 58)
    ax.plot([0, port.real], [0, port.imag], "--o", color=PORT, linewidth=0.9, markevery=[1])
    _angle(ax, 0, 0.45, -58, PORT, start=-90)
    _label(ax, _polar(0.66, -116), "clock", PORT)


def _capsule(ax: Axes, title: str, second_axis: str) -> None:
    _panel(ax, title, -1.3)
    shield = SHIELD_CENTRE + _polar(SHIELD_RADIUS, np.linspace(-SHIELD_ANGLE, SHIELD_ANGLE))
    outline = np.append(shield, [-0.8 + 0.28j, -0.8 - 0.28j])
    ax.add_patch(Polygon(np.column_stack([outline.real, outline.imag]), facecolor=BODY, edgecolor=EDGE))
    ax.plot(shield.real, shield.imag, color=EDGE, linewidth=3)
    _label(ax, 0.85 + 0.72j, "heat shield", "#5c666d")
    for end, name in ((2.0, "x"), (-1.3j, second_axis)):
        _arrow(ax, 0, end, INK)
        _label(ax, end * (1 + 0.13 / abs(end)), name, INK)


def _panel(ax: Axes, title: str, left: float) -> None:
    ax.set(xlim=(left, left + 3.9), ylim=(-1.6, 1.15), aspect="equal")
    ax.set_title(title, fontsize=12)
    ax.set_axis_off()


def _polar(radius: float, degrees: float | np.ndarray) -> complex | np.ndarray:
    return radius * np.exp(1j * np.radians(degrees))


def _arrow(ax: Axes, start: complex, end: complex, colour: str) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.5, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (end.real, end.imag), (start.real, start.imag), arrowprops=style)


def _angle(ax: Axes, centre: complex, radius: float, turn: float, colour: str, start: float = 0.0) -> None:
    """An arc that turns clockwise from `start`, with an arrowhead. `turn` is negative."""
    size = 2 * radius
    ax.add_patch(Arc((centre.real, centre.imag), size, size, theta1=start + turn, theta2=start, color=colour))
    _arrow(ax, centre + _polar(radius, start + turn + 5 / radius), centre + _polar(radius, start + turn), colour)


def _label(ax: Axes, place: complex, text: str, colour: str) -> None:
    ax.text(place.real, place.imag, text, color=colour, fontsize=11, ha="center", va="center")
