"""A panel for each signal of a fit, and the one that shows samples of wastewater."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrt.data.measure import Measure
from bayesrt.data.reading.vocabulary import OUTCOMES
from bayesrt.errors import InputError
from bayesrt.report import style
from bayesrt.results.forecasts import case_bands
from bayesrt.results.view import SignalView

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def size_for(panels: int) -> tuple[float, float]:
    """Of a figure with so many, one above another."""
    return 9, max(4.5, 2.9 * panels)


def label(signal: SignalView) -> str:
    """For an axis. A user's own name keeps its letters."""
    name = signal.name
    if name == "cases" and len(signal.region.signals) == 1:
        name = Measure.recorded(signal.region.settings).name
        if name in OUTCOMES:
            return name.capitalize()
    return name.capitalize() if name in ("cases", "concentration") else style.plain(name, 22)


def stacked(ax: Axes | None, count: int) -> list[Axes]:
    """New panels, or the user's axes cut into so many. Those axes stay, as the top one."""
    top = style.axes(ax, size_for(count))
    if count == 1:
        return [top]
    if (place := top.get_subplotspec()) is None:
        raise InputError("These axes cannot be divided into panels. Choose one with signal=.")
    grid = place.subgridspec(count, 1)
    top.set_subplotspec(grid[0])
    below = [top.figure.add_subplot(grid[row], sharex=top) for row in range(1, count)]
    return [top, *map(style.axes, below)]


def draw_samples(ax: Axes, signal: SignalView) -> None:
    """On a log scale, with the bands in which a sample is expected at that day's flow."""
    table = signal.reports.to_dataframe().reset_index()
    taken = np.flatnonzero(table["cases"].notna())
    table = table[max(taken[0] - 6, 0) :]
    style.draw_bands(ax, table.assign(mean=table["fitted"]), style.BLUE, "Fitted")
    levels = table["cases"].dropna().to_numpy()
    if signal.region.has_forecast:
        ahead = case_bands(signal)
        levels = np.r_[levels, ahead["median"][ahead["median"] > 0]]
        style.draw_bands(
            ax, ahead.assign(mean=ahead["median"]), style.GREEN, "Forecast median", True
        )
    combined = (
        "sites" in signal.region.groups and signal.name in signal.region.groups["sites"]["signal"]
    )
    points = "Each day's samples, on one scale" if combined else "Samples"
    for rows, text, marker, colour in (
        (~table["below_limit"] & ~table["outlier"], points, ".", "black"),
        (table["below_limit"], "Below this limit", "v", style.GREY),
        (table["outlier"] & ~table["below_limit"], "Outlier", "x", style.VERMILION),
    ):
        if (shown := table[rows & table["cases"].notna()]).size:
            ax.plot(
                shown["date"].to_numpy(), shown["cases"], marker, color=colour, ms=5, label=text
            )
    ax.set(yscale="log", ylabel=label(signal))
    ax.set_ylim(levels.min() / 2.5, levels.max() * 2.5)
    style.date_axis(ax, table["date"])
