"""Plots of the result of `fit_r0`."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.errors import InputError
from bayesrt.report import style
from bayesrt.results.container import Result, settings_of
from bayesrt.results.r0 import r0_groups, r0_table, r0_uncertainty, region_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_r0(idata: Result, *, kind: str = "sensitivity", ax: Axes | None = None) -> Axes:
    """Plot one view of an estimate of R0.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_r0`.
    kind : {"sensitivity", "uncertainty", "growth", "regions"}, default "sensitivity"
        R0 against the generation interval's mean and sd; each input's share of R0's variance;
        the running totals with their fitted growth; or the regions as a forest plot.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
    """
    draw = _KINDS[checks.choice("kind", kind, list(_KINDS))]
    ax = style.axes(ax, (8, 5.5))
    ax.set_title(draw(idata, ax), loc="left", fontsize="medium")
    return ax


def _growth(idata: Result, ax: Axes) -> str:
    table, totals = region_table(idata), r0_groups(idata)["constant_data"]["running_total"]
    looks = zip(cycle(style.PALETTE), cycle("os^vD"), table.itertuples(), strict=False)
    for colour, marker, row in looks:
        series = totals.sel(region=row.region).dropna("date")
        dates, days = series["date"].values, calendar.to_numbers(series["date"].values)
        label = f" {style.plain(row.region, 28)} ({row.median_ratio:.2f})"
        ax.plot(dates, series, marker, color=colour, markersize=4, label=label)
        # Through the points' centre of gravity, as in the paper's first figure.
        line = np.log(series.values).mean() + row.growth_rate * (days - days.mean())
        ax.plot(dates, np.exp(line), color=colour, linewidth=1)
    ax.set(yscale="log", ylabel="Running total of cases")
    style.date_axis(ax, totals["date"].values)
    if len(table) <= 30:
        style.legend_below(ax)
    return "Early growth, with each region's median daily ratio"


def _regions(idata: Result, ax: Axes) -> str:
    table, pooled = region_table(idata), r0_table(idata).set_index("quantity")
    if "r0_median" in table:
        quantity, label = "r0", "$R_0$"
        middle, lower, upper = table["r0_median"], table["r0_lower_95"], table["r0_upper_95"]
    else:
        quantity, label = "growth_rate", "Growth rate per day"
        middle, reach = table["growth_rate"], 1.96 * table["standard_error"]
        lower, upper = middle - reach, middle + reach
    rows = middle.rank(method="first")
    ax.hlines(rows, lower, upper, color=style.BLUE)
    ax.plot(middle, rows, "o", color=style.BLUE)
    centre, low, high = pooled.loc[quantity]
    ax.axvspan(low, high, color=style.VERMILION, alpha=0.12, linewidth=0)
    ax.plot([low, centre, high], [0] * 3, "-D", markevery=[1], color=style.VERMILION)
    ax.set_yticks([0, *rows], ["Pooled", *(style.plain(name, 28) for name in table["region"])])
    ax.set_xlabel(label)
    return "Regions, with 95% intervals"


def _sensitivity(idata: Result, ax: Axes) -> str:
    groups, settings = r0_groups(idata), settings_of(idata)
    if settings["family"] == "weights":
        raise InputError("Daily weights have no mean and sd to vary. Give a family instead.")
    surface = groups["sensitivity"]["r0"]
    if np.ptp(surface.values) > 1e-6:
        grid = surface["generation_mean"], surface["generation_sd"]
        ax.clabel(ax.contour(*grid, surface.T, 10, colors=style.GREY, linewidths=0.8))
    means, sds = (groups["posterior"][name].values.ravel() for name in surface.dims)
    step = max(1, len(means) // 1500)
    ax.plot(means[::step], sds[::step], ".", color=style.BLUE, alpha=0.2, markersize=4)
    ax.set(xlabel="Mean of the generation interval (days)", ylabel="Its sd (days)")
    return f"$R_0$ at a growth rate of {settings['growth_rate']:.3f} a day, with posterior draws"


def _uncertainty(idata: Result, ax: Axes) -> str:
    shares = r0_uncertainty(idata).sort_values()
    bars = ax.barh(shares.index.str.replace("_", " "), 100 * shares, color=style.BLUE)
    ax.bar_label(bars, fmt="%.0f%%", padding=3)
    ax.set_xlabel("Share of the variance of $R_0$ (%)")
    return "Where the uncertainty comes from"


_KINDS = {
    "sensitivity": _sensitivity,
    "uncertainty": _uncertainty,
    "growth": _growth,
    "regions": _regions,
}
