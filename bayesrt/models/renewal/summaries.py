"""The plain summaries of the counts that scale a prior or a setting. docs/priors.md lists them."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from bayesrt.data.reporting.reports import Reports
from bayesrt.data.series import CaseSeries
from bayesrt.distributions import moments
from bayesrt.models.renewal.counts import Counted
from bayesrt.models.renewal.epidemic import Outline, passed
from bayesrt.models.renewal.knots import USUAL_DAYS

_LEVEL_DAYS = 15
# Counts can show a step on one day if they reach this many, with little more than Poisson noise.
_BUSY, _PRECISE = 100, 0.05


def levels(series: CaseSeries) -> np.ndarray:
    """The mean daily count of the 15 days around each, with unknown days interpolated."""
    return smoothed(series.spread(series.cases))


def smoothed(daily: np.ndarray) -> np.ndarray:
    """`levels` of any daily values."""
    known = np.flatnonzero(~np.isnan(daily))
    filled = np.interp(np.arange(len(daily)), known, daily[known])
    return ndimage.uniform_filter1d(filled, _LEVEL_DAYS).clip(0)


def outline(counted: Counted) -> Outline:
    """The infections as the `levels` of the counts, the median delay earlier."""
    lead = passed(counted.delay, 0.9)
    first = (counted.counts[:7].sum() + 0.5) / counted.spans[:7].sum()
    shift = passed(counted.delay, 0.5) - lead
    return Outline(lead, levels(counted.series), shift, first, len(counted.delay))


def knot_days(reports: Reports, local: CaseSeries, delay: np.ndarray) -> int:
    """Days between knots. Nothing finer than the reports, or than their delay, can be learned."""
    span = int(np.quantile(reports.spans, 0.25))
    if span > 1 or moments(delay)[1] > 0.5:
        return max(USUAL_DAYS, span)
    level = levels(local)[local.reported][1:-1]
    # Daily knots would take any error in a weekly pattern for a change in R_t.
    if level.max() < _BUSY or "rhythm" in reports.findings:
        return USUAL_DAYS
    bends = np.diff(np.log((local.cases[local.reported] + 0.5) / reports.exposures), 2)
    usual = np.sqrt(6 * (1 / (level + 0.5) + _PRECISE**2))
    return 1 if np.quantile((np.abs(bends) / usual)[level >= 5], 0.9) < 2 else USUAL_DAYS
