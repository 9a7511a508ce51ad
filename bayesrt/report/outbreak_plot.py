"""The plots of a small outbreak: its cases with those to come, and the chance that it is over."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.report import style
from bayesrt.report.rt_plot import mark_dates, set_title
from bayesrt.results.container import Result, groups_of
from bayesrt.results.outbreak.end import end_table, outbreak_settings
from bayesrt.results.outbreak.summary import outbreak_bands, r_draws

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKS = {"past_95": "95%", "past_99": "99%", "who_rule": "WHO's rule"}
_COMPLETE = 0.9  # the share of a day's cases that must be reported for it to be shown as complete
_CERTAIN = 0.999  # the plot of the end stops here, or at the last date that it marks
_MOST_HEIGHT = 4  # times the busiest day so far, above which the forecast's band is cut off


def plot_outbreak(idata: Result, *, kind: str = "cases", ax: Axes | None = None) -> Axes:
    """Plot an outbreak's cases by onset with their forecast, or the chance that it is over.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_outbreak`.
    kind : {"cases", "end"}, default "cases"
        The second has the dates past 95% and 99%, and WHO's rule if the fit has ``max_incubation``.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
    """
    outbreak_settings(idata)
    draw = {"cases": _draw_cases, "end": _draw_end}[checks.choice("kind", kind, ["cases", "end"])]
    ax, dates = style.axes(ax), groups_of(idata)["constant_data"].indexes["date"]
    marks = draw(ax, idata)
    days = {name: str(day).removeprefix("day ") for name, day in marks.items() if day}
    mark_dates(ax, days, calendar.is_dated(dates))
    style.date_axis(ax, dates)
    set_title(ax, idata)
    style.legend_below(ax, 5)
    return ax


def _draw_cases(ax: Axes, idata: Result) -> dict[str, str]:
    groups = groups_of(idata)
    counts = groups["constant_data"]
    dates, cases = counts["date"].values, counts["cases"].values
    introduced, untraced = counts["introduced"].values, counts["untraced"].values
    below = np.zeros(len(dates))
    for label, colour, part in (
        ("Introduced", style.GREEN, introduced),
        ("Known infector", style.BLUE, cases - introduced - untraced),
        ("Untraced", style.LIGHT, untraced),
    ):
        if part.any():
            ax.bar(dates, part, 0.9, below, color=colour, label=label)
            below = below + part
    if (guessed := counts["guessed"].values).any():
        look: dict[str, Any] = {
            "fill": False,
            "hatch": "////",
            "linewidth": 0,
            "edgecolor": style.GREY,
        }
        ax.bar(dates, guessed, 0.9, cases - guessed, label="Date estimated", **look)
    if late := int((counts["reported"] < _COMPLETE).sum()):
        ends = dates[[-min(late, len(dates)), -1]]
        ax.axvspan(*ends, color="#E8E8E8", linewidth=0, zorder=0, label="Not all reported")
    top = cases.max()
    if "predictions" in groups:
        coming = outbreak_bands(idata, "forecast", "cases", None)
        style.draw_bands(
            ax, coming.assign(mean=coming["median"]), style.VERMILION, "Forecast median"
        )
        top = np.clip(coming["upper_95"].max(), top, _MOST_HEIGHT * top)
    ax.set(ylabel="Cases by day of onset", ylim=(0, 1.3 * top))
    ax.locator_params(axis="y", integer=True)
    changes = [name.removeprefix("r from ") for name in r_draws(idata)][1:]
    marks = {f"Period {number}": day for number, day in enumerate(changes, 2)}
    return marks | {"As of": outbreak_settings(idata)["as_of"]}


def _draw_end(ax: Axes, idata: Result) -> dict[str, str]:
    settings, table = outbreak_settings(idata), end_table(idata)
    marks = {name: table.attrs[key] for key, name in _MARKS.items()}
    labels = table["date"].map(calendar.label)
    needed = (table["prob_over"] < _CERTAIN) | labels.isin([*marks.values(), settings["as_of"]])
    table = table[: np.flatnonzero(needed).max(initial=0) + 4]
    missed = f"{settings['missed']:.0%} of cases" if settings["missed"] else "no case"
    label = f"If no case has come by then, with {missed} missed"
    ax.plot(table["date"].to_numpy(), table["prob_over"], color=style.BLUE, label=label)
    today = table[table["date"].map(calendar.label) == settings["as_of"]]
    ax.plot(today["date"].to_numpy(), today["prob_over"], "o", color=style.BLUE, label="As of")
    ax.set(ylabel="Probability of no further case", ylim=(0, 1.4), yticks=np.linspace(0, 1, 6))
    return marks
