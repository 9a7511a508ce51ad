"""The value that every rule takes and gives: reports, the days they cover, and what was found."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayesrt.data.series import CaseSeries

Span = tuple[int, int]  # the places of a first and a last day
_MOST_OVERDUE = 14


@dataclass(frozen=True, eq=False)
class Reports:
    """One region's counts as evidence. Every array runs over the days of ``published``.

    Attributes
    ----------
    published : CaseSeries
        What the file says.
    series : CaseSeries
        Each report's count on its last day, with the days that it covers. NaN on other days.
    share : ndarray
        How much is reported for each day, relative to the week's average.
    complete : ndarray
        The part of each day's cases that is in the data so far.
    trust : ndarray
        How much each day's count says of its growth, from 0 to 1. The cases exist either way.
    set_aside : ndarray
        On last days that were set aside though they may be real: their count over the expected
        one. NaN on other days.
    unit : float
        The size of one case: 1 for counts, and an estimate for rates.
    findings : mapping of str to ndarray
        For each kind of thing found, the days on which it was seen.
    """

    published: CaseSeries
    series: CaseSeries
    share: np.ndarray
    complete: np.ndarray
    trust: np.ndarray
    set_aside: np.ndarray
    unit: float = 1
    findings: Mapping[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def untouched(cls, series: CaseSeries, complete: np.ndarray | None = None) -> Reports:
        """Every count as it stands."""
        ones = np.ones(len(series))
        complete = ones if complete is None else complete
        return cls(series, series, ones, complete, ones, ones * np.nan)

    @cached_property
    def ends(self) -> np.ndarray:
        """The place of each report's last day."""
        return np.flatnonzero(self.series.reported)

    @cached_property
    def spans(self) -> np.ndarray:
        """The days that each report covers."""
        return self.series.days[self.ends].astype(int)

    @cached_property
    def starts(self) -> np.ndarray:
        """The place of each report's first day."""
        return self.ends + 1 - self.spans

    @cached_property
    def counts(self) -> np.ndarray:
        """Each report's size, in cases."""
        return self.series.cases[self.ends] / self.unit

    @cached_property
    def exposures(self) -> np.ndarray:
        """How many average days each report is worth."""
        return self.totals(self.share * self.complete)

    @property
    def first_day(self) -> int:
        """The place of the first day after any that were left out at the start."""
        dropped = self.findings.keys() & {"leading", "first"}
        return int(self.starts[0]) if dropped else 0

    @property
    def last_day(self) -> int:
        """The place of the last day to estimate: that of the last report, set aside or not."""
        return int(np.flatnonzero(self.series.reported | ~np.isnan(self.set_aside))[-1])

    def days_ahead(self, horizon: int) -> int:
        """From `last_day` to so many after the last published one, if that is within two weeks."""
        overdue = int(np.flatnonzero(self.published.reported)[-1]) - self.last_day
        return horizon + overdue if horizon and 0 < overdue <= _MOST_OVERDUE else horizon

    def seen(self, kind: str) -> np.ndarray:
        """The days with a finding of this kind."""
        return self.findings.get(kind, np.zeros(len(self.series), bool))

    def totals(self, daily: np.ndarray) -> np.ndarray:
        """The sum of daily values over each report's days."""
        edges = np.c_[self.starts, self.ends + 1].ravel()
        return np.add.reduceat(np.append(daily, 0), edges)[::2]

    def by_day(self, values: np.ndarray) -> np.ndarray:
        """Each report's value on every day that it covers, and NaN on days that none covers."""
        daily = np.full(len(self.series), np.nan)
        earlier = np.cumsum(self.spans) - self.spans
        places = np.arange(self.spans.sum()) + np.repeat(self.starts - earlier, self.spans)
        daily[places] = np.repeat(values, self.spans)
        return daily

    def share_after(self, last: int, days: int) -> np.ndarray:
        """The shares of the days that follow a place: the latest week's pattern, carried on."""
        week = self.share[last - 6 : last + 1] if last >= 6 else np.ones(7)
        return np.resize(week, days)

    def merged(self, spans: Iterable[Span]) -> Reports:
        """With one report for each of these runs of days, holding all that was reported in it."""
        return self._edited(list(spans), merge=True)

    def without(self, spans: Iterable[Span]) -> Reports:
        """With nothing known of these runs of days."""
        return self._edited(list(spans), merge=False)

    def setting_aside(self, first: int, ratio: float) -> Reports:
        """With the days from ``first`` on set aside, though they may be real."""
        ratios = self.set_aside.copy()
        ratios[first : self.last_day + 1] = ratio
        return replace(self.without([(first, len(ratios) - 1)]), set_aside=ratios)

    def noting(self, kind: str, spans: Iterable[Span]) -> Reports:
        """With a finding of this kind on these runs of days."""
        seen = self.seen(kind).copy()
        for first, last in spans:
            seen[first : last + 1] = True
        return self.marking(kind, seen)

    def marking(self, kind: str, days: np.ndarray) -> Reports:
        """With a finding of this kind on the days that are true, if any is."""
        return replace(self, findings={**self.findings, kind: days}) if days.any() else self

    def _edited(self, spans: list[Span], merge: bool) -> Reports:
        if not spans:
            return self
        cases, days = self.series.cases.copy(), self.series.days.astype(int)
        imported = self.series.imported.copy()
        for first, last in spans:
            run = slice(first, last + 1)
            whole = np.nansum(cases[run]), last + 1 - first, imported[run].sum()
            cases[run], days[run], imported[run] = np.nan, 1, 0
            if merge:
                cases[last], days[last], imported[last] = *whole[:2], min(whole[0], whole[2])
        return replace(self, series=replace(self.series, cases=cases, days=days, imported=imported))


def spans_of(firsts: np.ndarray, lasts: np.ndarray) -> list[Span]:
    """First and last places, in pairs."""
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))


def runs_of(days: np.ndarray) -> list[Span]:
    """The first and last place of each run of true values."""
    edges = np.flatnonzero(np.diff(np.r_[False, days, False]))
    return spans_of(edges[::2], edges[1::2] - 1)
