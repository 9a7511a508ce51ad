"""The plot of a fitted delay, beside the delays that were seen."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrt.distributions import parse_interval
from bayesrt.errors import InputError
from bayesrt.report import style
from bayesrt.report.rt_plot import set_title
from bayesrt.results.container import Result, groups_of, settings_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = 0.99  # the share of the delays that the axis takes in


def plot_delay(idata: Result, *, ax: Axes | None = None) -> Axes:
    """Plot the days between the cases' dates, what the fit implies of them, and the delay itself.

    The first two should agree. The delay itself is longer where many have not ended yet.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_delay`.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
    """
    settings, groups = settings_of(idata), groups_of(idata)
    if settings["model"] != "delay":
        raise InputError("This result holds no delay. Pass the result of fit_delay.")
    ax, seen = style.axes(ax), groups["observed_data"]["cases"].to_series()
    delays = seen.index.to_numpy()
    width = np.diff(delays).min(initial=7 if len(delays) > 1 else 1)
    scale = seen.sum() * width
    ax.bar(delays, seen / scale, width, color=style.LIGHT, label="Seen so far")
    fitted = groups["constant_data"]["fitted"].values / scale
    ax.plot(delays, fitted, "o", color=style.VERMILION, ms=4, label="Fitted, as it would be seen")

    if "daily" in groups["constant_data"]:
        days, weights = delays, groups["constant_data"]["daily"].values
    else:
        weights = parse_interval("The result", idata).generation_weights()
        days = np.arange(len(weights))
    label = f"The {settings.get('interval', 'delay')} itself"
    ax.plot(days, weights, color=style.BLUE, linewidth=1.8, label=label)
    ends = delays[np.searchsorted(seen.cumsum(), _SHOWN * seen.sum())]
    first, last = days[np.searchsorted(weights.cumsum(), [(1 - _SHOWN) / 10, _SHOWN])]
    first = min(first, delays[seen.to_numpy() > 0.01].min(initial=0)) if days[0] else delays[0]
    ax.set_xlim(first - width / 2, max(ends, last) + width)
    ax.set(xlabel="Days", ylabel="Share of cases a day", ylim=(0, None))
    set_title(ax, idata)
    style.legend_below(ax, 3)
    return ax
