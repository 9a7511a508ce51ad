"""The reproduction number of each day's cases (Wallinga and Teunis 2004)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from bayesrt import checks
from bayesrt.classical.counts import daily_counts, generation_weights, infectivity, unexplained
from bayesrt.classical.estimate import Estimate, estimates_table, incidence_table
from bayesrt.data.calendar import Day
from bayesrt.distributions import IntervalSource
from bayesrt.errors import warn_about_data


def wallinga_teunis(
    cases: Any,
    generation_time: IntervalSource,
    *,
    region: str | None = None,
    start: Day | None = None,
    end: Day | None = None,
    correction: bool = True,
    block_days: int = 1,
    r0_package: bool = False,
) -> Estimate:
    """How many others each day's cases went on to infect.

    This looks forward, so it falls about one generation before the instantaneous R_t does. The
    limits are exact, but cover only the uncertainty over who infected whom.

    Parameters
    ----------
    cases, generation_time, region
        As in `exponential_growth`.
    start, end : date, optional
        The days to report. All the cases are used.
    correction : bool, default True
        Scale the last days up for the cases that they have yet to cause (Cauchemez et al. 2006).
    block_days : int, default 1
        Report case-weighted means over whole blocks of so many days, such as 7.
    r0_package : bool, default False
        Reproduce R's package R0: zeros in place of NaN on the last day and on days without
        cases, and a default ``end`` at the peak.

    Returns
    -------
    Estimate
    """
    checks.whole("block_days", block_days, 1)
    counts, weights = daily_counts(cases, region), generation_weights(generation_time)
    window = counts.window(start, end, to_peak=r0_package)
    observed, pressure = counts.cases, infectivity(counts.cases, weights)
    infected = np.where(pressure > 0, counts.local, 0)

    def ahead(values: np.ndarray) -> np.ndarray:
        return sliding_window_view(np.pad(values, (0, len(weights) - 1)), len(weights))

    # By day and lag: the chance that a case so many days later was infected by this day's cases.
    chances = observed[:, None] * weights * ahead(1 / np.where(pressure > 0, pressure, np.inf))
    trials = ahead(infected)
    limits = [allotment_limits(*day) for day in zip(np.round(trials), chances, strict=True)]
    seen = ahead(np.ones(len(observed))) @ weights
    sources = observed * (seen if correction else seen > 0)
    values = np.c_[(trials * chances).sum(axis=1), limits].T / np.where(sources, sources, np.nan)
    fitted = observed - infected + infectivity(np.nan_to_num(values[0]) * observed, weights)
    values = np.nan_to_num(values) if r0_package else values
    notes = unexplained(counts.dates[1:], (infected < counts.local)[1:])
    warn_about_data([*counts.notes, *notes])
    return Estimate(
        "Wallinga-Teunis",
        _in_blocks(counts.dates[window], values[:, window], observed[window], int(block_days)),
        incidence_table(counts.dates[window], observed[window], fitted[window]),
    )


def allotment_limits(trials: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """The 2.5% and 97.5% quantiles of a sum of binomials, from its characteristic function."""
    chances = np.minimum(chances, 1)
    mean, sd = trials @ chances, np.sqrt(trials @ (chances * (1 - chances)))
    size = 2 ** int(np.ceil(np.log2(16 * sd + 32)))
    lowest = int(mean) - size // 2
    # Only the first 64 frequencies are computed: at higher ones the characteristic function is
    # below 1e-16.
    angles = -2j * np.pi * np.arange(min(size // 2, 64) + 1) / size
    transform = ((1 + np.outer(np.expm1(angles), chances)) ** trials).prod(axis=1)
    below = np.fft.irfft(transform * np.exp(-angles * (lowest % size)), size).cumsum()
    return lowest + (below[:, None] >= np.array([0.025, 0.975]) - 1e-12).argmax(axis=0)


def _in_blocks(dates: pd.Index, values: np.ndarray, cases: np.ndarray, days: int) -> pd.DataFrame:
    if days == 1:
        return estimates_table(dates, dates, *values)
    whole = len(dates) // checks.whole("block_days", days, 1, len(dates)) * days
    shares = np.where(np.isnan(values[0]), 0, cases)[:whole].reshape(-1, days)
    totals = (np.nan_to_num(values[:, :whole]).reshape(3, -1, days) * shares).sum(axis=2)
    means = totals / np.where(shares.any(axis=1), shares.sum(axis=1), np.nan)
    return estimates_table(dates[:whole:days], dates[days - 1 :: days], *means)
