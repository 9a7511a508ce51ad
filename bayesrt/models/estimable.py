"""The days on which enough people are known to be infectious for the data to tell R_t.

R_t is the number of infections for each case. With no cases, a posterior still exists, but it is
the prior carried on from the last days that had some.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import ndimage

from bayesrt.data.reporting.notes import stretches
from bayesrt.data.reporting.reports import Reports

# One infectious case cannot tell a high R_t from a low one. A week keeps the verdict steady among
# low counts: at a case every second day, about one day in a hundred has fewer than two.
_FEWEST_INFECTIOUS = 2.0
_WINDOW_DAYS = 7
# After four weeks without a case, any estimate would rest on the generation time's far tail.
SILENT_DAYS = 28
_LEVEL_DAYS = 15  # whose mean stands in for a count that is missing or incomplete


@dataclass(frozen=True, eq=False)
class KnownCases:
    """The ``local`` and ``imported`` cases on each of the ``dates`` of report.

    ``generation`` and ``delay`` are daily weights from lag 0. One case has the value ``unit`` in
    the data: that is 1 for counts, effective ones too, and else the smallest positive value.
    """

    dates: pd.Index
    local: np.ndarray
    imported: np.ndarray
    generation: np.ndarray
    delay: np.ndarray
    unit: float = 1

    @classmethod
    def of(cls, reports: Reports, generation: np.ndarray, delay: np.ndarray) -> KnownCases:
        """From the first day that a report covers to the last day that has an estimate."""
        days = slice(reports.starts[0], reports.last_day + 1)
        series, published = reports.series, reports.published.cases
        unit = 1 if series.unit else float(published[published > 0].min(initial=1))
        local = series.spread(series.cases - series.imported)[days].clip(0)
        imported = np.nan_to_num(series.spread(series.imported))[days]
        complete = np.where(np.isnan(local), 0, np.minimum(reports.complete[days], 1))
        local = np.nan_to_num(local)
        local = local + (1 - complete) * _level(local, complete)
        return cls(series.dates[days], local / unit, imported / unit, generation, delay, unit)

    @property
    def cases(self) -> np.ndarray:
        return self.local + self.imported

    @property
    def median_delay(self) -> int:
        return int(np.searchsorted(np.cumsum(self.delay), 0.5))

    @cached_property
    def infectious(self) -> np.ndarray:
        """The cases that were infectious in the week up to each day.

        Each counts by the share of its infectiousness that lay in that week or after it. The days
        before the data are taken to have been like their first week.
        """
        remaining = np.r_[np.ones(_WINDOW_DAYS), 1 - np.cumsum(self.generation)].clip(0)
        before = np.full(len(remaining) - 1, self.cases[:_WINDOW_DAYS].mean())
        return np.convolve(np.r_[before, self.cases], remaining, "valid")

    def estimable(self, pooled: pd.Series | None = None) -> pd.Series:
        """By date of infection, whether enough cases are infectious to tell R_t.

        A region that borrows its R_t counts the `infectious` of all the ``pooled`` ones, by date.
        """
        infectious = self.infectious if pooled is None else pooled.loc[self.dates].to_numpy()
        enough = (infectious >= _FEWEST_INFECTIOUS) & ~silent(self.cases > 0)
        return pd.Series(by_infection(enough, self.median_delay), self.dates)


def silent(seen: np.ndarray) -> np.ndarray:
    """The days that end four weeks in which nothing was ``seen``."""
    days = np.arange(len(seen))
    last_seen = np.maximum.accumulate(np.where(seen, days, -1))
    return days - last_seen >= SILENT_DAYS


def by_infection(values: np.ndarray, delay: int) -> np.ndarray:
    """Values by day of report, moved back by the delay. The last one holds to the end."""
    days = values.shape[-1]
    return values[..., np.minimum(np.arange(days) + delay, days - 1)]


def notes_on_estimable(estimable: pd.Series) -> list[str]:
    """A note that names the days without an estimate, if there are any."""
    if estimable.all():
        return []
    days = stretches(estimable.index, ~estimable.to_numpy())
    return [
        f"R_t is not estimable where too few people are known to be infectious: {days}. Tables and "
        "plots leave those days blank, and their draws are little more than the prior. For the R "
        "of a small outbreak, and whether it is over, use fit_outbreak (bayesrt outbreak)."
    ]


def _level(counts: np.ndarray, complete: np.ndarray) -> np.ndarray:
    """The mean count of a complete day around each day, or around the nearest that have one."""
    window = np.ones(_LEVEL_DAYS)
    totals, exposure = (ndimage.convolve1d(x, window, mode="constant") for x in (counts, complete))
    known = np.flatnonzero(exposure > 0)
    return np.interp(np.arange(len(counts)), known, totals[known] / exposure[known])
