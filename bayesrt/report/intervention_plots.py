"""Plots of an event study and of a validation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from bayesrt.analysis.validation import Validation
from bayesrt.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_event_study(
    study: pd.DataFrame, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the mean around a measure's first day, with its confidence bands.

    Parameters
    ----------
    study : DataFrame
        From `analysis.event_study`.
    label : str, optional
        What was averaged, if it was not R_t.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    ax = style.axes(ax, (7, 4.5))
    first = study.iloc[0]
    style.draw_bands(
        ax, study.assign(date=study["day"]), style.BLUE, f"Mean of {first['regions']} regions"
    )
    ax.axvline(0, color=style.GREY, linestyle=":")
    if label is None:
        style.rt_axis(ax)
    else:
        ax.set_ylabel(style.plain(label))
    ax.set_xlabel("Days since the measure began")
    ax.margins(x=0)
    title = f"{style.plain(first['measure'], 36)}: an association, not an effect"
    ax.set_title(title, loc="left", fontsize="medium")
    style.legend_below(ax)
    return ax


def plot_validation(validation: Validation, *, ax: Axes | None = None) -> Axes:
    """Plot R_t against the other evidence, each less its region's mean.

    Parameters
    ----------
    validation : Validation
        From one of the ``analysis.validate_with`` functions.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    ax, points = style.axes(ax, (6, 4.5)), validation.within
    ax.plot(points["rt"], points["other"], "o", color=style.BLUE, alpha=0.35, markersize=3.5)
    ax.set_xlabel("$R_t$, less the region's mean")
    ax.set_ylabel(f"{validation.against.capitalize()}, likewise")
    ax.set_title(
        f"Correlation within regions: {validation.correlation:.2f}", loc="left", fontsize="medium"
    )
    return ax
