"""The plot of a pooled fit's effects."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrt.report import style
from bayesrt.report.rt_plot import warning_of
from bayesrt.results.container import Result
from bayesrt.results.effects import effect_bands

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_effects(idata: Result, *, ax: Axes | None = None) -> Axes:
    """Plot the change in R_t that goes with each covariate, with its 65% and 95% intervals.

    A number's is for a rise of twice its sd, which makes it comparable with a switch's.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_pooled`, with covariates.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
    """
    table = effect_bands(idata)
    limits = ["median", "lower_65", "upper_65", "lower_95", "upper_95"]
    table[limits] = 100 * np.expm1(table[limits].mul(table["scale"], axis=0))
    overall, own = table[table["region"] == ""], table[table["region"] != ""]
    ax, rows = style.axes(ax, (8, 2.2 + 0.45 * len(overall))), np.arange(len(overall))
    for level, width in ((95, 1.5), (65, 4.5)):
        ends = overall[f"lower_{level}"], overall[f"upper_{level}"]
        ax.hlines(rows, *ends, style.BLUE, linewidth=width, label=f"{level}% interval")
    ax.plot(overall["median"], rows, "o", color="black", label="Median")
    if len(own):
        places = own["covariate"].map(dict(zip(overall["covariate"], rows, strict=True))) + 0.25
        ax.plot(own["median"], places, "|", color=style.VERMILION, label="Each region's median")
    ax.axvline(0, color="black", linewidth=0.9, zorder=1.5)
    labels = []
    for row in overall.itertuples():
        label = style.plain(row.covariate)
        if not row.switch:
            label += f", up {row.scale:.3g}"
        if row.lag:
            label += f"\n{row.lag} days earlier"
        labels.append(label)
    ax.set_yticks(rows, labels)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.set_xlabel("Change in $R_t$ (%)")
    title = f"{warning_of(idata)}Associations with $R_t$, not proof of causes"
    ax.set_title(title, loc="left", fontsize="medium", wrap=True)
    style.legend_below(ax)
    return ax
