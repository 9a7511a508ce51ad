"""Whether samples follow their fit, and whether two signals tell of the same epidemic."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.data.reporting.notes import stretches
from bayesrt.results.adequacy import MOST_GAP

WINDOW = 28  # days
MOST_CHANGE = 1.3  # in the ratio between two signals, beyond what the fit allows for
# In standard deviations: how far samples must lie from their fit to be a misfit, and how far each
# of two stretches must lie from a common ratio for two signals to disagree.
_ALONE, _APART = 4.0, 3.2


@dataclass(frozen=True, eq=False)
class Departures:
    """The relative residual of each report or sample, and its variance.

    ``days`` are their places in the calendar, and ``lag`` is the median delay behind them.
    """

    days: np.ndarray
    gaps: np.ndarray
    variances: np.ndarray
    lag: int
    logs: bool

    @classmethod
    def of_counts(
        cls, days: np.ndarray, counts: np.ndarray, fitted: np.ndarray, lag: int
    ) -> Departures:
        """Noise is estimated from successive reports, as a lasting bias inflates the model's."""
        fitted = np.maximum(fitted, 0.01)
        gaps, poisson = counts / fitted - 1, 1 / fitted
        both = (poisson[1:] + poisson[:-1]) / 2
        extra = np.average(np.diff(gaps) ** 2 / 2 - both, weights=1 / (both + 0.01) ** 2)
        return cls(days, gaps, (poisson + max(extra, 0)) * _allowance(len(days)), lag, False)

    @classmethod
    def of_samples(
        cls, days: np.ndarray, log_ratios: np.ndarray, below: np.ndarray, lag: int
    ) -> Departures:
        """An outlier counts as no more than a large departure. Non-detects tell no variance."""
        gaps = log_ratios.clip(*np.quantile(log_ratios, [0.05, 0.95]))
        variance = max(np.mean(np.diff(gaps[~below]) ** 2) / 2, 1e-6) * _allowance((~below).sum())
        return cls(days, gaps, np.full(len(days), variance), lag, True)

    def windows(self, size: int, lag: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """The log gap in the `WINDOW` from each of so many days, ``lag`` days on, and its variance.

        That is infinite without two reports.
        """
        sums = [
            np.bincount(self.days, v, size + lag + WINDOW)
            for v in (self.gaps / self.variances, 1 / self.variances, None)
        ]
        total, weight, count = (
            np.convolve(v, np.ones(WINDOW), "valid")[lag : lag + size] for v in sums
        )
        weight = np.where(count >= 2, weight, 0)
        with np.errstate(divide="ignore"):
            gap, variance = np.where(weight > 0, total, 0) / weight.clip(1e-300), 1 / weight
        if self.logs:
            return gap, variance
        ratio = np.maximum(1 + gap, 0.05)
        return np.log(ratio), variance / np.minimum(ratio, 1)


def _allowance(count: int) -> float:
    """A factor that widens a variance which is estimated from only so many differences."""
    return 1 + 10 / count


def sample_misfits(name: str, departures: Departures, dates: pd.Index) -> list[str]:
    """Weeks whose samples are far from the fit, beyond random variation."""
    gap, variance = departures.windows(len(dates))
    bad = (np.abs(gap) > np.log1p(MOST_GAP)) & (gap**2 > _ALONE**2 * variance)
    problems = []
    for days, word in ((bad & (gap < 0), "higher"), (bad & (gap > 0), "lower")):
        if days.any():
            missed = np.convolve(days, np.ones(WINDOW))[: len(dates)] > 0
            problems.append(
                f"R_t implies {word} {name} than was measured in {stretches(dates, missed)}"
            )
    return problems


def disagreements(signals: Mapping[str, Departures], dates: pd.Index) -> list[str]:
    """Pairs whose ratio, against the fit, is far higher in some weeks than in others."""
    windows = {name: one.windows(len(dates), one.lag) for name, one in signals.items()}
    problems = []
    for first, second in itertools.combinations(signals, 2):
        gap, variance = (
            windows[second][0] - windows[first][0],
            windows[first][1] + windows[second][1],
        )
        margin = _APART * np.sqrt(variance)
        high, low = (gap - margin).argmax(), (gap + margin).argmin()
        change = gap[high] - gap[low]
        if change > max(margin[high] + margin[low], np.log(MOST_CHANGE)):
            later, earlier = (calendar.label(dates[day]) for day in (high, low))
            problems.append(
                f"{first} and {second} disagree: beyond what the fit allows for, the ratio of "
                f"{second} to {first} is {np.exp(change):.1f} times as high for infections in the "
                f"four weeks from {later} as in those from {earlier}"
            )
    return problems
