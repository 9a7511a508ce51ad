"""The plot of R_t."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import ndimage

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.report import style
from bayesrt.results.bands import blanked, draws_table, rt_bands
from bayesrt.results.container import Result, settings_of
from bayesrt.results.diagnostics import is_trustworthy, misfit_of
from bayesrt.results.effects import has_effects
from bayesrt.results.summary import assumption
from bayesrt.results.view import RegionView, ResultView

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_rt(
    idata: Result,
    *,
    region: str | None = None,
    kind: str = "smoothed",
    interventions: Mapping[str, Day] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot R_t with its 65% and 95% credible bands, and any forecast.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_rt` or `fit_pooled`.
    region : str, optional
        Of a pooled fit. Without it, every region's mean is drawn, with the shared path.
    kind : {"smoothed", "filtered"}, default "smoothed"
        Filtered estimates need a fit with ``filtered=True``.
    interventions : mapping of str to date, optional
        Named dates to mark.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
    """
    checks.choice("kind", kind, ["smoothed", "filtered"])
    view = ResultView(idata)
    if region is None and kind == "smoothed" and len(view.region_names) > 1:
        ax = style.axes(ax)
        table = _draw_regions(ax, view)
    else:
        chosen = view.region(region)
        idata, table, ax = chosen.idata, rt_bands(chosen, kind), style.axes(ax)
        _draw_region(ax, chosen, table, kind)
    _mark_not_estimable(ax, table)
    if interventions:
        mark_dates(ax, interventions, calendar.is_dated(table["date"]))
    style.rt_axis(ax)
    style.date_axis(ax, table["date"])
    ax.set_ylim(bottom=0)
    set_title(ax, idata)
    style.legend_below(ax, 6)
    return ax


def _draw_regions(ax: Axes, view: ResultView) -> pd.DataFrame:
    table = blanked(draws_table(view.groups["posterior"]["shared_rt"]), view)
    means = view.mean_rt().values.T
    lines = ax.plot(table["date"].to_numpy(), means, color=style.GREY, linewidth=0.6, alpha=0.6)
    lines[0].set_label("Each region's mean")
    label = "Shared path, without the covariates" if has_effects(view.idata) else "Shared path"
    style.draw_bands(ax, table, style.BLUE, label)
    return table


def _draw_region(ax: Axes, region: RegionView, table: pd.DataFrame, kind: str) -> None:
    style.draw_bands(ax, table, style.BLUE, "Mean" if kind == "smoothed" else "Real-time mean")
    if region.has_forecast and table["estimable"].iloc[-1]:
        style.draw_bands(ax, rt_bands(region, "forecast"), style.VERMILION, "Forecast", True)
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


def set_title(ax: Axes, idata: Result) -> None:
    """The region and the assumptions, after any reason not to rely on the fit."""
    settings = settings_of(idata)
    title = f"{style.plain(settings['region'], 60)}: {assumption(settings)}".removeprefix(": ")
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
