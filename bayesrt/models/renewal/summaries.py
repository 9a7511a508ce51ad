"""The plain summaries of the counts that scale a prior or a setting. docs/priors.md lists them."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from bayesrt.data.reporting.reports import Reports
from bayesrt.data.series import CaseSeries
from bayesrt.distributions import moments
from bayesrt.models.renewal.knots import USUAL_DAYS

LEVEL_DAYS = 15
_PRECISE = 0.1  # the relative noise of a day's count, below which it can show a step
_LEAP = 5  # from one week's total to the next


def daily_counts(series: CaseSeries) -> np.ndarray:
    """Each report spread over its days, and unknown days filled in from their neighbours."""
    daily = series.spread(series.cases)
    known = np.flatnonzero(~np.isnan(daily))
    return np.interp(np.arange(len(daily)), known, daily[known])


def levels(series: CaseSeries) -> np.ndarray:
    """The mean daily count of the 15 days around each."""
    return ndimage.uniform_filter1d(daily_counts(series), LEVEL_DAYS).clip(0)


def has_leaps(series: CaseSeries) -> bool:
    """Whether some week's total, plus 5, is over five times or under a fifth of the next week's."""
    weeks = np.log(np.convolve(daily_counts(series), np.ones(min(7, len(series))), "valid") + 5)
    return bool((np.abs(weeks[7:] - weeks[:-7]) > np.log(_LEAP)).any())


def knot_days(reports: Reports, local: CaseSeries, delay: np.ndarray) -> int:
    """Days between knots. Nothing finer than the reports, or than their delay, can be learned."""
    span = int(np.quantile(reports.spans, 0.25))
    if span > 1 or moments(delay)[1] > 0.5:
        return max(USUAL_DAYS, span)
    logs = np.log((local.cases[local.reported] + 0.5) / reports.exposures)
    # The scatter between neighbours, on the days that reach a third of the highest level.
    level = levels(local)[local.reported][1:-1]
    bends = np.diff(logs, 2)[level >= level.max() / 3]
    return 1 if np.sqrt(np.quantile(bends**2, 0.68) / 6) < _PRECISE else USUAL_DAYS
