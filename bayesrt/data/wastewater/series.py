"""One site's samples, on a grid of consecutive days."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.errors import TooFewDataError

_MOST_EMPTY = 6  # days without a sample that are kept at either end


@dataclass(frozen=True, eq=False)
class Concentrations:
    """Each array has NaN on the days for which the source says nothing."""

    region: str
    dates: pd.Index
    values: np.ndarray
    flows: np.ndarray
    limits: np.ndarray

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def name(self) -> str:
        """How messages refer to the series."""
        return self.region or "The series"

    @property
    def sampled(self) -> np.ndarray:
        """Which days have a sample."""
        return ~np.isnan(self.values)

    def between(self, start: Day | None, end: Day | None) -> Concentrations:
        """The days from ``start`` to ``end``, and under a week beyond the samples among them."""
        inside = calendar.within(self.dates, start, end)
        if not len(kept := np.flatnonzero(inside & self.sampled)):
            raise TooFewDataError("There are no samples in the period asked for.")
        places = np.arange(len(self))
        inside &= (places >= kept[0] - _MOST_EMPTY) & (places <= kept[-1] + _MOST_EMPTY)
        return self.on(self.dates[inside])

    def on(self, dates: pd.Index) -> Concentrations:
        """On other days."""
        places = self.dates.get_indexer(dates)
        values, flows, limits = (
            np.append(daily, np.nan)[places] for daily in (self.values, self.flows, self.limits)
        )
        return replace(self, dates=dates, values=values, flows=flows, limits=limits)


def split_sites(frame: pd.DataFrame) -> Iterator[Concentrations]:
    """Each region of a table that `read_samples` returned."""
    columns = ["concentration", "flow", "detection_limit"]
    for region, rows in frame.groupby("region", sort=False):
        days = calendar.to_numbers(rows["date"])
        every = np.arange(days.min(), days.max() + 1)
        daily = rows.set_index(days).reindex(index=every, columns=columns).to_numpy(float)
        dates = calendar.from_numbers(every, calendar.is_dated(rows["date"]))
        yield Concentrations(str(region), dates, *daily.T)
