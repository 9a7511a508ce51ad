"""The reporting triangle: what was added to each date's count after each delay."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.arrivals import coverage
from bayesrt.data.arrivals.additions import Additions
from bayesrt.errors import InputError, TooFewDataError

LEAST_DATES = 3
# The default max_delay is taken from the delays of the last so many weeks.
_RECENT = 26
# It is long enough to include this share of those delays.
_WITHIN = 0.99
# It is at most so many steps, for daily and for weekly data.
_MOST_STEPS = {1: 60, 7: 26}


class OneReleaseError(TooFewDataError):
    """There is no second release to learn the delays from."""


@dataclass(frozen=True, eq=False)
class Triangle:
    """Time runs in steps of ``period`` days, which are cut so that one ends on ``as_of``.

    Attributes
    ----------
    days : ndarray
        The day numbers of consecutive dates.
    added : ndarray
        By date and delay, up to ``max_delay``; 0 where that has not passed.
    undated : ndarray
        The same of the cases without a date, each on a likely one. Only their steps are known.
    first_release : int
        The step of the first report. Steps count from the first date.
    first_delays : ndarray
        The delay at which each date was first published; infinite if it has not been.
    """

    source: Additions
    days: np.ndarray
    added: np.ndarray
    undated: np.ndarray
    max_delay: int
    first_release: int
    first_delays: np.ndarray
    notes: tuple[str, ...]

    @property
    def period(self) -> int:
        return self.source.period

    @cached_property
    def dates(self) -> pd.Index:
        return calendar.from_numbers(self.days, self.source.dated)

    @property
    def now(self) -> int:
        """The step of ``as_of``."""
        return int(self.source.as_of - self.days[0]) // self.period

    @property
    def longest(self) -> int:
        """The last delay."""
        return self.added.shape[1] - 1

    @property
    def is_complete(self) -> bool:
        """Whether even the last date has had time for every delay."""
        return self.now >= len(self.days) - 1 + self.longest

    @property
    def unpublished(self) -> np.ndarray:
        """The dates that no release covered within ``max_delay``, and none still can."""
        ages = self.now - np.arange(len(self.days))
        return np.isinf(self.first_delays) & (ages >= self.longest)

    @cached_property
    def so_far(self) -> np.ndarray:
        """Each date's count of the cases with a date."""
        return self.added.sum(axis=1)

    @cached_property
    def likely_so_far(self) -> np.ndarray:
        """The same, with its likely part of those without one."""
        return self.so_far + self.undated.sum(axis=1)

    @cached_property
    def rough_shares(self) -> np.ndarray:
        """The share of cases that is in after each delay, by the chain ladder."""
        dates, delays = np.nonzero(self.added > 0)
        kept = _followed(dates, self.first_release, self.period)
        dates, delays = dates[kept], delays[kept]
        return _ladder(delays, self.now - dates, self.added[dates, delays], self.longest)

    @cached_property
    def steps(self) -> np.ndarray:
        """By date and delay, the step of the report."""
        return np.add.outer(*map(np.arange, self.added.shape))

    @cached_property
    def release_sizes(self) -> np.ndarray:
        """The size of each step's reports, corrections included."""
        cases = np.abs(self.added) + self.undated
        return np.bincount(self.steps.ravel(), cases.ravel(), self.now + 1)[: self.now + 1]

    @property
    def lacks_first_reports(self) -> bool:
        """Whether the first release is one like any other, and no account of the dates before."""
        if self.first_release <= 0:
            return False
        first, later = np.split(self.release_sizes, [self.first_release + 1])
        return bool(first.sum() < 2 * later[:7].max(initial=0))

    def since(self, first: int) -> Triangle:
        """From the date at this place on."""
        return replace(
            self,
            days=self.days[first:],
            added=self.added[first:],
            undated=self.undated[first:],
            first_release=self.first_release - first,
            first_delays=self.first_delays[first:],
        )


