"""What a region's data roughly say of its infections, and of each signal's share of them.

That scales a few priors and starts the search for the posterior. docs/priors.md lists its uses.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from bayesrt.data.signal import COUNTS
from bayesrt.distributions import moments
from bayesrt.models.renewal.inputs import passed
from bayesrt.models.renewal.knots import USUAL_DAYS
from bayesrt.models.renewal.observation.counted import Counted
from bayesrt.models.renewal.observation.observed import Observed
from bayesrt.models.renewal.observation.sampled import Sampled

INDEX = 1000.0  # with no counts, the infections behind the usual concentration
_SAMPLE_WORTH, _MOST_WORTH = 20, 400  # as so many cases a day
_LEVEL_DAYS = 15
# Counts can show a step on one day if they reach this many, with little more than Poisson noise.
_BUSY, _PRECISE = 100, 0.05


@dataclass(frozen=True, eq=False)
class Outline:
    """Days are counted from the first of the region's data.

    Attributes
    ----------
    lead : int
        Days before the data on which R_t is free: those that the first reports can see.
    levels, shift
        Infections a day, and the place of day 0 among them.
    first_level : float
        Infections a day behind the first reports.
    unit : str
        The steady signal whose rough share is taken as exact. That share makes the infections
        about as many as the largest counts, which are the nearest to them all.
    shares, seen
        By signal: its rough share, and its own values on the days of the ``levels``.
    least : float
        The fewest infections a day that the data could show.
    """

    lead: int
    levels: np.ndarray
    shift: int
    first_level: float
    unit: str
    shares: Mapping[str, float]
    seen: Mapping[str, np.ndarray] = field(default_factory=dict)
    least: float = 1

    def _places(self, days: np.ndarray) -> np.ndarray:
        return (days + self.shift).clip(0, len(self.levels) - 1)

    def on(self, days: np.ndarray) -> np.ndarray:
        """The infections on these days. Beyond either end they are as they were there."""
        return self.levels[self._places(days)]

    def log_drift(self, signal: str, days: np.ndarray) -> np.ndarray:
        """The log of a signal's share of these days' infections, over its usual share."""
        seen, least = self.seen[signal], 0.01 * self.seen[signal].mean()
        due = self.shares[signal] * self.levels
        return np.log((seen + least) / (due + least))[self._places(days)]


def smoothed(daily: np.ndarray) -> np.ndarray:
    """The mean of the 15 days around each, with unknown days interpolated."""
    known = np.flatnonzero(~np.isnan(daily))
    filled = np.interp(np.arange(len(daily)), known, daily[known])
    return ndimage.uniform_filter1d(filled, _LEVEL_DAYS).clip(0)


def outline_of_counts(counted: Counted) -> Outline:
    """From one plain series: the infections are its smoothed counts, the median delay earlier."""
    series = counted.series
    levels = smoothed(series.at_full_coverage(series.spread(series.cases)))
    values = series.at_full_coverage(series.cases)[counted.ends]
    first = (values[:7].sum() + 0.5) / counted.spans[:7].sum()
    lead = passed(counted.delay, 0.9)
    return Outline(lead, levels, counted.lag, first, counted.name, {counted.name: 1})


def outline_of_signals(streams: Sequence[Observed]) -> Outline:
    """From the weighted mean of the signals' smoothed values, each its median delay earlier."""
    days, names = streams[0].days, [one.name for one in streams]
    lead = max(0, *(passed(one.delay, 0.9) - int(one.seen.argmax()) for one in streams))
    seen, worth = np.zeros((2, len(streams), lead + days))
    for row, one in enumerate(streams):
        places = (np.arange(-lead, days) + one.lag).clip(0, days - 1)
        seen[row] = smoothed(one.rough_daily())[places]
        worth[row] = one.watched[places] + 1e-4

    counts = np.array([isinstance(one, Counted) for one in streams])
    # The effective counts of rates set the scale of the infections only where no real ones can.
    real = np.array([one.signal.kind == COUNTS for one in streams])
    scaling = real if real.any() else counts
    sizes = np.average(seen, axis=1, weights=worth)
    ranks = [
        (not one.signal.drift, one.arrivals is not None, is_counts, size)
        for one, is_counts, size in zip(streams, scaling, sizes, strict=True)
    ]
    unit = ranks.index(max(ranks))
    both = worth * worth[unit]
    shares = (both * seen).sum(axis=1) / (both * (seen[unit] + 1e-3 * sizes[unit])).sum(axis=1)
    if counts.any():
        shares /= shares[scaling].max()
    else:
        shares /= INDEX / np.median(seen[unit][seen[unit] > 0])

    worth *= np.where(counts[:, None], np.minimum(seen, _MOST_WORTH) + 0.1, _SAMPLE_WORTH)
    worth[[one.signal.drift for one in streams]] /= 20
    levels = np.average(seen / shares[:, None], axis=0, weights=worth)
    limits = [
        (one.loads[one.below] / share).min(initial=np.inf)
        for one, share in zip(streams, shares, strict=True)
        if isinstance(one, Sampled)
    ]
    least = 1 if counts.any() or np.isinf(min(limits)) else min(limits)
    first = levels[: lead + 1].mean() + least / 10
    by_name = dict(zip(names, shares, strict=True)), dict(zip(names, seen, strict=True))
    return Outline(lead, levels, lead, first, names[unit], *by_name, least)


def knot_days(regions: Sequence[Sequence[Observed]]) -> int:
    """Days between knots: nothing finer can be learned than a quarter of the regions observe."""
    spacings = [min(one.spacing for one in streams) for streams in regions]
    return max(USUAL_DAYS, int(np.quantile(spacings, 0.25, method="lower")))


def shows_single_days(counted: Counted) -> bool:
    """Whether one plain series is prompt and precise enough for a knot on every day."""
    if counted.spacing >= 2 or moments(counted.delay)[1] > 0.5:
        return False
    level = outline_of_counts(counted).levels[counted.ends][1:-1]
    # Daily knots would take any error in a weekly pattern for a change in R_t.
    if level.max() < _BUSY or "rhythm" in counted.reports.findings:
        return False
    bends = np.diff(np.log((counted.values + 0.5) / counted.reports.exposures), 2)
    usual = np.sqrt(6 * (1 / (level + 0.5) + _PRECISE**2))
    return bool(np.quantile((np.abs(bends) / usual)[level >= 5], 0.9) < 2)
