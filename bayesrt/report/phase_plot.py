"""A quantity by day, with its mean in each phase."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayesrt import checks
from bayesrt.analysis.phases import QUANTITIES, Phases
from bayesrt.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LETTERS_ACROSS = 100
_LABELS = {
    "rt": ("$R_t$", "{:.2f}"),
    "weekly_growth": ("Weekly growth of cases", "{:.0%}"),
    "doubling_time": ("Doubling time, days", "{:.1f}"),
    "deaths_to_recoveries": ("Deaths to recoveries", "{:.3f}"),
}


def plot_phases(phases: Phases, *, kind: str = "rt", ax: Axes | None = None) -> Axes:
    """Plot one quantity by day, with its mean in each phase.

    Parameters
    ----------
    phases : Phases
        From `analysis.compare_phases`.
    kind : {"rt", "weekly_growth", "doubling_time", "deaths_to_recoveries"}, default "rt"
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    from matplotlib.ticker import PercentFormatter

    table = phases.table
    label, form = _LABELS[checks.choice("kind", kind, list(table.filter(QUANTITIES)))]
    daily = phases.daily[phases.daily["date"].between(table["start"].min(), table["end"].max())]
    ax = style.axes(ax)
    ax.plot(daily["date"], daily[kind], color=style.BLUE, label="By day")
    if kind == "rt":
        band = daily["date"], daily["lower_95"], daily["upper_95"]
        ax.fill_between(*band, color=style.BLUE, alpha=0.16, linewidth=0, label="95% band")
        style.rt_axis(ax)
    ax.hlines(
        table[kind],
        table["start"],
        table["end"],
        style.VERMILION,
        linewidth=2.5,
        label="Phase mean",
    )
    for number, row in enumerate(table.to_dict("records")):
        ax.axvspan(
            row["start"],
            row["end"],
            color=style.GREY,
            alpha=0.08 if number % 2 else 0.03,
            linewidth=0,
        )
        value = form.format(row[kind]).replace("nan%", "").replace("nan", "")
        middle = ax.convert_xunits(row["start"] + (row["end"] - row["start"]) / 2)
        room = (
            _LETTERS_ACROSS
            * daily["date"].between(row["start"], row["end"]).sum()
            / max(len(daily), 1)
        )
        text = f"{style.plain(row['phase'], max(int(room), 16))}\n{value}"
        ax.text(
            middle,
            1.01,
            text,
            transform=ax.get_xaxis_transform(),
            ha="center",
            va="bottom",
            fontsize="small",
        )
    if kind == "weekly_growth":
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        ax.set_ylim(bottom=0)
    ax.set_ylabel(label)
    style.date_axis(ax, daily["date"])
    style.legend_below(ax)
    return ax
