"""R by sequential Bayesian updating (Bettencourt and Ribeiro 2008).

Tomorrow's count is Poisson around today's times ``exp((R - 1) / mean generation time)``. So the
posterior depends on two sums: the counts that were explained, and those that explained them.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import integrate, special

from bayesrt.classical.counts import daily_counts, generation_weights
from bayesrt.classical.estimate import Estimate, estimates_table, incidence_table
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.distributions import IntervalSource, moments
from bayesrt.errors import TooFewDataError, warn_about_data

_SHARES = (0.025, 0.975)


def bettencourt_ribeiro(
    cases: Any,
    generation_time: IntervalSource,
    *,
    region: str | None = None,
    start: Day | None = None,
    end: Day | None = None,
    r0_package: bool = False,
) -> Estimate:
    """One constant R under a flat prior, updated day by day.

    Each estimate pools all earlier days, so it does not follow a changing R_t.

    Parameters
    ----------
    cases, generation_time, region, start, end
        As in `exponential_growth`. Only the generation time's mean is used.
    r0_package : bool, default False
        Reproduce R's package R0: a grid of 0.01 that ends at the largest daily rise in cases,
        estimates dated a day early, none after the first day without cases, and fitted counts
        that never return to the data.

    Returns
    -------
    Estimate
        The posterior mode, with equal-tailed limits.
    """
    counts = daily_counts(cases, region)
    interval = moments(generation_weights(generation_time))[0]
    window = counts.window(start, end, to_peak=True)
    dates, observed = counts.dates[window], counts.cases[window]
    positive = observed[:-1] > 0
    # A case after a zero is impossible in this model. Skipping such days would keep the falls to
    # zero and drop the rises from it, so they count as they do in the limit of a tiny count.
    usable = (np.logical_and if r0_package else np.logical_or).accumulate(positive)
    if not usable.any():
        raise TooFewDataError("The period starts without cases. Choose another start (--start).")
    notes = [*counts.notes, *counts.ignoring_imports(window, "Bettencourt-Ribeiro")]
    if not usable.all():
        days = calendar.labels(dates[1:][~usable])
        notes.append(f"Days without cases leave Bettencourt-Ribeiro no estimate from: {days}.")
    after, before = np.cumsum([observed[1:] * usable, observed[:-1]], axis=1)[:, usable, None]
    values = np.full((3, len(usable)), np.nan)
    if r0_package:
        values[:, usable] = _on_grid(after, before, interval, np.diff(observed).max())
    else:
        values[:, usable] = _exact(after, before, interval)
    ratios = np.exp((values[0] - 1) / interval)
    later = observed[0] * np.cumprod(ratios) if r0_package else observed[:-1] * ratios
    warn_about_data(notes)
    return Estimate(
        "Bettencourt-Ribeiro",
        estimates_table(
            dates[:1].repeat(len(usable)), dates[:-1] if r0_package else dates[1:], *values
        ),
        incidence_table(dates, observed, np.r_[observed[0], later]),
    )


def _density(r: np.ndarray, after: np.ndarray, before: np.ndarray, interval: float) -> np.ndarray:
    """The posterior by day, scaled to sum to 1 over the values ``r``."""
    rate = (r - 1) / interval
    return special.softmax(after * rate - before * np.exp(rate), axis=1)


def _exact(after: np.ndarray, before: np.ndarray, interval: float) -> np.ndarray:
    """The mode in closed form, and limits by quadrature over twelve widths either side of it."""
    ratio = np.maximum(after / before, np.exp(-1 / interval))
    mode = np.maximum(1 + interval * np.log(ratio), 0)
    steepness = np.maximum(np.sqrt(after), before * ratio - after)
    reach = 12 * interval / np.maximum(steepness, 1)
    grid = np.linspace(np.maximum(mode - reach, 0)[:, 0], (mode + reach)[:, 0], 1001, axis=1)
    below = integrate.cumulative_trapezoid(_density(grid, after, before, interval), initial=0)
    limits = [np.interp(_SHARES, row / row[-1], r) for row, r in zip(below, grid, strict=True)]
    return np.c_[mode, limits].T


def _on_grid(after: np.ndarray, before: np.ndarray, interval: float, rise: float) -> np.ndarray:
    # Above this R no day's posterior has any mass, so a longer grid would change nothing.
    highest = 1 + interval * np.log(max(((2 * after + 100) / before).max(), 1))
    grid = np.arange(int(100 * min(max(rise, 0), highest)) + 1) / 100
    density = _density(grid, after, before, interval)
    below = density.cumsum(axis=1)
    return grid[[density.argmax(axis=1), *((below >= p).argmax(axis=1) for p in _SHARES)]]
