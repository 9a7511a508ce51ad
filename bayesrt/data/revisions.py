"""How far the last counts of a release will be revised, judged by the releases before it.

This suits revisions that are small and may go either way. Where much of the last count is still to
come, a nowcast takes its place. docs/mathematics.md has the method.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.series import CaseSeries, Completeness

_REVISED_DAYS = 42  # an older count is taken as final
_HALF_LIFE = 56  # days in which a release loses half its weight, as reporting changes
_FEW_CASES = 10  # a count of this size has half the weight of a large one
# A region's mean and variance lean on those of all regions, as if by so many further releases.
_BORROWED_FOR_MEAN, _BORROWED_FOR_VARIANCE = 1, 4
# One failed upload should not set what is expected of every later count. In the mean, a log
# revision stays so near its region's median, and in the variance so near the mean.
_MOST_FROM_MEDIAN, _MOST_FROM_MEAN = 0.3, 0.5
_LEAST_RELEASES = 3
_SLIGHT = 0.02  # if the last count is on average revised by less, nothing is corrected


@dataclass(frozen=True, eq=False)
class Revisions:
    """What was added to one region's counts, in the releases of these ``days``."""

    added: Additions
    days: np.ndarray

    def comparable_days(self) -> np.ndarray:
        """The releases that still have weight: those of the last one's weekday, if several are."""
        ages = self.days[-1] - self.days
        recent = (ages < 5 * _HALF_LIFE) | (np.arange(len(ages)) >= len(ages) - 10)
        same_weekday = recent & (ages % 7 == 0)
        return self.days[same_weekday if same_weekday.sum() > 3 else recent]

    def counts(self, release: int, dates: np.ndarray) -> np.ndarray:
        """Those of these dates in that release; NaN where it had none."""
        added = self.added
        matches = (added.days == dates[:, None]) & (added.reported <= release)
        return np.where(matches.any(axis=1), matches @ added.cases, np.nan)

    def last_date(self, release: int) -> int | None:
        """Of the counts in that release."""
        added = self.added
        dates = added.days[(added.reported <= release) & (added.days <= release)]
        return int(dates.max()) if len(dates) else None


@dataclass(frozen=True, eq=False)
class Expected:
    """The log revisions that are still to come, from one region's last count backwards.

    Each has a mean, an error of its own, and an error that all counts of all regions share.
    """

    means: np.ndarray
    own_sds: np.ndarray
    common_sds: np.ndarray
    last_date: int
    period: int

    def completeness(self, series: CaseSeries, pooled: bool) -> Completeness:
        """Of each day of that region's counts."""
        places = (self.last_date - calendar.to_numbers(series.dates)) // self.period
        open_days = np.flatnonzero((places >= 0) & (places < len(self.means)))
        share, slopes = np.ones(len(series)), np.zeros((len(series), 1 + len(self.means)))
        share[open_days] = np.exp(-self.means)[places[open_days]]
        slopes[open_days] = np.c_[self.common_sds, np.diag(self.own_sds)][places[open_days]]
        return Completeness(share, slopes, common=int(pooled))


def expected_revisions(regions: Mapping[str, Revisions]) -> dict[str, Expected]:
    """By region. It is empty if the releases are too few, or their counts are hardly revised."""
    found = {name: one.last_date(one.days[-1]) for name, one in regions.items()}
    lasts = {name: last for name, last in found.items() if last is not None}
    regions = {name: regions[name] for name in lasts}
    if not regions or len((first := next(iter(regions.values()))).days) < _LEAST_RELEASES:
        return {}
    period, releases = first.added.period, first.comparable_days()
    open_counts = max(_REVISED_DAYS // period, 1)

    # Each release's last counts, and the same in the next one: by release, region and place.
    counts = np.full((2, len(releases) - 1, len(regions), open_counts), np.nan)
    for column, one in enumerate(regions.values()):
        for row, pair in enumerate(itertools.pairwise(releases)):
            if (last := one.last_date(pair[0])) is not None:
                dates = last - period * np.arange(open_counts)
                counts[:, row, column] = [one.counts(release, dates) for release in pair]
    before, after = counts.clip(0) + 1
    steps, sizes = np.log(after / before), np.nan_to_num((before + after) / 2)
    recency = 0.5 ** ((releases[-1] - releases[1:]) / _HALF_LIFE)
    weights = recency[:, None, None] * sizes / (sizes + _FEW_CASES)

    # What a count has to come is the next release's step, and what it has to come after that.
    apart = max(round(float(np.median(np.diff(releases))) / period), 1)
    to_come = np.zeros((3, len(regions), open_counts + 1))
    for place in reversed(range(open_counts)):
        later = to_come[..., min(place + apart, open_counts)]
        to_come[..., place] = _step(steps[..., place], weights[..., place]) + later
    means, own, common = to_come[..., :-1]
    if np.abs(means[:, 0]).mean() < _SLIGHT:
        return {}
    return {
        name: Expected(means[row], np.sqrt(own[row]), np.sqrt(common[row]), lasts[name], period)
        for row, name in enumerate(regions)
    }


def _step(steps: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """From log revisions by release and region: rows of the mean, own variance and common one."""
    seen = weights.sum(axis=1) > 0
    if not seen.any():
        return np.zeros((3, weights.shape[1]))
    steps, weights = steps[seen], weights[seen] + 1e-9
    by_release = np.average(_tamed(steps.T).T, axis=1, weights=weights)[:, None]
    overall, common = _shrunk_means(by_release, weights.sum(axis=1, keepdims=True))

    departures, total = np.nan_to_num(steps - by_release), weights.sum(axis=0)
    own_means = _shrunk_means(departures, weights)[0] * total / (total + _BORROWED_FOR_MEAN)
    squares = np.minimum((departures - own_means) ** 2, _MOST_FROM_MEAN**2)
    borrowed = _BORROWED_FOR_VARIANCE * np.average(squares, weights=weights)
    own = ((weights * squares).sum(axis=0) + borrowed) / (total + _BORROWED_FOR_VARIANCE)
    return np.array([overall + own_means, own, common.repeat(len(own))])


def _shrunk_means(steps: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each column, the mean that the next release can expect, and the variance around it.

    A mean is shrunk by its standard error, so that one odd release among few corrects nothing.
    """
    means = np.average(_tamed(steps), axis=0, weights=weights)
    releases = weights.sum(axis=0) ** 2 / (weights**2).sum(axis=0)
    squares = np.minimum((steps - means) ** 2, _MOST_FROM_MEAN**2)
    # One release says nothing of the spread, so half its own size stands in for that.
    variances = np.average(squares, axis=0, weights=weights) + (means / 2 / releases) ** 2
    squared_errors = variances / np.maximum(releases - 1, 1)
    kept = np.maximum(1 - squared_errors / np.maximum(means**2, 1e-12), 0)
    return kept * means, variances + squared_errors


def _tamed(values: np.ndarray) -> np.ndarray:
    """With each value kept near the median of its column, which also stands in for NaN."""
    medians = pd.DataFrame(values).median().fillna(0).to_numpy()
    return medians + np.nan_to_num(values - medians).clip(-_MOST_FROM_MEDIAN, _MOST_FROM_MEDIAN)
