"""A line list as the arrays that the models take."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.line_list.reader import read_quietly
from bayesrt.data.reading.options import ReadOptions
from bayesrt.errors import TooFewDataError


@dataclass(frozen=True, eq=False)
class LineList:
    """One outbreak's cases. Days are on the scale of `calendar.to_numbers`, and NaN if unknown.

    Attributes
    ----------
    days, reported, died : ndarray
        Each case's own day, and those of its report and its death, which are never earlier.
        A death without a date is infinite.
    infectors : ndarray
        The row of each case's infector, or -1. An imported case has none, and there is no cycle.
    dated : bool
        Whether the days are calendar dates, and not plain day numbers.
    last_day : int
        The last day in the source, which may be that of a report, a death or a count of zero.
    notes : tuple of str
        What the user has not yet heard, and whatever makes the answer doubtful.
    """

    region: str
    ids: np.ndarray
    days: np.ndarray
    reported: np.ndarray
    died: np.ndarray
    infectors: np.ndarray
    imported: np.ndarray
    dated: bool
    last_day: int
    notes: tuple[str, ...]

    def known_on(self, day: int) -> LineList:
        """The list as it stood on a day. A case is known from its report, or else its own day."""
        later = np.where(np.isnan(self.reported), self.days, self.reported) > day
        label = calendar.label(calendar.day(day, self.dated))
        if later.all():
            raise TooFewDataError(f"No case was known by {label}. Give a later as_of (--as-of).")
        notes, kept = self.notes, ~later
        if later.any():
            notes += (f"Left out {checks.counted(later.sum(), 'case')} not yet known on {label}.",)
        rows = np.where(kept, np.cumsum(kept) - 1, -1)
        return replace(
            self,
            ids=self.ids[kept],
            days=self.days[kept],
            reported=self.reported[kept],
            died=np.where(np.isfinite(self.died) & (self.died > day), np.nan, self.died)[kept],
            infectors=np.where(self.infectors < 0, -1, rows[self.infectors])[kept],
            imported=self.imported[kept],
            last_day=min(self.last_day, int(day)),
            notes=notes,
        )


def line_list(source: Any, region: str | None = None) -> LineList:
    """From whatever `read_line_list` takes or gives. It issues no warning."""
    if isinstance(source, LineList):
        return source
    frame = read_quietly(source, ReadOptions(region=region), {})

    def days(name: str) -> np.ndarray:
        numbers = np.full(len(frame), np.nan)
        if name in frame:
            numbers[frame[name].notna()] = calendar.to_numbers(frame[name].dropna())
        return numbers

    died = days("death_date")
    rows = {name: row for row, name in enumerate(frame["id"])}
    return LineList(
        frame["region"].iloc[0],
        frame["id"].to_numpy(object),
        days("date"),
        days("report_date"),
        np.where(np.isnan(died) & frame.get("died", False), np.inf, died),
        np.array([-1 if pd.isna(name) else rows[name] for name in frame["infector"]]),
        frame["imported"].to_numpy(bool),
        calendar.is_dated(frame["date"]),
        frame.attrs["last_day"],
        tuple(json.loads(frame.attrs["notes"])),
    )
