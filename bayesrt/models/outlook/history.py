"""The counts by week, as a level that the regions share and each region's departure from it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.data.series import CaseSeries

HALF_A_CASE = 0.5  # is added to a week's count, so that a zero has a logarithm
_LEAST_DAYS = 4  # that a report must cover, for a week to have a count
_SHARE_HALF_LIFE = 104  # weeks in which a count loses half its say in a region's usual share
_OWN_VARIANCE = 0.05  # of a large region's log count around the shared level
# A departure that jumps by more than this from its last three weeks' median is a fault of
# reporting, and does not move the shared level.
_MOST_JUMP = 0.5


@dataclass(frozen=True, eq=False)
class History:
    """Arrays by week (rows) and region. The weeks end on ``days``, and an unknown count is NaN.

    ``revision_variances`` are those of the logs of counts that are not yet final, and
    ``populations`` may be NaN.
    """

    days: np.ndarray
    counts: np.ndarray
    revision_variances: np.ndarray
    populations: np.ndarray

    @classmethod
    def of(cls, regions: Sequence[CaseSeries], populations: Mapping[str, float]) -> History:
        """The weeks count back from the last day of any of these series."""
        numbers = [calendar.to_numbers(series.dates) for series in regions]
        first, last = min(own[0] for own in numbers), max(own[-1] for own in numbers)
        days = np.arange(last, first + _LEAST_DAYS - 2, -7)[::-1]
        weekly = np.array([_by_week(series, days) for series in regions])
        # Regions have the same rate where their effective counts are the same for each 1 / unit.
        sizes = [1 / s.unit if s.unit else populations.get(s.region, np.nan) for s in regions]
        return cls(days, weekly[:, 0].T, weekly[:, 1].T, np.array(sizes, float))

    @cached_property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.counts)

    @cached_property
    def shares(self) -> np.ndarray:
        """Each region's share of all counts up to each week."""
        totals = pd.DataFrame(self.counts).ewm(halflife=_SHARE_HALF_LIFE).mean()
        # A region that begins later is compared with the others in its own weeks only.
        together = np.where(self.known, np.nansum(self.counts, axis=1)[:, None], np.nan)
        all_regions = pd.DataFrame(together).ewm(halflife=_SHARE_HALF_LIFE).mean()
        shares = ((totals + 0.1) / (all_regions + 0.1)).bfill().fillna(1).to_numpy()
        return shares / shares.sum(axis=1, keepdims=True)

    @cached_property
    def totals(self) -> np.ndarray:
        """Each week's count of all regions, with those that lack one at their usual share."""
        return np.nansum(self.counts, axis=1) / (self.known @ self.shares[-1] + 1e-12)

    @cached_property
    def expected(self) -> np.ndarray:
        """Roughly each count's mean: between the count and the region's share of the total."""
        usual = np.outer(self.totals, self.shares[-1])
        return (usual + np.where(self.known, self.counts, usual)) / 2 + HALF_A_CASE

    @cached_property
    def variances(self) -> np.ndarray:
        """Of each log count, from Poisson noise and from revisions to come."""
        return 1 / self.expected + self.revision_variances

    @cached_property
    def weights(self) -> np.ndarray:
        """Each region's in the shared level. Large regions count alike, and small ones less."""
        weights = 1 / (_OWN_VARIANCE + 1 / self.expected.mean(axis=0))
        return weights / weights.sum()

    @cached_property
    def usual_departures(self) -> np.ndarray:
        """The log counts less the shared level, if each region had its share so far."""
        return self._centred(np.log(self.shares))

    @cached_property
    def population_gaps(self) -> np.ndarray:
        """What would be added to those, if all regions had the same counts per resident."""
        gaps = np.log(self.populations) - self.usual_departures
        given = ~np.isnan(self.populations)
        if not given.any():
            return np.zeros_like(gaps)
        means = np.average(gaps[:, given], axis=1, weights=self.weights[given])
        return np.nan_to_num(gaps - means[:, None])

    def _centred(self, logs: np.ndarray) -> np.ndarray:
        return logs - (logs @ self.weights)[:, None]

    @cached_property
    def logs(self) -> np.ndarray:
        return np.log(self.counts + HALF_A_CASE)

    @cached_property
    def _week_weights(self) -> np.ndarray:
        """The weights of the regions that have a count in each week; NaN if none has."""
        weights = self.known * self.weights
        sums = weights.sum(axis=1, keepdims=True)
        return weights / np.where(sums > 0, sums, np.nan)

    @cached_property
    def level(self) -> np.ndarray:
        """The weighted mean of the log counts. A region without one keeps its last departure."""
        alike = self.logs - self.usual_departures[-1]
        level = pd.DataFrame(alike).median(axis=1).to_numpy()
        for _ in range(2):
            departures = pd.DataFrame(alike - level[:, None])
            recent = departures.rolling(3, min_periods=1).median().fillna(0)
            jumps = (departures - recent).clip(-_MOST_JUMP, _MOST_JUMP).fillna(0)
            level = level + (recent + jumps).to_numpy() @ self.weights
        return level

    @cached_property
    def level_variances(self) -> np.ndarray:
        return (self._week_weights**2 * self.variances).sum(axis=1)


def _by_week(series: CaseSeries, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each week's local cases once they are complete, and the variance of their log."""
    daily = series.at_full_coverage(series.spread(series.cases - series.imported))
    variances = np.zeros(len(series))
    if known := series.completeness:
        daily, variances = daily / known.share, (known.slopes**2).sum(axis=1)
    weeks = np.searchsorted(ends, calendar.to_numbers(series.dates))
    inside = calendar.to_numbers(series.dates) > ends[0] - 7
    table = pd.DataFrame({"cases": daily, "variance": variances})[inside].groupby(weeks[inside])
    means = table.mean().where(table.count()["cases"] >= _LEAST_DAYS).reindex(range(len(ends)))
    counts = 7 * means["cases"].where(means["cases"] >= 0)
    return counts.to_numpy(), means["variance"].fillna(0).to_numpy()
