"""The plot of a backtest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesrt import checks
from bayesrt.analysis.scores import backtest_summary
from bayesrt.errors import InputError
from bayesrt.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_backtest(
    scores: pd.DataFrame, *, region: str | None = None, axes: Sequence[Axes] | None = None
) -> list[Axes]:
    """Plot one region's forecasts, and by horizon the relative WIS and coverage of all regions.

    Parameters
    ----------
    scores : DataFrame
        From `backtest`, for one model.
    region : str, optional
        Whose forecasts to show; by default the region with most cases.
    axes : three matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    list of matplotlib Axes
    """
    summary = backtest_summary(scores)
    if summary["model"].nunique() != 1:
        raise InputError("Plot the scores of one model at a time. backtest_summary compares them.")
    if axes is None:
        from matplotlib import pyplot

        axes = panels_in(pyplot.figure(figsize=(9, 7), layout="constrained"))
    top, left, right = style.panels(axes, 3)
    names = scores["region"].fillna("").astype(str)
    busiest = str(scores["observed"].groupby(names).sum().idxmax())
    name = busiest if region is None else checks.find_name("region", region, names.unique())
    _draw_forecasts(top, scores[names == name])
    title = f"{style.plain(name, 60)}: forecasts of the {summary['model'][0]} model"
    top.set_title(title.removeprefix(": "), loc="left", fontsize="medium")
    lines = (
        (left, "relative_wis", "Rates" if _are_rates(scores) else "Cases", 1, style.BLUE),
        (left, "relative_log_wis", "Log scale", 1, style.VERMILION),
        (right, "covered_95", "95% band", 0.95, style.BLUE),
        (right, "covered_50", "50% band", 0.5, style.VERMILION),
    )
    for ax, column, label, aim, colour in lines:
        ax.plot(summary["days_ahead"], summary[column], "o-", ms=4, color=colour, label=label)
        ax.axhline(aim, color=style.GREY, linewidth=0.9, linestyle=":")
    left.set(ylabel="WIS over that of no change", ylim=(0, 1.1 * left.get_ylim()[1]))
    right.set(ylabel="Share of reports covered", ylim=(0, 1.03))
    for ax in (left, right):
        ax.set_xlabel("Days ahead")
        ax.locator_params(axis="x", integer=True)
        style.legend_below(ax)
    return [top, left, right]


def panels_in(figure: Figure) -> list[Axes]:
    """A wide panel above two others."""
    return list(figure.subplot_mosaic("AA;BC", height_ratios=[3, 2]).values())


def _are_rates(scores: pd.DataFrame) -> bool:
    return "kind" in scores and bool((scores["kind"] == "rate").all())


def _draw_forecasts(ax: Axes, scores: pd.DataFrame) -> None:
    """Counts are in cases a day, since reports may cover several."""
    counts = ["observed", "median", "lower_95", "upper_95"]
    days = 1 if _are_rates(scores) else scores["days"]
    daily = scores[counts].div(days, axis=0).assign(date=pd.Index(scores["date"]))
    daily["date"] = daily["date"].pipe(lambda d: d if d.dtype.kind in "iM" else pd.to_datetime(d))
    for place, (_, one) in enumerate(daily.groupby(scores["as_of"].to_numpy())):
        dates = one["date"].to_numpy()
        # Only the first forecast is in the legend, which skips labels that begin with "_".
        hide = "_" if place else ""
        ax.plot(dates, one["median"], ".-", ms=3, color=style.GREEN, label=f"{hide}Forecast median")
        # A forecast of one count has no area to fill, so its interval is a vertical line.
        draw = ax.fill_between if len(one) > 1 else ax.vlines
        look: dict[str, Any] = {
            "color": style.GREEN,
            "alpha": 0.12,
            "linewidth": 0 if len(one) > 1 else 6,
        }
        draw(dates, one["lower_95"], one["upper_95"], label=f"{hide}95% band", **look)
    ax.plot(daily["date"].to_numpy(), daily["observed"], ".", color="black", label="Reported")
    style.date_axis(ax, daily["date"])
    ax.set_ylim(0, max(min(ax.get_ylim()[1], 2 * daily[counts[:2]].max(axis=None)), 1e-6))
    ax.set_ylabel("Rate" if _are_rates(scores) else "Cases a day")
    style.legend_below(ax)
