"""What all plots share: colours, axes and saving."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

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
