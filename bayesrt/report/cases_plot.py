"""The plot of the reports, beside the counts that a fit implies."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.report import style
from bayesrt.report.rt_plot import set_title
from bayesrt.results.container import Result, groups_of, rt_of
from bayesrt.results.forecasts import COUNT_STATISTICS, case_bands
from bayesrt.results.reports import per_day, reports_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LIGHT = "#B8C4CC"


def plot_cases(idata: Result, *, ax: Axes | None = None) -> Axes:
    """Plot the reports, the fitted counts, what was set aside, and any forecast.

    Everything is in cases a day: a report of several days is a bar across them all. Triangles
    mark published counts that are off the scale.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_rt`.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
    """
    table, groups = reports_of(idata).to_dataframe(), groups_of(idata)
    ax, dates = style.axes(ax), table.index.to_numpy()
    used = per_day(table["cases"], table["days"])
    published = per_day(table["published"], table["published_days"])
    masked = groups["constant_data"]["masked"].reindex(date=dates, fill_value=True).values
    ax.plot(dates, table["fitted"], color=style.BLUE, linewidth=1.3, label="Fitted", zorder=3)
    half = np.timedelta64(12, "h") if calendar.is_dated(dates) else 0.5
    edges = ax.convert_xunits(np.append(dates - half, dates[-1] + half))
    ax.stairs(np.where(masked, np.nan, used), edges, fill=True, color=_LIGHT, label="Reports")
    top = np.nanmax(np.r_[1, used[~masked], table["fitted"]])
    if "predictions" in groups:
        last = rt_of(idata)["date"].values[-1]
        top = max(top, _draw_forecast(ax, case_bands(idata), last))

    aside = masked & ~np.isnan(published)
    joined = ~masked & ~np.isclose(published, used) & (published != 0) & ~np.isnan(published)
    # A backlog or a slip can be a thousand times the rest, which would flatten the plot.
    top = 1.08 * max(top, min(np.max(published[aside | joined], initial=0), 2 * top))
    beyond = (published > top) | (published < 0)
    for days, label, marker, colour in (
        (joined, "As published", ".", style.GREY),
        (aside, "Set aside", "x", style.VERMILION),
    ):
        if days.any():
            within, size = days & ~beyond, 3 if marker == "." else 6
            look: dict[str, Any] = {"color": colour, "clip_on": False}
            ax.plot(dates[within], published[within], marker, label=label, ms=size, **look)
            for off, height, arrow in ((published > top, top, "^"), (published < 0, 0, "v")):
                places = dates[days & off]
                ax.plot(places, [height] * len(places), arrow, ms=4, **look)
    _label_largest(ax, edges, np.where((aside | joined) & beyond, published, 0), top)
    style.date_axis(ax, dates)
    ax.set_ylim(0, top)
    ax.set_ylabel("Cases a day")
    set_title(ax, idata)
    style.legend_below(ax, 6)
    return ax


def _label_largest(ax: Axes, edges: np.ndarray, counts: np.ndarray, top: float) -> None:
    """Write out the counts that are off the scale, as far as there is room."""
    counts, room = counts.copy(), len(counts) // 10
    while counts.any():
        day = int(np.abs(counts).argmax())
        place, offset = (
            ((edges[day], 0), (8, 3)) if counts[day] < 0 else ((edges[day], top), (8, -9))
        )
        text = f"{counts[day]:,.0f}"
        ax.annotate(text, place, offset, textcoords="offset points", fontsize="x-small")
        counts[max(day - room, 0) : day + room + 1] = 0


def _draw_forecast(ax: Axes, counts: pd.DataFrame, last: object) -> float:
    """Draw the bands of forecast cases, and return the height that they need."""
    table = counts[COUNT_STATISTICS].div(counts["days"], axis=0)
    table = table.loc[counts.index.repeat(counts["days"])]
    table["date"] = calendar.following(pd.Index([last]), len(table))
    # The mean of a compounding forecast follows its few highest draws.
    style.draw_bands(ax, table.assign(mean=table["median"]), style.GREEN, "Forecast median", True)
    return float(table["upper_65"].max())
