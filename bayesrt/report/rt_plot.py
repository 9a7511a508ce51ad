"""The plot of R_t."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import ndimage

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.locations import Location, name_of, recorded_locations
from bayesrt.report import line_labels, style
from bayesrt.results.bands import blanked, draws_table, rt_bands
from bayesrt.results.container import Result, settings_of
from bayesrt.results.diagnostics import is_trustworthy, misfit_of
from bayesrt.results.effects import has_effects
from bayesrt.results.summary import assumption
from bayesrt.results.view import RegionView, ResultView

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D


def plot_rt(
    idata: Result,
    *,
    region: str | None = None,
    kind: str = "smoothed",
    interventions: Mapping[str, Day] | None = None,
    locations: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot R_t with its 65% and 95% credible bands, and any forecast.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_rt` or `fit_pooled`.
    region : str, optional
        Of a pooled fit. Without it, every region's mean is drawn and named, with the shared path.
    kind : {"smoothed", "filtered"}, default "smoothed"
        Filtered estimates need a fit with ``filtered=True``.
    interventions : mapping of str to date, optional
        Named dates to mark.
    locations : DataFrame or path, optional
        As in `fit_rt`, for names in place of codes. By default, any that the fit was given.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
    """
    checks.choice("kind", kind, ["smoothed", "filtered"])
    view = ResultView(idata)
    places, lines, highest = view.locations(locations), [], 0.0
    if region is None and kind == "smoothed" and len(view.region_names) > 1:
        ax = style.axes(ax, line_labels.size_for(len(view.region_names)))
        tables = [blanked(draws_table(view.groups["posterior"]["shared_rt"]), view)]
        means = view.mean_rt()
        lines, highest = _draw_regions(ax, view, tables[0], means.values.T), float(means.max())
    else:
        chosen = view.region(region)
        idata, tables, ax = chosen.idata, [rt_bands(chosen, kind)], style.axes(ax)
        if chosen.has_forecast and tables[0]["estimable"].iloc[-1]:
            tables.append(rt_bands(chosen, "forecast"))
        _draw_region(ax, chosen, tables, kind)
    dates = tables[0]["date"]
    _mark_not_estimable(ax, tables[0])
    if interventions:
        mark_dates(ax, interventions, calendar.is_dated(dates))
    style.rt_axis(ax)
    style.date_axis(ax, dates)
    style.limit_rt_axis(ax, tables, highest)
    set_title(ax, idata, places)
    style.legend_below(ax, 6)
    if lines:
        line_labels.label_ends(ax, lines, [name_of(name, places) for name in view.region_names])
    return ax


def _draw_regions(
    ax: Axes, view: ResultView, shared: pd.DataFrame, means: np.ndarray
) -> list[Line2D]:
    lines = ax.plot(shared["date"].to_numpy(), means, color=style.GREY, linewidth=0.6, alpha=0.6)
    if len(lines) < len(style.PALETTE):
        for line, colour in zip(lines, style.PALETTE[1:], strict=False):
            line.set(color=colour, linewidth=1, alpha=1)
    lines[0].set_label("A region's mean")
    label = "Shared path, without the covariates" if has_effects(view.idata) else "Shared path"
    style.draw_bands(ax, shared, style.BLUE, label)
    return lines


def _draw_region(ax: Axes, region: RegionView, tables: list[pd.DataFrame], kind: str) -> None:
    """``tables`` are the bands of the past, and those of any forecast."""
    table = tables[0]
    style.draw_bands(ax, table, style.BLUE, "Mean" if kind == "smoothed" else "Real-time mean")
    for ahead in tables[1:]:
        style.draw_bands(ax, ahead, style.VERMILION, "Forecast", True)
    constant = region.groups["constant_data"].sel(date=table["date"].to_numpy())
    masked = constant["date"].values[constant["masked"].values]
    if len(masked) and len(region.signals) == 1:
        rug = ax.get_xaxis_transform()
        heights = np.full(len(masked), 0.015)
        ax.plot(masked, heights, "|", color=style.GREY, transform=rug, label="Day not used")
    if "provisional" in table and table["provisional"].any() and table["estimable"].iloc[-1]:
        ends = table["date"].to_numpy()[[max(table["provisional"].argmax() - 1, 0), -1]]
        ax.axvspan(*ends, fill=False, hatch="//", color="#BBBBBB", linewidth=0, label="Provisional")


def _mark_not_estimable(ax: Axes, table: pd.DataFrame) -> None:
    """Shade each gap in the estimates, from the day before it to the day after."""
    if table["estimable"].all():
        return
    ax.fill_between(
        table["date"].to_numpy(),
        0,
        1,
        where=ndimage.binary_dilation(~table["estimable"].to_numpy()).tolist(),
        transform=ax.get_xaxis_transform(),
        color="#E8E8E8",
        linewidth=0,
        zorder=0,
        label="Not estimable",
    )


def set_title(ax: Axes, idata: Result, locations: Mapping[str, Location] | None = None) -> None:
    """The region and the assumptions, after any reason not to rely on the fit."""
    settings = settings_of(idata)
    name = name_of(str(settings["region"]), locations or recorded_locations(settings))
    title = f"{style.plain(name, 60)}: {assumption(settings)}".removeprefix(": ")
    ax.set_title(warning_of(idata) + title, loc="left", fontsize="medium", wrap=True)


def warning_of(idata: Result) -> str:
    """What a title begins with, if the fit is not to be relied on."""
    warning = "" if is_trustworthy(idata) else "NOT CONVERGED. "
    if misfit_of(idata):
        warning += "DOES NOT FIT THE DATA. "
    return warning


def mark_dates(ax: Axes, named: Mapping[str, Day], dated: bool) -> None:
    """A labelled vertical line at each date. Names that share a date share a label."""
    by_day: dict[int, list[str]] = {}
    for name, day in named.items():
        by_day.setdefault(calendar.parse_day(f"The date of {name}", day, dated), []).append(name)
    days = calendar.from_numbers(np.array(list(by_day)), dated)
    for day, names in zip(ax.convert_xunits(days.to_numpy()), by_day.values(), strict=True):
        ax.axvline(day, color=style.GREY, linestyle=":", linewidth=1.2)
        ax.annotate(
            style.plain(", ".join(map(str, names))),
            (day, 0.99),
            xycoords=ax.get_xaxis_transform(),
            xytext=(3, 0),
            textcoords="offset points",
            rotation=90,
            va="top",
            fontsize="small",
            color=style.GREY,
        )
