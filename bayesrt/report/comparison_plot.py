"""Several estimators' results on one pair of axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrt import checks
from bayesrt.analysis.comparison import METHODS, Comparison
from bayesrt.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In the order of METHODS. Lines differ as well as colours, for print and for colour-blind readers.
_COLOURS = [style.PALETTE[index] for index in (6, 4, 5, 3, 2, 0, 1)]
_LINES = [":", "--", "-.", "--", "-.", "-", "-"]


def plot_comparison(comparison: Comparison, *, kind: str = "rt", ax: Axes | None = None) -> Axes:
    """Overlay each method's estimates, or the cases that it fits.

    Parameters
    ----------
    comparison : Comparison
        From `analysis.compare_methods`.
    kind : {"rt", "cases"}, default "rt"
        Estimates with their 95% intervals, or fitted cases. Extreme values run off the top.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    checks.choice("kind", kind, ["rt", "cases"])
    ax, tops = style.axes(ax), []
    for name, found in comparison.estimates.items():
        colour, line = _COLOURS[METHODS.index(name)], _LINES[METHODS.index(name)]
        label = found.method
        if not found.details.get("converged", True):
            label += " (NOT CONVERGED)"
        if kind == "cases":
            table = found.incidence
            ax.plot(table["date"], table["cases"], ".", color="#BBBBBB", zorder=1)
            ax.plot(table["date"], table["fitted"], line, color=colour, label=label)
            tops.append(table["cases"].max())
            continue
        table = found.table
        if len(table) == 1:
            table = table.iloc[[0, 0]].assign(date=table[["start", "date"]].to_numpy()[0])
        ax.plot(table["date"], table["estimate"], line, color=colour, label=label)
        ax.fill_between(
            table["date"], table["lower"], table["upper"], color=colour, alpha=0.13, linewidth=0
        )
        tops.append(table["estimate"].quantile(0.92))
    if kind == "rt":
        style.rt_axis(ax)
    else:
        ax.set_ylabel("Cases, reported (dots) and fitted")
    ax.set_ylim(0, min(1.3 * np.nanmax([*tops, 1]), ax.get_ylim()[1]))
    style.date_axis(ax, table["date"])
    style.legend_below(ax)
    return ax
