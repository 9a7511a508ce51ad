"""Names at the ends of lines, moved apart so that each can be read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from bayesrt.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_POINTS, _LINE_HEIGHT = 7, 8.2  # of a label's letters, and of the room that it takes
_MARGINS = 1.3  # the inches of a figure that its title, dates and legend take
_TALLEST = 10


def size_for(count: int) -> tuple[float, float]:
    """Of a figure with room for so many labels."""
    return 9, float(np.clip(_MARGINS + count * _LINE_HEIGHT / 72, 4.5, _TALLEST))


def label_ends(ax: Axes, lines: Sequence[Line2D], names: Sequence[str]) -> None:
    """In the right margin. Where not all fit, the lines that end highest and lowest are named."""
    ends = {}
    for line, name in zip(lines, names, strict=True):
        if len(drawn := np.flatnonzero(np.isfinite(np.asarray(line.get_ydata(), float)))):
            ends[line] = name, *np.asarray(line.get_xydata())[drawn[-1]]
    order = sorted(ends, key=lambda line: ends[line][2])
    height = ax.bbox.height / ax.figure.dpi
    if len(ax.figure.axes) == 1 and ax.get_subplotspec() is not None:
        height = ax.figure.bbox.height / ax.figure.dpi - _MARGINS  # as the layout will make it
    room = max(round(72 * height / _LINE_HEIGHT), 2)
    if len(order) > room:
        order = order[: room // 2] + order[-(room // 2) :]
    if not order:
        return
    bottom, top = ax.get_ylim()
    wanted = (np.array([ends[line][2] for line in order]) - bottom) / (top - bottom)
    # These are the nearest heights that keep the lines' order and leave each label its room.
    steps = np.arange(len(order)) / room
    heights = scipy.optimize.isotonic_regression(wanted - steps).x.clip(
        0.5 / room, 1 - steps[-1] - 0.5 / room
    )
    for line, place in zip(order, heights + steps, strict=True):
        name, day, value = ends[line]
        leader = {
            "arrowstyle": "-",
            "color": line.get_color(),
            "linewidth": 0.4,
            "relpos": (0, 0.5),
        }
        look: dict[str, Any] = {"fontsize": _POINTS, "va": "center"}
        # A label may stand far from its line's height, so it also gives the last value.
        number = ax.annotate(
            f"{value:.2f}",
            (day, min(value, top)),
            (1.06, place),
            textcoords="axes fraction",
            color=style.GREY,
            arrowprops=leader | {"shrinkA": 1, "shrinkB": 0, "patchA": None},
            **look,
        )
        ax.annotate(
            style.plain(name, 24), number.xyann, (22, 0), "axes fraction", "offset points", **look
        )
