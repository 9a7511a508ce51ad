"""The random variation of counts, which every rule needs before it calls a count unusual.

Counts are taken as negative binomial: over ``n`` days a mean ``m`` has the variance
``m + (dispersion * m)**2 / n``.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from scipy import ndimage, special

Values: TypeAlias = Any  # a float, or an array of them

LEAST_DISPERSION = 0.1  # no real series keeps closer to a smooth curve
_UNKNOWN_DISPERSION = 0.3
_QUANTILE = 0.7  # above the median, because real counts have heavy tails
# The local dispersion is estimated from this many neighbouring reports.
_NEAR = 43


def dispersions(counts: np.ndarray, exposures: np.ndarray) -> np.ndarray:
    """For each report, the dispersion of the whole series or of its own weeks, if that is higher.

    It comes from how far each report lies from its two neighbours, so trends do not count.
    """
    busy, level, variances = _local_variances(counts, exposures)
    if len(busy) < 5:
        return np.full(len(counts), _UNKNOWN_DISPERSION)
    squares = (variances / special.chdtri(1, 1 - _QUANTILE) - level) / level**2
    near = ndimage.percentile_filter(squares, 100 * _QUANTILE, min(_NEAR, len(busy)))
    # An estimate from few reports may be too low, by about this factor.
    margin = 1 + 8 / len(busy)
    highest = np.maximum(near, max(np.quantile(squares, _QUANTILE), LEAST_DISPERSION**2))
    return np.sqrt(np.interp(np.arange(len(counts)), busy, margin * highest))


def far_beyond_chance(counts: np.ndarray, exposures: np.ndarray, dispersion: float) -> np.ndarray:
    """Which reports lie in weeks that scatter by this much, well over Poisson's variance."""
    busy, level, variances = _local_variances(counts, exposures)
    found = np.zeros(len(counts), bool)
    if len(busy) >= 10:
        usual = (3 * level + exposures[busy] * (dispersion * level) ** 2) * special.chdtri(1, 0.5)
        found[busy] = ndimage.uniform_filter1d(1.0 * (variances > usual), min(29, len(busy))) > 0.6
    return found


def is_uneven(counts: np.ndarray, exposures: np.ndarray) -> bool:
    """Whether some two weeks are far calmer or far wilder than one dispersion allows."""
    busy, level, variances = _local_variances(counts, exposures)
    if len(busy) < 21:
        return False
    usual = level + (np.median(dispersions(counts, exposures)) * level) ** 2
    relative = np.convolve(variances / usual, np.ones(12) / 12, "valid")
    return bool(relative.min() < 0.02 or relative.max() > 8)


def _local_variances(
    counts: np.ndarray, exposures: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The reports that are large enough to judge, each with its level and a one-day variance."""
    rates = np.maximum(counts, 0) / exposures
    level = ndimage.uniform_filter1d(rates, 5)[1:-1]
    bend = rates[1:-1] - (rates[:-2] + rates[2:]) / 2
    spread = 1 / exposures[1:-1] + (1 / exposures[:-2] + 1 / exposures[2:]) / 4
    busy = np.flatnonzero(level * exposures[1:-1] >= 2)
    return busy + 1, level[busy], bend[busy] ** 2 / spread[busy]


def surprise(count: Values, mean: Values, size: Values) -> Values:
    """The signed root of the deviance: about standard normal, in both tails."""
    mean = np.maximum(mean, 1e-9)
    deviance = special.xlogy(count, count / mean) - (count + size) * np.log1p(
        (count - mean) / (mean + size)
    )
    return np.sign(count - mean) * np.sqrt(2 * np.maximum(deviance, 0))


def size_of(dispersion: Values, exposure: Values, basis: Values) -> Values:
    """The negative binomial's size, where the mean is an estimate from ``basis`` cases."""
    return 1 / (dispersion**2 * (1 / exposure + 1 / 7) + 1 / (basis + 1))


def log_chance_of_none(mean: Values, size: Values) -> Values:
    """The log probability of a count of zero."""
    return -size * np.log1p(mean / size)


class Sides:
    """What was reported in the days just before and just after each report.

    ``before`` and ``after`` are cases a day, NaN at the ends of the series. ``cases_before`` and
    ``cases_after`` are the counts behind them.
    """

    def __init__(
        self, counts: np.ndarray, exposures: np.ndarray, days: float = 7, least: int = 2
    ) -> None:
        cases, time = np.r_[0, np.cumsum(counts)], np.r_[0, np.cumsum(exposures)]
        places = np.arange(len(counts))
        first = np.searchsorted(time, time[:-1] - days + 0.5, "right") - 1
        first = np.minimum(first, places - least).clip(0)
        stop = np.searchsorted(time, time[1:] + days - 0.5)
        stop = np.maximum(stop, places + 1 + least).clip(max=len(counts))
        self.cases_before, self.cases_after = cases[:-1] - cases[first], cases[stop] - cases[1:]
        with np.errstate(invalid="ignore"):
            self.before = self.cases_before / (time[:-1] - time[first])
            self.after = self.cases_after / (time[stop] - time[1:])


def next_rate(counts: np.ndarray, exposures: np.ndarray) -> tuple[float, float, float]:
    """Cases a day just after these reports, their daily ratio, and the cases that this rests on.

    A decline is carried on and growth is not, so that the rate errs on the low side.
    """
    ages = np.cumsum(exposures[::-1])[::-1] - exposures
    recent = ages < 4.5
    earlier = ~recent & (ages < exposures[recent].sum() + 6.5)
    cases, days = counts[recent].sum(), exposures[recent].sum()
    ratio = 1.0
    if counts[earlier].sum() > 0:
        change = cases / days / (counts[earlier].sum() / exposures[earlier].sum())
        ratio = min(change, 1) ** (2 / (days + exposures[earlier].sum()))
    return cases / days * ratio ** ((days + 1) / 2), ratio, cases
