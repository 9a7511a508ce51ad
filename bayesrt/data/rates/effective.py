"""The counts that would scatter as these rates do, so that a model of counts can fit them.

A rate is some count over an unknown denominator. Its variance is that of a negative binomial,
``unit * level / days + (dispersion * level)**2``, where the ``unit`` is the rate that one case a
day gives. The first term decides how much low rates and zeros say, and the fit learns the second.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage

from bayesrt.data.rates.levels import as_levels
from bayesrt.data.series import CaseSeries

# The coefficients of variation that are tried for each term, at the median rate. The least makes
# that rate worth 10,000 cases, however smooth the series is.
_VARIATIONS = np.geomspace(0.01, 1.5, 60)
# The fit's overdispersion makes up for a unit that is too small, but nothing does for one that is
# too large. So this quantile of its posterior is taken.
_QUANTILE = 0.25
_TAILS = 4  # degrees of freedom, so that a fault of reporting has little say
_SAME_NOISE = 2  # so many overlapping differences say about as much as one by itself
_FAR = 10.5  # steps above zero, from which a rate does not fall to it by chance
_SELDOM = 0.2  # of the usual rate: a weekday below this is one without reports


def effective_counts(rates: CaseSeries) -> tuple[CaseSeries, list[str]]:
    """These need not be whole. `CaseSeries.as_given` turns them back. With notes on any changes."""
    levels, notes = as_levels(rates)
    levels.require_cases()
    telling = _without_outages(levels)
    by_rounding = _by_rounding(telling.cases[telling.reported])
    days = float(np.median(levels.days[levels.reported]))
    unit = days * max(_by_scatter(_without_weekdays(telling)), by_rounding)
    # The rounding keeps a change of unit from changing the last digits, and so the draws.
    counts = np.round(levels.cases * levels.days / unit, 6)
    return replace(levels, cases=counts, opening_total=None, unit=unit, rates=levels.cases), notes


def _without_outages(levels: CaseSeries) -> CaseSeries:
    """A zero between rates that are many times the finest difference is no sign of few cases."""
    finest = np.diff(np.unique(np.r_[0, levels.cases[levels.reported]])).min()
    positive = pd.Series(levels.cases).where(levels.cases > 0)
    outage = (levels.cases == 0) & (np.fmin(positive.ffill(), positive.bfill()) > _FAR * finest)
    return replace(levels, cases=np.where(outage, np.nan, levels.cases))


def _without_weekdays(levels: CaseSeries) -> np.ndarray:
    """The reported values, of which daily ones are divided by their weekday's usual share."""
    days = np.flatnonzero(levels.reported)
    values = levels.cases[days]
    if not levels.is_daily or len(days) < 21:
        return values
    weekly = ndimage.uniform_filter1d(values, len(np.unique(days % 7)))
    shares = (np.bincount(days % 7, values) / np.bincount(days % 7, weekly).clip(1e-300))[days % 7]
    # Among rates that are mostly zero, a low weekday is chance.
    if (values > 0).mean() < 0.5:
        return values
    return values[shares > _SELDOM] / shares[shares > _SELDOM]


def _by_scatter(values: np.ndarray) -> float:
    """The rate of one case in a report, from how much more the low rates scatter than the high.

    The third differences of the square roots are nearly free of the epidemic's own course.
    """
    median = float(np.median(values[values > 0]))
    if len(values) < 5:
        return median * _VARIATIONS[0] ** 2
    levels = np.convolve(values / median, np.array([1, 3, 3, 1]) / 8, "valid")
    squares = (np.diff(np.sqrt(values / median), 3) ** 2 * 4 / 20)[levels > 0]
    dispersions = np.r_[_VARIATIONS[0] / 3, _VARIATIONS][:, None]
    logs = []
    for poisson in _VARIATIONS:
        # Student's t with this scale has most of its mass where the normal has.
        variances = 0.8 * (poisson**2 + dispersions**2 * levels[levels > 0])
        each = np.log(variances) + (_TAILS + 1) * np.log1p(squares / variances / _TAILS)
        logs.append(-each.sum(axis=1) / 2 / _SAME_NOISE)
    # Both coefficients have flat priors.
    posterior = np.exp(logs - np.max(logs)) @ dispersions[:, 0] * _VARIATIONS
    chosen = np.searchsorted(np.cumsum(posterior), _QUANTILE * posterior.sum())
    return median * float(_VARIATIONS[chosen]) ** 2


def _by_rounding(values: np.ndarray) -> float:
    """The least rate of one case whose Poisson noise covers the rounding of the lowest rate."""
    distinct = np.unique(np.round(values / values.max(), 9))
    if len(distinct) < 2:
        return 0
    # The step is the largest of which all the values are multiples.
    steps = np.diff(distinct).min() / np.arange(1, 21)
    fitting = [step for step in steps if np.abs((distinct / step + 0.5) % 1 - 0.5).max() < 0.01]
    if not fitting:
        return 0
    step = fitting[0] * values.max()
    # A zero stands for anything up to half a step, and so for a quarter of one on average.
    least = step**2 / 12 / max(values.min(), step / 4)
    # Among zeros the square roots understate the scatter. There one case is at most one step.
    sparse = np.maximum(values[1:], values[:-1]) < 3.5 * step
    if (total := (values[1:] + values[:-1])[sparse].sum()) and values.min() == 0:
        least = max(least, min((np.diff(values)[sparse] ** 2).sum() / total, step))
    return float(least)
