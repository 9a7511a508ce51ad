"""A table of successive releases, as the cases that were known on each one's date."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.arrivals import reader as reports
from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.calendar import Day
from bayesrt.data.reader import read
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.roles import assign_roles
from bayesrt.data.reading.series import lateness
from bayesrt.data.reading.steps import read_table
from bayesrt.data.reading.table import Column, Table, combined
from bayesrt.data.reading.values import LINE_LIST
from bayesrt.data.revisions import Revisions
from bayesrt.data.series import CaseSeries, split_regions
from bayesrt.data.side_tables import days_in
from bayesrt.errors import InputError, TooFewDataError

# A date whose cases have all left a line list keeps its count among the revisions.
_MOST_GAP = 0.05


@dataclass(frozen=True, eq=False)
class Releases:
    """``days`` is each row's release, and ``keys`` is equal in rows that state the same count."""

    table: Table
    header: str
    days: np.ndarray
    dated: bool
    keys: np.ndarray
    options: ReadOptions
    ask: bool

    @classmethod
    def of(cls, source: Any, header: str, options: ReadOptions, ask: bool) -> Releases:
        """From any source of `read_cases`, whose column ``header`` dates each row's release.

        ``ask`` is as in `reader.read`.
        """
        # The releases themselves show how incomplete the last counts are.
        table, options = read_table(source, options), replace(options, keeps_marked=True)
        column = table.column(header)
        try:
            days, dated = days_in(table, column)
        except InputError as error:
            raise InputError(f"In the column of releases, {column.name!r}: {error}") from None
        if np.isinf(days).any():
            raise InputError(f"Row {table.lines[np.isinf(days).argmax()]} has no {column.name}.")
        whole, table = (
            table,
            replace(table, columns=[other for other in table.columns if other is not column]),
        )
        # As strata, the releases tell rows apart, and cannot be taken for the counts' dates.
        codes, distinct = pd.factorize(days)
        labels = [f"release {n}" for n in range(len(distinct))]
        strata = Column("(release)", codes, labels, -1, made=column.title)
        roles = assign_roles(
            replace(table, columns=[*table.columns, strata]),
            replace(options, sum_over=[strata.name, *as_list(options.sum_over)], region=None),
        )
        keys = [roles.regions]
        if roles.layout != LINE_LIST:  # a line list is replaced whole, as its cases may move
            parts = [roles.date, roles.other_date, roles.provinces, *roles.strata[1:]]
            keys += [part.groups for part in parts if part]
        kept = np.isin(table.lines, roles.lines)
        return cls(whole.take(kept), column.name, days[kept], dated, combined(keys), options, ask)

    @property
    def dates(self) -> pd.Index:
        """Of the releases, in order."""
        return calendar.from_numbers(np.unique(self.days), self.dated)

    def _day(self, as_of: Day | None) -> int:
        """That of the latest release up to a date; by default, of the last."""
        if as_of is None:
            return int(self.days.max())
        earlier = self.days[self.days <= calendar.parse_day("as_of", as_of, self.dated)]
        if not len(earlier):
            first = calendar.label(self.dates[0])
            raise InputError(f"as_of must not precede the first release, {first}.")
        return int(earlier.max())

    def known_on(self, as_of: Day | None) -> Table:
        """Each count's row in the latest release that has it, without the column of releases."""
        known = pd.Series(np.where(self.days <= self._day(as_of), self.days, np.nan))
        table = self.table.take(known.eq(known.groupby(self.keys).transform("max")).to_numpy())
        return replace(table, columns=[one for one in table.columns if one.name != self.header])

    def revises(self, header: str, as_of: Day | None) -> bool:
        """Whether a release up to a date has changed a cell of this column."""
        known = self.days <= self._day(as_of)
        cells = pd.Series(self.table.column(header).codes[known])
        return bool(cells.groupby(self.keys[known]).nunique().max() > 1)

    def counts_on(self, as_of: Day | None, tolerant: bool) -> pd.DataFrame:
        """Those rows, as `reader.read` gives them."""
        table = self.known_on(as_of)
        if self.options.region is None or self._day(as_of) == self.days.max() or not tolerant:
            return read(table, self.options, self.ask, tolerant)
        # Some of the regions that the user named may not be in the early releases.
        frame = read(table, replace(self.options, region=None), self.ask, tolerant)
        named = set(map(checks.folded_name, as_list(self.options.region)))
        faults = json.loads(frame.attrs["faults"])
        frame = frame[frame["region"].map(checks.folded_name).isin(named)]
        frame.attrs["faults"] = json.dumps(
            {name: why for name, why in faults.items() if checks.folded_name(name) in named}
        )
        if frame.empty:
            raise TooFewDataError("No region that was named is in the releases so far.")
        return frame

    def finished(self, frame: pd.DataFrame, as_of: Day | None) -> Iterator[CaseSeries]:
        """Each region of `counts_on`. A row dated after its release is of an unfinished period."""
        for series in split_regions(frame):
            ended = series.reported
            if calendar.is_dated(series.dates) == self.dated:
                ended = ended & (calendar.to_numbers(series.dates) <= self._day(as_of))
            if ended.any():
                yield series.part(0, int(np.flatnonzero(ended)[-1]))

    @cached_property
    def revisions(self) -> list[Additions]:
        """What each release added to each date's count, by region."""
        # With two dates, cumulative says that each report restates its count, as a release does.
        restated = {"cumulative": True, "incident": None, "missing": None, "exclude": None}
        options = replace(self.options, report_column=self.header, **restated)  # type: ignore[arg-type]
        return reports.each_region(reports.read(self.table, options, tolerant=True))

    def revisions_on(self, as_of: Day | None) -> dict[str, Revisions]:
        """By region, the `revisions` of the releases up to a date."""
        day = self._day(as_of)
        days = np.unique(self.days[self.days <= day]).astype(int)
        return {
            one.region: Revisions(replace(one.take(one.reported <= day), as_of=day), days)
            for one in self.revisions
        }

    def add_up_to(self, counts: Sequence[CaseSeries], as_of: Day | None) -> bool:
        """Whether the `revisions` give these counts, as they do unless they were read otherwise."""
        if self._total is None:
            return False
        regions, day = {one.region: one for one in self.revisions}, self._day(as_of)
        gaps = total = 0.0
        for series in counts:
            if series.region in regions:
                own = regions[series.region]
                revised = own.take(own.reported <= day).by_date(series.dates)
                gaps += np.nansum(np.abs(series.cases - revised))
                total += np.nansum(np.abs(series.cases))
        return gaps <= _MOST_GAP * total

    @cached_property
    def _total(self) -> Additions | None:
        """None where the releases cannot be read as revisions of counts."""
        with suppress(InputError):
            return Additions.total(self.revisions)
        return None

    def share_of_last_count(self, as_of: Day | None) -> float:
        """How much of the last count was in at earlier releases; 1 unless clearly less."""
        if self._total is None:
            return 1
        known = self._total.take(self._total.reported <= self._day(as_of))
        verdict = lateness.judged(known.days, 1.0 * known.reported, known.cases)
        return float(json.loads(verdict or "{}").get("share", 1))


def has_column(source: Any, header: str) -> bool:
    """Whether this is a table with such a column."""
    with suppress(InputError):
        read_table(source, ReadOptions()).column(header)
        return True
    return False
