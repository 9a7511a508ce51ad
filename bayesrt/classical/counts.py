"""The complete daily counts that the classical estimators need, and their generation time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reader import one_series
from bayesrt.data.reporting.notes import names_of
from bayesrt.data.reporting.steps import Treatment, to_reports
from bayesrt.data.series import CaseSeries, bridged
from bayesrt.distributions import Interval, IntervalSource, Weights, parse_interval
from bayesrt.errors import InputError, TooFewDataError, warn_about_data


@dataclass(frozen=True, eq=False)
class Counts:
    """A count for every day from the first case on. ``local`` leaves out the imported cases.

    ``replaced_days`` is how many of the counts are not those that were published.
    """

    dates: pd.Index
    cases: np.ndarray
    local: np.ndarray
    notes: list[str]
    replaced_days: int

    def window(self, start: Day | None, end: Day | None, to_peak: bool = False) -> slice:
        """The days asked for. With ``to_peak`` and no ``end``, up to the first highest count."""
        inside = np.flatnonzero(calendar.within(self.dates, start, end))
        first, last = int(inside[0]), int(inside[-1])
        if to_peak and end is None:
            last = first + int(self.cases[first:].argmax())
        if last == first:
            why = "is the peak" if to_peak and end is None else "is the only one"
            raise TooFewDataError(
                f"The first day, {calendar.label(self.dates[first])}, {why}, and an estimate "
                "needs at least two. Choose the days with start and end (--start, --end)."
            )
        return slice(first, last + 1)

    def ignoring_imports(self, window: slice, method: str) -> list[str]:
        """The note for a method that has no place for imported cases, if there are any."""
        if (self.local[window] < self.cases[window])[1:].any():
            return [f"{method} does not tell imported cases from local ones."]
        return []


def daily_counts(cases: Any, region: str | None) -> Counts:
    """Read one region and mend what these estimators cannot take, with a note on each change."""
    series, notes = one_series(cases, region)
    series.require_cases()
    series = series.between(None, None)
    if not series.is_daily:
        raise InputError(
            f"{series.name} is not daily, and the classical estimators need daily counts. Use "
            "the renewal model."
        )
    notes += habits_ignored(series)
    counts = series.spread(series.cases)
    first = int((counts > 0).argmax())
    dates, counts = series.dates[first:], counts[first:]
    if first:
        notes.append(f"The {checks.counted(first, 'day')} before the first case are left out.")
    changes = {
        "without a count by interpolation": np.isnan(counts),
        "with a negative count by zero": counts < 0,
        "that end a total of several days by an even share of it": series.days[first:] > 1,
    }
    notes += [
        f"Replaced {checks.counted(days.sum(), 'day')} {how}: {calendar.labels(dates[days])}."
        for how, days in changes.items()
        if days.any()
    ]
    counts = bridged(np.maximum(counts, 0))
    imported = np.nan_to_num(series.spread(series.imported)[first:])
    replaced = int(np.any(list(changes.values()), axis=0).sum())
    return Counts(dates, counts, np.maximum(counts - imported, 0), notes, replaced)


def habits_ignored(series: CaseSeries) -> list[str]:
    """The note on a publisher's habits, which these estimators take for the epidemic's."""
    try:
        found = names_of(to_reports(series, Treatment(), counted=True))
    except TooFewDataError:
        return []
    note = (
        f"The counts show {'; '.join(found)}. This estimator takes them as given, so its R may be "
        "wrong there. fit_rt (bayesrt fit) allows for it."
    )
    return [note] if found else []


def generation_weights(generation_time: IntervalSource) -> np.ndarray:
    """Daily weights from day 0, for an estimator that takes them as known."""
    interval = parse_interval("generation_time", generation_time)
    if interval.uncertain:
        raise InputError(
            f"This estimator takes the generation time as exact, not {interval}. For an uncertain "
            "one use cori, fit_r0 or the renewal model."
        )
    return without_day_0(interval)


def without_day_0(interval: Interval) -> np.ndarray:
    """Daily weights for estimators in which no case infects another on its own day."""
    weights = interval.daily(1)
    if isinstance(interval, Weights) and interval.same_day:
        note = (
            f"This estimator has no day 0, so the generation time's weight there "
            f"({interval.values[0]:.3g}) was left out, and the rest scaled to sum to 1."
        )
        warn_about_data([note])
    return weights


def infectivity(cases: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each day's earlier cases, weighted by how infectious they then are."""
    return np.convolve(cases, weights)[: len(cases)]


def unexplained(dates: pd.Index, days: np.ndarray) -> list[str]:
    """The note on cases that no earlier case can have infected."""
    if not days.any():
        return []
    return [
        f"No earlier case can have infected those of {calendar.labels(dates[days])}, so they "
        "count as imported."
    ]
