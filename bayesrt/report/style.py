"""What all plots share: colours, axes and saving."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.errors import InputError
from bayesrt.files import PathLike, atomic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
PALETTE = [BLUE, VERMILION, GREEN, PURPLE, "#E69F00", "#56B4E9", "#000000"]
GREY, LIGHT = "#555555", "#B8C4CC"
_INFORMED = 2.5  # the data inform a band of R_t whose top is at most so many times its median
_LEAST_CUT = 3.0  # no band is cut below this R_t


def axes(ax: Axes | None, size: tuple[float, float] = (9, 4.5)) -> Axes:
    """The user's axes, or new ones, without the box."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def panels(given: Sequence[Axes] | None, count: int, stacked: bool = False) -> list[Axes]:
    """The user's axes, or so many new ones, side by side or stacked."""
    if given is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(9, 2.6 * count if stacked else 4), layout="constrained")
        shape = (count, 1) if stacked else (1, count)
        given = list(figure.subplots(*shape, sharex=stacked, squeeze=False).ravel())
    if len(given) != count:
        raise InputError(f"axes must hold {count} Axes, not {len(given)}.")
    return [axes(ax) for ax in given]


def new_figure(size: tuple[float, float] = (9, 4.5)) -> Figure:
    """A figure that needs no display and that pyplot does not keep alive."""
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained")


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure atomically."""
    with atomic(path) as partial, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(partial, dpi=150)


def plain(text: object, width: int = 40) -> str:
    """Users' text on one line, kept from being read as mathematics.

    Beyond ``width`` letters it loses its middle: long names tend to differ at one end.
    """
    line = " ".join(str(text).split())
    if len(line) > width:
        head = width // 2
        line = f"{line[:head].rstrip()}\u2026{line[head + 1 - width :].lstrip()}"
    return line.replace("$", r"\$")


def date_axis(ax: Axes, dates: Any) -> None:
    """Readable dates along the bottom."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    if calendar.is_dated(dates):
        locator = AutoDateLocator(minticks=4, maxticks=9)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        ax.set_xlabel("Day")
    ax.margins(x=0.01)


def rt_axis(ax: Axes) -> None:
    """The label and the line at 1."""
    ax.axhline(1, color="black", linewidth=0.9, zorder=1.5)
    ax.set_ylabel("$R_t$")


def limit_rt_axis(ax: Axes, tables: Sequence[pd.DataFrame], highest: float = 0) -> None:
    """From 0, and high enough for these bands wherever the data inform them, and for ``highest``.

    With next to no cases a band can reach 70, and would flatten all the others. It is cut off,
    and marked.
    """
    days = pd.concat(tables).dropna(subset="upper_95")
    upper, median = days["upper_95"].to_numpy(), days["median"].to_numpy()
    needed = np.max(upper[upper <= _INFORMED * median], initial=max(_LEAST_CUT, highest))
    needed = max(needed, min(np.max(median, initial=0), 2 * needed))
    if not (cut := upper > 1.1 * needed).any():
        ax.set_ylim(bottom=0)
        return
    ax.set_ylim(0, 1.1 * needed)
    dates = days["date"].to_numpy()[cut]
    look: dict[str, Any] = {"color": GREY, "markersize": 3, "clip_on": False, "scaley": False}
    ax.plot(dates, np.full(len(dates), 1.1 * needed), "^", label="Band goes higher", **look)


def draw_bands(
    ax: Axes, table: pd.DataFrame, colour: str, label: str, dashed: bool = False
) -> None:
    """The mean with its 65% and 95% bands. Only a solid line's bands get legend entries."""
    dates = table["date"].to_numpy()
    ax.plot(dates, table["mean"], "--" if dashed else "-", color=colour, linewidth=1.8, label=label)
    for level, alpha in ((65, 0.35), (95, 0.16)):
        ax.fill_between(
            dates,
            table[f"lower_{level}"],
            table[f"upper_{level}"],
            color=colour,
            alpha=alpha,
            linewidth=0,
            label=None if dashed else f"{level}% band",
        )


def legend_below(ax: Axes, columns: int = 4) -> None:
    """A legend under the axes, where it hides no data."""
    from matplotlib.transforms import offset_copy

    drop = 36 if ax.get_xlabel() else 22
    below = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-drop, units="points")
    for count in range(columns, 0, -1):
        legend = ax.legend(
            loc="upper left",
            bbox_to_anchor=(0, 0),
            bbox_transform=below,
            ncols=count,
            frameon=False,
            fontsize="small",
            borderaxespad=0,
        )
        # The layout would shrink the axes to make room for a legend that sticks out.
        if legend.get_window_extent().width <= 1.1 * ax.bbox.width:
            break