def to_triangle(known: Additions, max_delay: int | None, shared: int | None = None) -> Triangle:
    """From the reports up to their ``as_of``, with a note on whatever is left out.

    A region that shares its delays with others has their last delay, in steps, as ``shared``.
    """
    period, notes = known.period, list[str]()
    if (unfinished := known.days > known.as_of).any():
        if cases := round(known.cases[unfinished].sum()):
            notes.append(f"Left out {checks.counted(cases, 'case')} of a week that has not ended.")
        known = known.take(~unfinished)
    if not (known.cases > 0).any():
        raise TooFewDataError(f"{known.name} has no cases in a week that has ended.")
    age = coverage.first_age(known)
    days = np.arange(known.days.min(), coverage.last_day(known, age, notes) + 1, period)
    known = known.take(known.days <= days[-1])
    if len(days) < LEAST_DATES:
        raise TooFewDataError(
            f"{known.name} has {checks.counted(len(days), 'date')} up to "
            f"{known.label(known.as_of)}, and a nowcast needs {LEAST_DATES}. Give a later as_of."
        )
    dates = (known.days - days[0]) // period
    steps = dates + coverage.delays_of(known)
    first = int(steps.min())
    if steps.max() == first:
        raise OneReleaseError(
            f"{known.name} has one release, on {known.label(known.reported.max())}, from which no "
            "delay can be learned. Check the column of report dates, or give a later as_of."
        )
    if max_delay is not None and shared is not None:
        longest = shared
    elif max_delay is None:
        longest = _usual_longest(
            known, steps - dates, (steps > first) & _followed(dates, first, period)
        )
        longest = max(longest, min(coverage.second_look(known, age), _MOST_STEPS[period]), age)
        max_delay = longest * period
    elif not (longest := max_delay // period):
        raise InputError(f"max_delay is in days, and must be at least {period} for weekly counts.")
    elif longest < age:
        raise InputError(
            f"{known.name} has its counts first published after {age * period} days, so max_delay "
            "must be at least that."
        )
    elif longest > (
        enough := _enough(period, (steps - dates)[(steps > first) & (known.cases != 0)])
    ):
        longest = enough
        notes.append(
            f"No report so far took over {checks.counted(enough // 2 * period, 'day')}, so none is "
            f"expected after {enough * period}, though max_delay is {max_delay}."
        )
    # The first release tells nothing of delays, and may hold dates that are long complete.
    late = (steps - dates > longest) & (steps > first)
    if cases := round(known.cases[late].sum()):
        share = abs(cases) / max(known.cases.sum(), 1)
        how = "reported" if cases > 0 else "withdrawn"
        notes.append(
            f"Counts are as they stand after {checks.counted(max_delay, 'day')}, which leaves out "
            f"{checks.counted(abs(cases), 'case')} {how} later ({share:.1%}). A larger max_delay "
            "(--max-delay) takes them in."
        )
    places = dates * (longest + 1) + np.minimum(steps - dates, longest)
    added = np.bincount(places[~late], known.cases[~late], len(days) * (longest + 1))
    firsts = coverage.first_delays(known, days, age)
    added = added.reshape(len(days), -1)
    undated = _undated(known, days, longest, first, notes)
    triangle = Triangle(known, days, added, undated, max_delay, first, firsts, tuple(notes))
    if len(absent := days[triangle.unpublished]):
        notes.append(
            f"No release has a count for {checks.listed(map(known.label, absent), 4)}. Tables of "
            "the nowcast show 0 there, but a fit of R_t takes it as unknown."
        )
    return replace(triangle, notes=tuple(notes))


def _undated(
    known: Additions, days: np.ndarray, longest: int, first: int, notes: list[str]
) -> np.ndarray:
    """By likely date and delay. As of cases with a date, those outside these are left out."""
    counts = np.zeros((len(days), longest + 1))
    if (undated := known.undated) is None:
        return counts
    dates, delays = (undated.days - days[0]) // known.period, coverage.delays_of(undated)
    kept = (dates >= 0) & (dates < len(days)) & ((delays <= longest) | (dates + delays <= first))
    np.add.at(counts, (dates[kept], np.minimum(delays[kept], longest)), undated.cases[kept])
    if cases := round(undated.cases[~kept].sum()):
        notes.append(
            f"Left out {checks.counted(cases, 'case')} with no date, as the part that would fall "
            "outside these dates or come after max_delay."
        )
    return counts


def _enough(period: int, delays: np.ndarray) -> int:
    """Twice the longest of these delays. Beyond that, a long ``max_delay`` only costs time."""
    return max(2 * int(delays.max(initial=0)), _MOST_STEPS[period])


def _followed(dates: np.ndarray, first_release: int, period: int) -> np.ndarray:
    """Which are of dates whose every report is here; all of them, if too few are."""
    followed = dates >= first_release
    enough = len(np.unique(dates[followed])) >= (7 if period == 1 else 3)
    return followed | (not enough)


def _usual_longest(known: Additions, delays: np.ndarray, timed: np.ndarray) -> int:
    """The delay by which nearly all of the recent reports came, in steps."""
    timed = timed & (known.cases != 0)
    if not timed.any():
        return 1
    recent = timed & (known.days > known.days[timed].max() - 7 * _RECENT)
    most = _MOST_STEPS[known.period]
    ages = (known.as_of - known.days[recent]) // known.period
    shares = _ladder(np.minimum(delays[recent], most), ages, np.abs(known.cases[recent]), most)
    return max(int((shares < _WITHIN).sum()), 1)


def _ladder(delays: np.ndarray, ages: np.ndarray, cases: np.ndarray, most: int) -> np.ndarray:
    """Cumulative shares by delay. Each delay is judged among the dates old enough to show it."""
    at = np.bincount(delays, cases, most + 1)
    by = np.cumsum(at - np.bincount(np.minimum(ages, most) + 1, cases, most + 2)[:-1])
    return np.append(np.cumprod((1 - at / np.maximum(by, 1))[:0:-1])[::-1], 1)
