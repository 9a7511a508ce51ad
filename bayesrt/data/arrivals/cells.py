"""The counts that a nowcast learns from, with the days without a release allowed for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrt.data.arrivals.coverage import lists_unchanged
from bayesrt.data.arrivals.triangle import Triangle

# A day without reports counts as a day without a release only if at least this many cases were due.
# With fewer, a zero may be random variation.
_LEAST_DUE = 5
# The fastest plausible fall in the log of the number of reports, per step.
_FADE = 0.1
# A release below this share of the usual size counts as none: its cases are joined to the next
# release.
_THIN = 0.15
# Each of the first so many delays has a cell of its own.
_SINGLE = 4
# Later cells widen geometrically: each ends at about this multiple of the delay at which it begins.
_RATIO = 1.7
# A cell of several delays holds at most this share of a date's cases.
_MOST_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Cells:
    """Each holds what one date gained, or lost, from one delay up to before another.

    They are in order of date, and then of delay.
    """

    dates: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    cases: np.ndarray

    def take(self, kept: np.ndarray) -> Cells:
        return Cells(self.dates[kept], self.starts[kept], self.stops[kept], self.cases[kept])

    def within(self, longest: int) -> np.ndarray:
        """By cell and delay, whether the one holds the other."""
        delays = np.arange(longest + 1)
        return (delays >= self.starts[:, None]) & (delays < self.stops[:, None])

    def runs(self, dates: np.ndarray) -> np.ndarray:
        """For each of these dates, the place of its first cell, and the place after its last."""
        return np.searchsorted(self.dates, [dates, dates + 1])


def releases(triangle: Triangle) -> np.ndarray:
    """Whether there is a release, for each step until the last date is complete.

    After ``as_of``, there is one except on the weekdays that had none in the last three weeks.
    """
    sizes, count = triangle.release_sizes, triangle.now + 1
    past, week = pd.Series(_ordinary_sizes(triangle)).shift(1), 7 if triangle.period == 1 else 3
    lately = past.rolling(week, 1).mean().fillna(0).to_numpy()
    # The cases due can fall only at a limited rate. So even late in a long gap after many cases, an
    # empty day is taken as a day without a release.
    faded = _FADE * np.arange(count)
    due = np.exp(np.maximum.accumulate(np.log(lately + 1e-9) + faded) - faded)
    # The mean is capped by a quantile, so that one backlog does not make the releases after it look
    # too small.
    usual_size = np.fmin(lately, past.rolling(3 * week, 1).quantile(0.9).to_numpy())
    thin = (sizes < _THIN * usual_size) & (usual_size >= 4 * _LEAST_DUE)
    empty = thin | ((sizes == 0) & (due >= _LEAST_DUE))
    released = ~empty & (np.arange(count) >= triangle.first_release)
    if lists_unchanged(source := triangle.source):
        steps = triangle.now - (source.as_of - source.reported) // triangle.period
        released &= np.isin(np.arange(count), np.r_[steps, triangle.steps[triangle.undated > 0]])
    usual = np.ones(7, bool)
    if triangle.period == 1 and count - triangle.first_release >= 21:
        usual = released[-21:].reshape(3, 7).any(axis=0) | (not released[-21:].any())
    return np.r_[released, np.resize(usual, triangle.longest + 1)]


def _ordinary_sizes(triangle: Triangle) -> np.ndarray:
    """A first release that holds all earlier dates counts only for as much as its newest ones."""
    sizes, first = triangle.release_sizes.copy(), triangle.first_release
    if first > 0 and not triangle.lacks_first_reports:
        added = triangle.added + triangle.undated
        counts = added[(triangle.steps == first) & (added > 0)]
        sizes[first] = counts[-3:].max(initial=0)
    return sizes


def delay_edges(triangle: Triangle) -> np.ndarray:
    """The delay at which each cell of a date begins, and the end of the last.

    Pooling the long delays saves time, and makes sums of their slight, erratic counts.
    """
    arrived, end = np.r_[0, triangle.rough_shares], triangle.longest + 1
    edges = list(range(min(_SINGLE, end) + 1))
    while (first := edges[-1]) < end:
        wide = round(first * _RATIO) if first * _RATIO**1.5 < end else end
        full = int(np.searchsorted(arrived, arrived[first] + _MOST_SHARE, "right")) - 1
        edges.append(max(first + 1, min(wide, full)))
    return np.array(edges)


def publishable(triangle: Triangle) -> np.ndarray:
    """By date and delay, whether a release can add to the count."""
    possible = releases(triangle)[triangle.steps]
    ages = triangle.now - np.arange(len(triangle.days))
    firsts = np.minimum(triangle.first_delays, np.minimum(ages + 1, triangle.longest))
    possible &= (np.arange(triangle.longest + 1) >= firsts[:, None]) & ~triangle.unpublished[
        :, None
    ]
    # The last date always has a cell that is still to come, however rare releases are.
    possible[-1, -1] = True
    return possible


def to_cells(triangle: Triangle) -> tuple[Cells, Cells]:
    """Those that are in, and those to come. A day without a release joins the next one's cell."""
    dates, ends = np.nonzero(publishable(triangle))
    bins, late = np.searchsorted(delay_edges(triangle), ends, "right"), dates + ends > triangle.now
    closing = np.r_[(np.diff(dates) > 0) | (np.diff(bins) > 0) | np.diff(late), True]
    dates, stops, late = dates[closing], ends[closing] + 1, late[closing]
    starts = np.where(np.diff(dates, prepend=-1) > 0, 0, np.roll(stops, 1))
    totals = np.pad(triangle.added.cumsum(axis=1), ((0, 0), (1, 0)))
    cells = Cells(dates, starts, stops, totals[dates, stops] - totals[dates, starts])
    unknown = (starts == 0) & (dates < triangle.first_release) & triangle.lacks_first_reports
    return cells.take(~late & ~unknown), cells.take(late)
