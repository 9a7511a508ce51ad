"""One region's reports, as what was added to each date's count and when."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reading.series.undated import rising_share
from bayesrt.data.series import CaseSeries, split_regions
from bayesrt.errors import InputError, TooFewDataError

_MOST_SILENCE = 14  # days from the last report to as_of; a longer gap is a file that is out of date


@dataclass(frozen=True, eq=False)
class Additions:
    """Parallel arrays of day numbers and counts.

    Attributes
    ----------
    days : ndarray
        The last of the ``period`` days in which the cases occurred.
    reported : ndarray
        When they were added to that count. It can be within the period.
    as_of : int
        The day up to which all reports are here.
    end : int, optional
        The last date that was kept, where later ones were cut off.
    imported : ndarray, optional
        The part of ``cases`` that was infected elsewhere.
    undated : Additions, optional
        The cases that were reported without a date, each on the likely one that the reader gave it.
    """

    region: str
    days: np.ndarray
    reported: np.ndarray
    cases: np.ndarray
    period: int
    dated: bool
    as_of: int
    end: int | None = None
    imported: np.ndarray | None = None
    undated: Additions | None = None

    @classmethod
    def total(cls, regions: Sequence[Additions]) -> Additions:
        """The reports of these regions together."""
        days, reported, cases = (
            np.concatenate([getattr(one, name) for one in regions])
            for name in ("days", "reported", "cases")
        )
        sums = pd.Series(cases).groupby([days, reported]).sum()
        days, reported = (sums.index.get_level_values(level).to_numpy() for level in (0, 1))
        summed = {"days": days, "reported": reported, "cases": sums.to_numpy(), "imported": None}
        parts = [one.undated for one in regions if one.undated]
        undated = cls.total(parts) if parts else None
        return replace(regions[0], region="All regions together", undated=undated, **summed)

    @property
    def dates(self) -> pd.Index:
        """The end of each period, from the first with a case to the last that is in the data."""
        last = self.as_of if self.period == 1 else min(self.days.max(), self.as_of)
        last = last if self.end is None else min(last, self.end)
        days = np.arange(self.days.min(), max(last, self.days.min()) + 1, self.period)
        return calendar.from_numbers(days, self.dated)

    def so_far(self) -> CaseSeries:
        """Each date's count as it stands, with its likely part of the cases without a date."""
        cases = self.by_date(self.dates) + self.undated_by_date(self.dates)
        columns = {"region": self.region, "date": self.dates, "cases": cases, "days": self.period}
        series = next(split_regions(pd.DataFrame(columns)))
        return self.with_imported(replace(series, missing="zero"))

    def with_imported(self, series: CaseSeries) -> CaseSeries:
        """A series of these cases, with the part of each count that is known to be imported."""
        if self.imported is None:
            return series
        imported = self.by_date(series.dates, self.imported)
        if self.undated:
            # The cases without a date are imported as often as the others of their likely date.
            shares = imported / np.maximum(self.by_date(series.dates), 1)
            more = np.cumsum(shares * self.undated_by_date(series.dates)).round()
            imported = imported + np.diff(more, prepend=0)
        return replace(series, imported=imported.clip(0, np.nan_to_num(series.cases).clip(0)))

    def by_date(self, dates: pd.Index, added: np.ndarray | None = None) -> np.ndarray:
        """Each date's total of the cases, or of other values that were added with them."""
        added = self.cases if added is None else added
        sums = pd.Series(added).groupby(self.days).sum()
        return sums.reindex(calendar.to_numbers(dates), fill_value=0).to_numpy(float)

    def undated_by_date(self, dates: pd.Index) -> np.ndarray:
        """Each date's likely part of the cases without one."""
        return self.undated.by_date(dates) if self.undated else np.zeros(len(dates))

    def rising_share(self) -> str:
        """A sentence on the share of the reports that has no date, if that is rising."""
        if (undated := self.undated) is None:
            return ""
        counts = np.r_[self.cases, 0 * undated.cases], np.r_[0 * self.cases, undated.cases]
        return rising_share(np.r_[self.reported, undated.reported], *counts, self.dated)

    @property
    def name(self) -> str:
        """How messages refer to the region."""
        return self.region or "The table"

    def label(self, day: int) -> str:
        """A day number, for a message."""
        return calendar.label(calendar.day(day, self.dated))

    def take(self, kept: np.ndarray) -> Additions:
        """Only these entries of the cases with a date."""
        return replace(
            self,
            days=self.days[kept],
            reported=self.reported[kept],
            cases=self.cases[kept],
            imported=None if self.imported is None else self.imported[kept],
        )

    def up_to(self, as_of: Day | None) -> Additions:
        """What had been reported by a day; by default, all."""
        day = self.as_of if as_of is None else calendar.parse_day("as_of", as_of, self.dated)
        return self._up_to(day)

    def _up_to(self, day: int) -> Additions:
        known = replace(self.take(self.reported <= day), as_of=day)
        undated = self.undated._up_to(day) if self.undated else None
        return replace(known, undated=undated if undated and len(undated.cases) else None)

    def known_on(self, as_of: Day | None) -> Additions:
        """`up_to`, if there is anything to learn from, and the reports go on that far."""
        known = self.up_to(as_of)
        if known.as_of > self.as_of + _MOST_SILENCE:
            raise InputError(
                f"as_of is {self.label(known.as_of)}, but the last report is of "
                f"{self.label(self.as_of)}. Give an earlier as_of; or if no case has been reported "
                "since, add a row with 0 cases for that day."
            )
        if not (known.cases > 0).any():
            later = self.reported[self.cases > 0]
            first = f" The first was reported on {self.label(later.min())}." if len(later) else ""
            raise TooFewDataError(
                f"{self.name} has no cases as of {self.label(known.as_of)}.{first}"
            )
        return known


def split_additions(frame: pd.DataFrame) -> Iterator[Additions]:
    """Each region of a table that `read_reports` returned."""
    days, reported = (calendar.to_numbers(frame[name]) for name in ("date", "report_date"))
    cases, dated = frame["cases"].to_numpy(float), calendar.is_dated(frame["date"])
    period, last = int(frame["days"].iloc[0]) if "days" in frame else 1, int(reported.max())
    shared = period, dated, last, frame.attrs.get("end")
    for region, rows in frame.groupby("region", sort=False, observed=True).indices.items():
        imported = frame["imported"].to_numpy(float)[rows] if "imported" in frame else None
        one = Additions(str(region), days[rows], reported[rows], cases[rows], *shared, imported)
        yield (
            _with_undated(one, frame["undated"].to_numpy(float)[rows])
            if "undated" in frame
            else one
        )


def _with_undated(rows: Additions, counts: np.ndarray) -> Additions:
    """A row that holds only cases without a date does not show that its date was published."""
    if not counts.any():
        return rows
    undated = replace(rows, cases=counts, imported=None).take(counts > 0)
    shown = (rows.cases != 0) | (counts == 0)
    return replace(rows.take(shown) if shown.any() else rows, undated=undated)
