"""One region's checked counts, on a grid of consecutive days."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.errors import TooFewDataError


@dataclass(frozen=True, eq=False)
class Completeness:
    """The ``share`` of each day's cases that is in the data so far.

    Each column of ``slopes`` is how one standard normal error would move the logs of the shares.
    The first ``common`` of those errors are the same in all the regions of a pooled fit.
    """

    share: np.ndarray
    slopes: np.ndarray
    common: int = 0


@dataclass(frozen=True, eq=False)
class CaseSeries:
    """New cases by day.

    Attributes
    ----------
    cases : ndarray
        The count reported on each day; NaN without a report, negative for a correction.
    days : ndarray
        How many days each report covers, ending on its own day.
    imported : ndarray
        The part of ``cases`` that was infected elsewhere.
    opening_total : float or None
        The running total on the first day, where the source gave running totals.
    missing : str or None
        What the user said that an absent day means, as in `read_cases`.
    completeness : Completeness or None
        Where a nowcast has estimated it.
    coverage : ndarray or None
        The hospitals that reported each day's count, over the most that ever did.
    unit, rates : optional
        Where ``cases`` are the effective counts of rates: the rate that one case a day gives, and
        the rates themselves.
    overlapping : bool
        Whether the header of these rates says that each is of the last seven days.
    """

    region: str
    dates: pd.Index
    cases: np.ndarray
    days: np.ndarray
    imported: np.ndarray
    opening_total: float | None = None
    missing: str | None = None
    completeness: Completeness | None = None
    coverage: np.ndarray | None = None
    unit: float | None = None
    rates: np.ndarray | None = None
    overlapping: bool = False

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def name(self) -> str:
        """How messages refer to the series."""
        return self.region or "The series"

    @property
    def reported(self) -> np.ndarray:
        """Which days carry a report."""
        return ~np.isnan(self.cases)

    @property
    def covered(self) -> np.ndarray:
        """Which days a report covers."""
        return ~np.isnan(self.spread(self.cases))

    @property
    def is_daily(self) -> bool:
        """Whether single-day reports cover at least three quarters of the days covered."""
        spans = self.days[self.reported]
        return bool(4 * (spans == 1).sum() >= 3 * spans.sum())

    @property
    def as_given(self) -> np.ndarray:
        """Each report in the unit of the data. Rates that were joined give their mean."""
        if self.unit is None or self.rates is None:
            return self.cases
        means = self.cases * self.unit / self.days
        unchanged = np.abs(means - self.rates) < 1e-6 * self.unit
        return np.where(unchanged, self.rates, means)

    @property
    def has_fractions(self) -> bool:
        return bool((np.abs(self.cases - np.round(self.cases)) > 1e-6).any())

    def at_full_coverage(self, daily: np.ndarray) -> np.ndarray:
        """What these daily counts would have been at the highest coverage."""
        return daily if self.coverage is None else daily / self.coverage

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Reported values shared evenly over the days they cover; NaN on days that none covers."""
        daily = np.where(self.reported, values, np.nan)
        for last in np.flatnonzero(self.reported & (self.days > 1)):
            daily[last + 1 - self.days[last] : last + 1] = values[last] / self.days[last]
        return daily

    def running_totals(self) -> np.ndarray:
        """The total up to each day. A day without a report adds nothing."""
        added = np.nan_to_num(self.spread(self.cases))
        if self.opening_total is not None:
            added[0] = self.opening_total
        return np.cumsum(added)

    def between(self, start: Day | None, end: Day | None) -> CaseSeries:
        """The reports dated from ``start`` to ``end``, each with all the days it covers."""
        kept = np.flatnonzero(calendar.within(self.dates, start, end) & self.reported)
        if not len(kept):
            raise TooFewDataError(f"{self.name} has no counts in the period asked for.")
        first = 0 if start is None else kept[0] + 1 - self.days[kept[0]]
        return self.part(int(first), int(kept[-1]))

    def part(self, first: int, last: int) -> CaseSeries:
        """The days from one place to another, both included."""
        part, known = slice(first, last + 1), self.completeness
        return replace(
            self,
            dates=self.dates[part],
            cases=self.cases[part],
            days=self.days[part],
            imported=self.imported[part],
            opening_total=self.opening_total if first == 0 else None,
            completeness=known
            and replace(known, share=known.share[part], slopes=known.slopes[part]),
            coverage=None if self.coverage is None else self.coverage[part],
            rates=None if self.rates is None else self.rates[part],
        )

    def require_cases(self) -> None:
        """Refuse a series from which nothing can be learned."""
        if not (self.cases > 0).any():
            raise TooFewDataError(
                f"{self.name} has no cases: every count is zero, negative or missing, so R_t is "
                "undefined. Check the column, the region and the dates."
            )


def bridged(counts: np.ndarray) -> np.ndarray:
    """Counts with gaps filled by steady growth between their neighbours."""
    known = np.flatnonzero(~np.isnan(counts))
    logs = np.interp(np.arange(len(counts)), known, np.log1p(np.maximum(counts[known], 0)))
    return np.where(np.isnan(counts), np.expm1(logs), counts)


def split_regions(frame: pd.DataFrame) -> Iterator[CaseSeries]:
    """Each region of a table that `read_cases` returned."""
    openings = json.loads(frame.attrs.get("opening_totals", "{}"))
    dated = calendar.is_dated(frame["date"])
    numbers = calendar.to_numbers(frame["date"])
    cases = frame["cases"].to_numpy(float)
    days = frame["days"].to_numpy(int) if "days" in frame else np.ones(len(frame), np.int8)
    imported = frame["imported"].to_numpy(float) if "imported" in frame else None
    for region, rows in frame.groupby("region", sort=False, observed=True).indices.items():
        first = int((numbers[rows] - days[rows]).min()) + 1
        places = numbers[rows] - first
        size = places.max() + 1
        day, total = openings.get(region, (None, None))
        series = CaseSeries(
            str(region),
            calendar.from_numbers(first + np.arange(size), dated),
            np.full(size, np.nan),
            np.ones(size, int),
            np.zeros(size),
            total if day == first else None,
            frame.attrs.get("missing") or None,
            overlapping=bool(frame.attrs.get("overlapping")),
        )
        series.cases[places] = cases[rows]
        series.days[places] = days[rows]
        if imported is not None:
            series.imported[places] = np.nan_to_num(imported[rows])
        yield series
