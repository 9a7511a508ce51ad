"""What past years say of each week of the year: its level, its growth, and its holidays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayesrt.models.outlook.history import History

_YEAR = 365.25
_MOST_YEARS = 5
_OLDER = 0.7  # the weight of a year, relative to the one after it
_SMOOTHING = 2.5  # weeks: the sd of the kernel, and about how much a season's timing varies
# The years may run higher or lower than those before. That difference is its mean so far, with
# this weight on each earlier week, and shrunk as if so many further weeks had shown none.
_DIFFERENCE_KEPT, _WEEKS_ALIKE = 0.98, 40
# The prior sd of what a week's log count has beside the smooth level, year after year: in the five
# weeks from 11 December, and in other weeks.
_YEAR_END_SD, _OTHER_WEEKS_SD = 0.12, 0.02
_YEAR_END = 20, 16  # days before and after the new year


@dataclass(frozen=True, eq=False)
class Season:
    """By week of a history, and of some weeks after it. Each uses earlier weeks only.

    Attributes
    ----------
    years : ndarray
        How many past years have that week. Where none has, the other values are 0.
    levels, growth : ndarray
        The usual shared level, and its rise from the week before.
    holidays : ndarray
        What that week's log counts usually have beside the smooth level.
    """

    years: np.ndarray
    levels: np.ndarray
    growth: np.ndarray
    holidays: np.ndarray

    @classmethod
    def of(cls, history: History, ahead: int, dated: bool) -> Season:
        """With so many weeks ``ahead``. Unless the days are ``dated``, none is a holiday."""
        level, past = history.level, len(history.days)
        weeks, known = np.arange(past + ahead), ~np.isnan(level)
        # Each row holds the places of these weeks in one earlier year.
        earlier = weeks - np.arange(1, _MOST_YEARS + 1)[:, None] * _YEAR / 7
        seen = np.interp(earlier, weeks[:past], known, left=0, right=0) > 0
        years = seen.sum(axis=0)
        if not years.any():
            return cls(years, *np.zeros((3, len(weeks))))
        weights = seen * _OLDER ** np.arange(_MOST_YEARS)[:, None]
        weights = weights / np.maximum(weights.sum(axis=0), 1e-9)

        def usual(values: np.ndarray, places: np.ndarray) -> np.ndarray:
            return (weights * np.interp(places, weeks[:past][known], values[known])).sum(axis=0)

        smooth, slopes = _smoothed(level)
        levels = usual(smooth, earlier)
        growth = usual(slopes, earlier - 0.5)
        levels += (years > 0) * _difference(
            np.where(years[:past], level - levels[:past], np.nan), ahead
        )

        # Smoothing twice leaves the bend of a peak in the smooth level.
        bumps = level - smooth - _smoothed(level - smooth)[0]
        middles = history.days[0] - 3 + 7 * weeks
        return cls(
            years, levels, growth, usual(bumps, earlier) * _trust(bumps, years, middles, dated)
        )


def _smoothed(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level and the slope of a line through the weeks around each, which suits the ends."""
    weeks, known = np.arange(len(values)), ~np.isnan(values)
    apart = weeks[known] - weeks[:, None]
    kernel = np.exp(-0.5 * (apart / _SMOOTHING) ** 2) + 1e-300
    kernel /= kernel.sum(axis=1, keepdims=True)
    centres = (kernel * apart).sum(axis=1)
    spreads = apart - centres[:, None]
    slopes = (kernel * spreads) @ values[known] / ((kernel * spreads**2).sum(axis=1) + 1e-3)
    return kernel @ values[known] - slopes * centres, slopes


def _difference(gaps: np.ndarray, ahead: int) -> np.ndarray:
    """How far the level has run above past years', up to four weeks before each week."""
    total = count = 0.0
    so_far = []
    for gap in gaps:
        total = _DIFFERENCE_KEPT * total + np.nan_to_num(gap)
        count = _DIFFERENCE_KEPT * count + (not np.isnan(gap))
        so_far.append(total / (count + _WEEKS_ALIKE))
    return np.array(so_far)[(np.arange(len(gaps) + ahead) - 4).clip(0, len(gaps) - 4)]


def _trust(bumps: np.ndarray, years: np.ndarray, days: np.ndarray, dated: bool) -> np.ndarray:
    """The share of each week's mean bump that is likely to come again."""
    # Dates are numbered from 1 January 1970.
    since_new_year = (days + _YEAR_END[0]) % _YEAR - _YEAR_END[0]
    prior = np.where(dated & (since_new_year < _YEAR_END[1]), _YEAR_END_SD, _OTHER_WEEKS_SD) ** 2
    # One year's bump is as uncertain as twice the usual squared bump, as neighbours go together.
    noise = 2 * (1.48 * np.nanmedian(np.abs(bumps))) ** 2 + 0.01**2
    return years * prior / (years * prior + noise)
