"""The plot of how many people each case infected, beside the fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrt.errors import InputError
from bayesrt.report import style
from bayesrt.report.rt_plot import set_title
from bayesrt.results.container import Result, groups_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PERCENTS = np.array([0, 1, 5, 10, 20, 40, 60, 80, 100])


def plot_offspring(idata: Result, *, ax: Axes | None = None) -> Axes:
    """Plot the share of cases with each number of offspring, and the fit with its predictive band.

    The shares are on a square-root scale, so that a single superspreader can be seen.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_offspring`.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
    """
    groups = groups_of(idata)
    if "offspring" not in groups.get("observed_data", ()):
        raise InputError("This result holds no offspring. Pass the result of fit_offspring.")
    ax, seen = style.axes(ax), groups["observed_data"]["cases"]
    counts, fit = seen["offspring"].values, 100 * groups["constant_data"] / seen.sum()
    # The outline keeps a bar in view when the tail is so long that bars are thinner than a pixel.
    shares = (100 * seen / seen.sum())[seen > 0]
    ax.bar(shares["offspring"], shares, color=style.LIGHT, ec=style.GREY, lw=0.5, label="Observed")
    ax.plot(counts, fit["fitted"], "o", color=style.BLUE, ms=4, label="Fitted")
    band = fit["lower_95"], fit["upper_95"]
    ax.vlines(counts, *band, color=style.BLUE, alpha=0.6, label="95% predictive interval")
    top = 1.1 * max(shares.values.max(), band[1].values.max())
    ax.set_yscale("function", functions=(lambda y: np.sign(y) * np.abs(y) ** 0.5, np.square))
    ax.set_yticks(_PERCENTS, [f"{percent}%" for percent in _PERCENTS])
    ax.set(xlabel="People infected by one case", xlim=(-0.7, counts[-1] + 0.7))
    ax.set(ylabel="Share of cases (square-root scale)", ylim=(0, top))
    ax.locator_params(axis="x", integer=True)
    set_title(ax, idata)
    style.legend_below(ax, 3)
    return ax
