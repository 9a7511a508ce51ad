"""The plot of the reports, beside the counts that a fit implies."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.locations import PER, Location, populations_of
from bayesrt.data.measure import Measure
from bayesrt.report import signal_panels, style
from bayesrt.report.rt_plot import set_title
from bayesrt.results.container import Result, groups_of, settings_of
from bayesrt.results.forecasts import COUNT_STATISTICS, case_bands
from bayesrt.results.nowcasts import is_nowcast, nowcast_bands
from bayesrt.results.view import ResultView, SignalView

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_cases(
    idata: Result,
    *,
    region: str | None = None,
    signal: str | None = None,
    locations: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the reports, the fitted counts, what was set aside, and any nowcast or forecast.

    Counts are in cases a day, and rates in their own unit: a report of several days is a bar across
    them all. Triangles mark published values that are off the scale. Each signal has a panel.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_rt`, `fit_pooled` or `nowcast`.
    region : str, optional
        Of a pooled fit.
    signal : str, optional
        Only this one's panel.
    locations : DataFrame or path, optional
        As in `fit_rt`, for the region's name and an axis of rates per 100,000. By default, any that
        the fit was given.
    ax : matplotlib Axes, optional
        Where to draw. Several panels divide its place between them.

    Returns
    -------
    matplotlib Axes
        Of several panels, the top one.
    """
    view = ResultView(idata)
    chosen, places = view.region(region), view.locations(locations)
    signals = chosen.signals
    if signal is not None:
        signals = [chosen.signal(checks.find_name("signal", signal, chosen.signal_names))]
    if is_nowcast(idata):
        return _plot_nowcast(idata, style.axes(ax), places)
    panels = signal_panels.stacked(ax, len(signals))
    for shown, panel in zip(signals, panels, strict=True):
        if shown.is_sampled:
            signal_panels.draw_samples(panel, shown)
        else:
            _draw_reports(panel, shown)
        if shown.is_counts:
            _rate_axis(panel, populations_of(places).get(chosen.name))
    set_title(panels[0], chosen.idata, places)
    for panel in panels:
        style.legend_below(panel, 7 if chosen.given_signals else 6)
    return panels[0]


def _draw_reports(ax: Axes, signal: SignalView) -> None:
    table = signal.by_day()
    dates = table.index.to_numpy()
    used, published, masked = (table[name].to_numpy() for name in ("used", "published", "unused"))
    ax.plot(dates, table["fitted"], color=style.BLUE, linewidth=1.3, label="Fitted", zorder=3)
    edges = _edges(ax, dates, 1)
    ax.stairs(np.where(masked, np.nan, used), edges, fill=True, color=style.LIGHT, label="Reports")
    top = np.nanmax(np.r_[int(signal.is_counts), used[~masked], table["fitted"]])
    if signal.nowcast is not None:
        counts = signal.nowcast.sel(date=slice(dates[0], dates[-1])).to_dataframe().reset_index()
        top = max(top, _draw_counts(ax, counts, style.PURPLE, "Nowcast median"))
    if signal.region.has_forecast:
        ahead = case_bands(signal)
        if signal.is_rate:  # so that it is the same again once it is shared over its days
            ahead[COUNT_STATISTICS] = ahead[COUNT_STATISTICS].mul(ahead["days"], axis=0)
        top = max(top, _draw_counts(ax, ahead, style.GREEN, "Forecast median"))

    aside = masked & ~np.isnan(published)
    joined = (
        ~masked & ~np.isclose(published, used, atol=0) & (published != 0) & ~np.isnan(published)
    )
    # A backlog or a typing error can be a thousand times the other counts, so it may at most double
    # the height of the axis.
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
    label = signal_panels.label(signal)
    if signal.name == "rate":
        measure = Measure.recorded(signal.region.settings)
        label = style.plain(measure.unit, 40) if measure.name == "rate" and measure.unit else "Rate"
    ax.set_ylabel(label if signal.is_rate else f"{label} a day")


def _rate_axis(ax: Axes, population: float | None) -> None:
    if population:
        scale = PER / population
        right = ax.secondary_yaxis(
            "right", (lambda x: scale * np.asarray(x), lambda x: np.asarray(x) / scale)
        )
        right.set_ylabel(f"Per {PER:,}")


def _label_largest(ax: Axes, edges: np.ndarray, counts: np.ndarray, top: float) -> None:
    """Write out the counts that are off the scale, as far as there is room."""
    counts, room = counts.copy(), len(counts) // 10
    while counts.any():
        day = int(np.abs(counts).argmax())
        place, offset = (
            ((edges[day], 0), (8, 3)) if counts[day] < 0 else ((edges[day], top), (8, -9))
        )
        text = f"{counts[day]:,.0f}" if abs(counts[day]) >= 10 else f"{counts[day]:.2g}"
        ax.annotate(text, place, offset, textcoords="offset points", fontsize="x-small")
        counts[max(day - room, 0) : day + room + 1] = 0


def _edges(ax: Axes, dates: np.ndarray, days: int) -> np.ndarray:
    """Of the bars for counts of so many days, which end on these dates."""
    half = np.timedelta64(12, "h") if calendar.is_dated(dates) else 0.5
    return ax.convert_xunits(np.append(dates[0] + half - 2 * days * half, dates + half))


def _draw_counts(ax: Axes, counts: pd.DataFrame, colour: str, label: str) -> float:
    """Draw the bands of counts, in cases a day, and return the height that they need."""
    if counts.empty:
        return 0
    table = counts[COUNT_STATISTICS].div(counts["days"], axis=0)
    table = table.loc[counts.index.repeat(counts["days"])]
    last = calendar.to_numbers(counts["date"])[-1]
    days = np.arange(last + 1 - len(table), last + 1)
    table["date"] = calendar.from_numbers(days, calendar.is_dated(counts["date"]))
    # The median is drawn, since under exponential growth a few high draws dominate the mean.
    style.draw_bands(ax, table.assign(mean=table["median"]), colour, label, True)
    return float(table["upper_65"].max())


def _plot_nowcast(idata: Result, ax: Axes, locations: dict[str, Location]) -> Axes:
    """The dates that are not complete, after enough others to see the trend by."""
    settings = settings_of(idata)
    days = int(settings["days"])
    recent = int(settings["max_delay"]) // days + 1
    table = nowcast_bands(idata)[-recent - max(recent, 42) :]
    dates = table["date"].to_numpy()
    style.draw_bands(ax, table[-recent:].assign(mean=table["median"]), style.PURPLE, "Median")
    edges = _edges(ax, dates, days)
    edges = edges + (days - 1) / 2  # so that each bar has its date in the middle
    ax.stairs(table["reported"], edges, fill=True, color=style.LIGHT, label="So far", zorder=0)
    so_far = table["reported"].to_numpy()
    if (undated := groups_of(idata)["constant_data"].get("undated")) is not None:
        so_far = so_far + undated.sel(date=dates).values
        ax.stairs(so_far, edges, color=style.GREY, label="With undated cases", zorder=1)
    style.date_axis(ax, dates)
    top = max(1, so_far.max(), min(table["upper_95"].max(), 2 * table["upper_65"].max()))
    ax.set(ylim=(0, 1.08 * top), ylabel="Cases a day" if days == 1 else "Cases a week")
    _rate_axis(ax, populations_of(locations).get(str(settings["region"])))
    set_title(ax, idata, locations)
    style.legend_below(ax, 6)
    return ax
