"""The tests behind each report, as the program takes them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from bayesrt import checks
from bayesrt.data.panel import Stream
from bayesrt.data.reporting.notes import stretches
from bayesrt.data.reporting.reports import Reports, spans_of
from bayesrt.data.series import CaseSeries
from bayesrt.errors import InputError

_TREND_DAYS = 21


def _daily(tests: CaseSeries, dates: pd.Index) -> np.ndarray:
    """The tests of each of these days; NaN where unknown, or where a count is a correction."""
    if tests.dates.dtype.kind != dates.dtype.kind:
        raise InputError(
            "Of the cases and the tests, only one has calendar dates. Give both theirs."
        )
    daily = np.append(tests.spread(tests.cases), np.nan)[tests.dates.get_indexer(dates)]
    return np.where(daily >= 0, daily, np.nan)


def are_constant(tests: CaseSeries, cases: CaseSeries) -> bool:
    """Whether all the days of these cases have the same number of tests."""
    daily = _daily(tests, cases.dates)[cases.covered]
    return bool(daily.min() > 0 and np.ptp(daily) <= 1e-9 * daily.max())


def without_tests(stream: Stream) -> tuple[Stream, list[str]]:
    """A stream whose tests `are_constant`, and a note."""
    untested = replace(stream, tests=None, signal=replace(stream.signal, tests=None))
    return untested, ["The tests are constant, so they change nothing."]


def with_tests(reports: Reports, tests: CaseSeries) -> tuple[Reports, pd.Series, list[str]]:
    """The reports whose tests are known, the tests a day in each, and notes."""
    published, dates = reports.published, reports.series.dates
    daily = _daily(tests, dates)
    # A day without a report has its tests where it has its cases: in the next one.
    totals = reports.totals(
        np.where(np.isnan(daily) & ~(published.spread(published.cases) > 0), 0, daily)
    )
    if (unknown := ~(totals > 0)).all():
        raise InputError("No count has a number of tests above 0. Check the column and the dates.")
    rates, notes = (
        pd.Series(reports.by_day(np.where(unknown, np.nan, totals / reports.spans)), dates),
        [],
    )
    if (over := reports.counts > totals)[~unknown].mean() > 0.2:
        notes.append(
            f"{checks.counted(over.sum(), 'count')} exceed their tests. That does no harm if tests "
            "are in thousands, or by head. If they are positivities, give the tests instead."
        )
    if unknown.any():
        runs = spans_of(reports.starts[unknown], reports.ends[unknown])
        days = reports.noting("untested", runs).seen("untested")
        notes.append(
            f"Counts whose tests are unknown or 0 were set aside: {stretches(dates, days)}."
        )
        reports = reports.without(runs)
    return reports, rates, notes


def log_tests(rates: pd.Series, dates: pd.Index) -> np.ndarray:
    """What ``with_tests`` in shares.stan takes for these days. The last week of tests repeats."""
    logs = np.log(rates.reindex(dates).to_numpy())
    known = np.flatnonzero(~np.isnan(logs))
    inside = np.interp(np.arange(known[0], known[-1] + 1), known, logs[known])
    window = min(_TREND_DAYS, len(inside) - 1 + len(inside) % 2)
    trend = scipy.signal.savgol_filter(inside, window, 1)
    before, after = known[0], len(dates) - 1 - known[-1]
    whole = np.r_[np.full(before, trend[0]), inside, np.resize(inside[-7:], after)]
    trend = np.r_[np.full(before, trend[0]), trend, np.full(after, inside[-7:].mean())]
    return np.c_[trend - inside.mean(), whole - trend]
