"""One region's reports, as what was added to each date's count and when."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.data.calendar import Day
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
    """

    region: str
    days: np.ndarray
    reported: np.ndarray
    cases: np.ndarray
    period: int
    dated: bool
    as_of: int
    end: int | None = None

    @property
    def name(self) -> str:
        """How messages refer to the region."""
        return self.region or "The table"

    def label(self, day: int) -> str:
        """A day number, for a message."""
        return calendar.label(calendar.from_numbers(np.array([day]), self.dated)[0])

    def take(self, kept: np.ndarray) -> Additions:
        """Only these entries."""
        return replace(
            self, days=self.days[kept], reported=self.reported[kept], cases=self.cases[kept]
        )

    def up_to(self, as_of: Day | None) -> Additions:
        """What had been reported by a day; by default, all."""
        day = self.as_of if as_of is None else calendar.parse_day("as_of", as_of, self.dated)
        return replace(self.take(self.reported <= day), as_of=day)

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
        yield Additions(str(region), days[rows], reported[rows], cases[rows], *shared)


@dataclass(frozen=True, eq=False)
class ReportedRegions:
    """The regions of a table of reports, as `series.Regions` holds those of a table of cases."""

    frame: pd.DataFrame
    notes: Sequence[str]
    faults: Mapping[str, str]

    def __len__(self) -> int:
        return self.frame["region"].nunique()

    def __iter__(self) -> Iterator[Additions]:
        return split_additions(self.frame)
