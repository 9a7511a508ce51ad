"""R0 by maximum likelihood with a known generation time (White and Pagano 2008)."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrt.classical import poisson
from bayesrt.classical.counts import daily_counts, generation_weights, infectivity, unexplained
from bayesrt.classical.estimate import Estimate, estimates_table, incidence_table
from bayesrt.data.calendar import Day
from bayesrt.distributions import IntervalSource
from bayesrt.errors import TooFewDataError, warn_about_data


def white_pagano(
    cases: Any,
    generation_time: IntervalSource,
    *,
    region: str | None = None,
    start: Day | None = None,
    end: Day | None = None,
    r0_package: bool = False,
) -> Estimate:
    """One R for a period, in which each day's cases are Poisson given the earlier ones.

    Parameters
    ----------
    cases, generation_time, region, start, end
        As in `exponential_growth`. Cases before ``start`` still infect.
    r0_package : bool, default False
        Reproduce R's package R0: its "95%" interval holds 99.4%, and cases before ``start``
        infect nobody.

    Returns
    -------
    Estimate
        With likelihood-ratio limits. Its details hold ``r_squared``.
    """
    counts, weights = daily_counts(cases, region), generation_weights(generation_time)
    window = counts.window(start, end, to_peak=True)
    dates, observed, local = counts.dates[window], counts.cases[window], counts.local[window]
    if r0_package:
        pressure = infectivity(observed, weights)
    else:
        pressure = infectivity(counts.cases, weights)[window]
    exposed = pressure > 0
    if not exposed.any():
        raise TooFewDataError("No case is infectious in this period. Choose a longer one.")
    infected, exposure = local[exposed].sum(), pressure.sum()
    fall = poisson.FALL_95 * (2 if r0_package else 1)
    if infected:
        logs = poisson.likelihood_limits(lambda x: infected * (x - np.expm1(x)), 0, fall)
        values = infected / exposure * np.exp([0, *logs])
    else:
        values = np.array([0, 0, fall / exposure])
    fitted = observed - local * exposed + values[0] * pressure
    notes = unexplained(dates[1:], (~exposed & (local > 0))[1:])
    notes += poisson.overdispersed(local[exposed], values[0] * pressure[exposed])
    warn_about_data([*counts.notes, *notes])
    scored = fitted
    if r0_package and np.ptp(fitted):
        regression = poisson.LogLinear(fitted / fitted.max(), observed)
        scored = regression.fitted(regression.slope())
    return Estimate(
        "White-Pagano",
        estimates_table(dates[:1], dates[-1:], *values),
        incidence_table(dates, observed, fitted),
        {"r_squared": poisson.r_squared(observed, scored)},
    )
