"""A small panel for each wastewater site: its samples against the region's fit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading.options import as_list
from bayesrt.errors import InputError
from bayesrt.report import style
from bayesrt.results.container import Result
from bayesrt.results.sites import site_table
from bayesrt.results.view import ResultView

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PAUSE = 28  # days without a sample, across which no line is drawn


def plot_sites(
    idata: Result,
    *,
    region: str | None = None,
    sites: str | Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot each wastewater site's samples against the region's fit, on that site's own scale.

    The sites that disagree with the fit come first, and those of their samples are marked.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_rt` or `fit_pooled`, with several sites or laboratories.
    region : str, optional
        Of a pooled fit.
    sites : str or list of str, optional
        Only these.
    ax : matplotlib Axes, optional
        Where to draw. The panels divide its place between them.

    Returns
    -------
    matplotlib Axes
        The first panel.
    """
    table = site_table(ResultView(idata).region(region).idata)
    if wanted := as_list(sites):
        names = [checks.find_name("site", name, table["site"].unique()) for name in wanted]
        table = table[table["site"].isin(names)]
    each = sorted(table.groupby(["signal", "site"]), key=lambda one: not one[1]["disagrees"].any())
    first = style.axes(ax, _size(len(each)))
    panels, several_signals = _divided(first, len(each)), table["signal"].nunique() > 1
    for ((signal, site), rows), panel in zip(each, panels, strict=True):
        _draw(panel, rows)
        title = style.plain(f"{signal}: {site}" if several_signals else site, 28)
        colour = style.VERMILION if rows["disagrees"].any() else "black"
        panel.set_title(title, fontsize="small", color=colour, y=1)
        _plain_axes(panel, table["date"])
    shown = {str(line.get_label()): line for panel in panels for line in panel.lines}
    first.figure.legend(
        shown.values(), shown, loc="outside lower center", ncols=4, frameon=False, fontsize="small"
    )
    return first


def size_of(idata: Result) -> tuple[float, float]:
    """Of a figure for all the sites of one region's result."""
    return _size(site_table(idata).groupby(["signal", "site"]).ngroups)


def _grid(count: int) -> tuple[int, int]:
    columns = min(count, max(3, round(math.sqrt(count / 2))))
    return math.ceil(count / columns), columns


def _size(count: int) -> tuple[float, float]:
    rows, columns = _grid(count)
    return max(9, 3 * columns), max(4.5, 1.8 * rows + 0.6)


def _divided(first: Axes, count: int) -> list[Axes]:
    """So many panels in the place of these axes, which stay as the first."""
    if count == 1:
        return [first]
    if (place := first.get_subplotspec()) is None:
        raise InputError("These axes cannot be divided into panels. Choose one with sites=.")
    grid = place.subgridspec(*_grid(count))
    first.set_subplotspec(grid[0])
    return [first, *(style.axes(first.figure.add_subplot(grid[n])) for n in range(1, count))]


def _draw(ax: Axes, rows: pd.DataFrame) -> None:
    for _, series in rows.groupby(["lab", "unit"]):
        # A date is repeated with no value wherever the line is to break.
        pauses = np.flatnonzero(np.diff(calendar.to_numbers(series["date"])) > _PAUSE) + 1
        dates = series["date"].to_numpy()
        for column, text, colour, width in (
            ("fitted", "The region's fit", style.BLUE, 1.6),
            ("site_fitted", "The site's own curve", style.GREEN, 0.9),
        ):
            values = np.insert(series[column].to_numpy(), pauses, np.nan)
            days = np.insert(dates, pauses, dates[pauses])
            ax.plot(days, values, color=colour, linewidth=width, label=text)
    detected = ~rows["below_limit"] & ~rows["outlier"]
    for chosen, text, marker, colour in (
        (detected & ~rows["disagrees"], "Samples", ".", "black"),
        (detected & rows["disagrees"], "Samples that disagree", ".", style.VERMILION),
        (rows["below_limit"], "Below this limit", "v", style.GREY),
        (rows["outlier"] & ~rows["below_limit"], "Outlier", "x", style.PURPLE),
    ):
        if len(shown := rows[chosen]):
            dates, size = shown["date"].to_numpy(), 4 if len(rows) < 100 else 2
            ax.plot(dates, shown["observed"], marker, color=colour, ms=size, label=text)
    ax.set(yscale="log", ylim=(rows["observed"].min() / 3, rows["observed"].max() * 3))


def _plain_axes(ax: Axes, dates: pd.Series) -> None:
    """All panels span the same dates. Few ticks keep a hundred of them legible, and quick."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.ticker import LogLocator, NullLocator

    if calendar.is_dated(dates):
        locator = AutoDateLocator(minticks=2, maxticks=6)
        ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    margin = (dates.max() - dates.min()) / 50
    ax.set_xlim(dates.min() - margin, dates.max() + margin)
    ax.yaxis.set(major_locator=LogLocator(numticks=4), minor_locator=NullLocator())
    ax.tick_params(labelsize="x-small")
    ax.xaxis.get_offset_text().set_fontsize("x-small")
