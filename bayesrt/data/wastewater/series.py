"""One region's samples, from one site or from many."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.errors import TooFewDataError

_MOST_EMPTY = 6  # days without a sample that are kept at either end
_NUMBERS = ["concentration", "flow", "detection_limit", "population"]
_LABELS = ["site", "lab", "unit"]


@dataclass(frozen=True, eq=False)
class Concentrations:
    """Each array has an entry for each row of the source, and NaN or "" where that says nothing.

    ``dates`` are consecutive, and ``days`` are the rows' places among them.
    """

    region: str
    dates: pd.Index
    days: np.ndarray
    values: np.ndarray
    flows: np.ndarray
    limits: np.ndarray
    populations: np.ndarray
    sites: np.ndarray
    labs: np.ndarray
    units: np.ndarray

    @classmethod
    def of(cls, region: str, rows: pd.DataFrame) -> Concentrations:
        """From rows of a table that `read_samples` returned."""
        rows = rows.sort_values("date", kind="stable")
        days = calendar.to_numbers(rows["date"]).astype(int)
        every = np.arange(days[0], days[-1] + 1)
        dates = calendar.from_numbers(every, calendar.is_dated(rows["date"]))
        numbers = rows.reindex(columns=_NUMBERS).to_numpy(float).T
        labels = rows.reindex(columns=_LABELS, fill_value="").to_numpy(object).T
        return cls(region, dates, days - days[0], *numbers, *labels)

    @classmethod
    def joined(cls, region: str, parts: Sequence[Concentrations]) -> Concentrations:
        """The samples of them all, as those of one region."""
        return cls.of(region, pd.concat([part.table() for part in parts], ignore_index=True))

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def name(self) -> str:
        """How messages refer to the series."""
        return self.region or "The series"

    @property
    def sampled(self) -> np.ndarray:
        """Which rows have a sample."""
        return ~np.isnan(self.values)

    @property
    def below(self) -> np.ndarray:
        """Which rows have a sample below the limit of detection."""
        return self.values <= np.nan_to_num(self.limits)

    @property
    def series(self) -> np.ndarray:
        """For each row, a number from 0 for its site, laboratory and unit, which have one scale."""
        return pd.MultiIndex.from_arrays([self.sites, self.labs, self.units]).factorize()[0]

    @property
    def is_one_site(self) -> bool:
        """Whether the region is only a sampling site's name."""
        return bool(self.region) and bool((self.sites == self.region).all())

    def table(self) -> pd.DataFrame:
        """With the columns of `read_samples`, but for the region."""
        columns = [self.values, self.flows, self.limits, self.populations]
        columns += [self.sites, self.labs, self.units]
        named = dict(zip([*_NUMBERS, *_LABELS], columns, strict=True))
        return pd.DataFrame({"date": self.dates[self.days], **named})

    def take(self, rows: np.ndarray) -> Concentrations:
        """Only these rows, on the same dates."""
        each = {item.name: getattr(self, item.name) for item in fields(self)}
        arrays = {name: one[rows] for name, one in each.items() if isinstance(one, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]

    def between(self, start: Day | None, end: Day | None) -> Concentrations:
        """The days from ``start`` to ``end``, and under a week beyond the samples among them."""
        inside = calendar.within(self.dates, start, end)
        if not len(kept := self.days[inside[self.days] & self.sampled]):
            raise TooFewDataError("There are no samples in the period asked for.")
        places = np.arange(len(self))
        inside &= (places >= kept[0] - _MOST_EMPTY) & (places <= kept[-1] + _MOST_EMPTY)
        return self.on(self.dates[inside])

    def on(self, dates: pd.Index) -> Concentrations:
        """On other consecutive days, without the rows outside them."""
        days = dates.get_indexer(self.dates)[self.days]
        return replace(self, dates=dates, days=days).take(days >= 0)

    def by_day(self, values: np.ndarray) -> np.ndarray:
        """From a value for each row to the mean of each day's; NaN for a day without one."""
        return pd.Series(values).groupby(self.days).mean().reindex(range(len(self))).to_numpy()


def each_region(frame: pd.DataFrame) -> Iterator[Concentrations]:
    """Of a table that `read_samples` returned."""
    for region, rows in frame.groupby("region", sort=False):
        yield Concentrations.of(str(region), rows)
