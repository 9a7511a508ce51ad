"""R0 from the rate of exponential growth (Wallinga and Lipsitch 2007)."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from bayesrt.classical import poisson
from bayesrt.classical.counts import daily_counts, generation_weights
from bayesrt.classical.estimate import Estimate, estimates_table, incidence_table
from bayesrt.data.calendar import Day
from bayesrt.distributions import IntervalSource
from bayesrt.errors import warn_about_data


def exponential_growth(
    cases: Any,
    generation_time: IntervalSource,
    *,
    region: str | None = None,
    start: Day | None = None,
    end: Day | None = None,
    r0_package: bool = False,
) -> Estimate:
    """One R for a period, from a Poisson regression of its counts on time.

    Parameters
    ----------
    cases, generation_time, region
        As in `fit_rt`. The counts must be daily, and the generation time exact.
    start, end : date, optional
        The period of exponential growth. By default from the first case to the peak.
    r0_package : bool, default False
        Reproduce R's package R0, which adds half a day to the generation time.

    Returns
    -------
    Estimate
        With profile-likelihood limits. Its details hold ``growth_rate`` per day, its
        ``growth_rate_lower`` and ``growth_rate_upper``, and ``r_squared``.
    """
    counts, weights = daily_counts(cases, region), generation_weights(generation_time)
    window = counts.window(start, end, to_peak=True)
    dates, observed = counts.dates[window], counts.cases[window]
    regression = poisson.LogLinear(np.arange(len(dates)), observed)
    rate = regression.slope()
    limits = poisson.likelihood_limits(regression.log_likelihood, rate, poisson.FALL_95)
    rates = np.array([rate, *limits])
    values = np.exp(-special.logsumexp(-np.outer(rates, range(len(weights))), 1, weights))
    if r0_package:
        values /= special.exprel(-rates)
    fitted = regression.fitted(rate)
    notes = [*counts.notes, *poisson.overdispersed(observed, fitted)]
    notes += counts.ignoring_imports(window, "Exponential growth")
    warn_about_data(notes)
    names = ["growth_rate", "growth_rate_lower", "growth_rate_upper"]
    details = dict(zip(names, rates.tolist(), strict=True))
    return Estimate(
        "Exponential growth",
        estimates_table(dates[:1], dates[-1:], *values),
        incidence_table(dates, observed, fitted),
        {**details, "r_squared": poisson.r_squared(observed, fitted)},
    )
