"""Cases with a date of report and none of their own, such as those without an onset."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading.series.backward import apportioned, backward_weights
from bayesrt.data.reading.values import Records

KEYS = ["region", "date", "report_date"]
COUNTED = "The cases with no date were counted on their likely dates."
_CURE = (
    "A nowcast keeps those that have a date of report: give fit_rt or fit_regions the table from "
    "read_reports (bayesrt fit or batch, with --report-column)."
)
_MOST_SILENCE = 14  # days from the last report of a case with a date; later ones cannot be judged
# The share without a date is rising if it has gained this much, and three standard errors.
_LEAST_RISE = 0.05
_SPANS = (7, 14, 28, 56)  # days of last reports, which are compared with up to eight weeks before


def split(records: Records) -> tuple[Records, Records]:
    """The entries with a date, and the counts without one."""
    absent = np.isnan(records.dates.numbers)
    counted = absent & (np.nan_to_num(records.values) != 0)
    dated = records.take(np.flatnonzero(~absent)) if absent.any() else records
    return dated, records.take(np.flatnonzero(counted))


def left_out(dated: Records, undated: Records) -> Records:
    """For a series: with a note on the cases without a date, and on a rising share of them."""
    if not len(undated.values):
        return dated
    note = f"Left out {checks.counted(round(undated.values.sum()), 'case')} with no date."
    known, absent = (np.nan_to_num(part.values) for part in (dated, undated))
    if undated.other_days is not None:
        reports = np.r_[dated.report_days, undated.report_days]
        counts = np.r_[known, 0 * absent], np.r_[0 * known, absent]
        if rise := rising_share(reports, *counts, dated.dates.dated):
            return dated.doubting(f"{note} {rise} That looks like a decline. {_CURE}")
    if absent.sum() > _LEAST_RISE * known.sum():
        return dated.doubting(f"{note} Wherever their share rises, R_t is too low. {_CURE}")
    return dated.noting(note)


def asks_for_nowcast(note: str) -> bool:
    """Whether this is that note, which does not apply where a nowcast does keep them."""
    return _CURE in note


def rising_share(reports: np.ndarray, known: np.ndarray, undated: np.ndarray, dated: bool) -> str:
    """A sentence on the clearest recent rise in the share without a date, if there is one."""
    known, undated = known.clip(0), undated.clip(0)
    if not (given := ~np.isnan(reports) & (known + undated > 0)).any():
        return ""
    # A few stray reports after the others must not decide where the last weeks are.
    order = np.argsort(reports[given])
    running = np.cumsum((known + undated)[given][order])
    last = reports[given][order][np.searchsorted(running, running[-1] - min(2, running[-1] / 100))]
    rises = []
    for span in _SPANS:
        ages = last - reports
        parts = (ages >= span) & (ages < span + _SPANS[-1]), (ages >= 0) & (ages < span)
        absent = np.array([undated[part].sum() for part in parts])
        sizes = absent + np.array([known[part].sum() for part in parts])
        if sizes.all():
            before, after = absent / sizes
            share = absent.sum() / sizes.sum()
            error = np.sqrt(share * (1 - share) * (1 / sizes).sum())
            if after - before >= max(_LEAST_RISE, 3 * error):
                rises.append((after - before, before, after, span))
    if not rises:
        return ""
    _, before, after, span = max(rises)
    day = calendar.label(calendar.day(last, dated))
    return (
        f"The share without a date is rising: {after:.0%} of the reports in the {span} days to "
        f"{day}, and {before:.0%} before."
    )


def dated_by_report(undated: Records) -> Records:
    """Those that have a date of report, which stands in for their own while strata are added up."""
    undated = undated.take(np.flatnonzero(~np.isnan(undated.report_days)))
    return replace(undated, dates=replace(undated.dates, numbers=undated.report_days))


def as_additions(stated: pd.DataFrame) -> pd.DataFrame | None:
    """What each release added to its count without a date; None unless those are running totals.

    Counts that fall may be each release's new cases, or may have lost those whose date was found.
    """
    stated = stated.sort_values("report_date")
    added = stated["cases"] - stated.groupby("region")["cases"].shift(fill_value=0)
    steps = added[stated.duplicated("region")]
    if len(steps) < 3 or -steps[steps < 0].sum() >= 0.02 * steps[steps > 0].sum():
        return None
    return stated.assign(cases=added)


def spread(known: pd.DataFrame, undated: pd.DataFrame, period: int) -> pd.DataFrame:
    """Rows of `KEYS` and ``cases``: those of ``undated`` on likely dates, where any can be judged.

    Both tables have day numbers. The first has the cases with a date.
    """
    own = dict(list(known[known["cases"] > 0].groupby("region")))
    parts = [
        _spread_in(own[region], rows, period).assign(region=region)
        for region, rows in undated.groupby("region")
        if region in own
    ]
    return pd.concat(parts) if parts else undated[:0]


def _spread_in(known: pd.DataFrame, undated: pd.DataFrame, period: int) -> pd.DataFrame:
    days, reported = known["date"].to_numpy(), known["report_date"].to_numpy()
    undated = undated[undated["report_date"] <= reported.max() + _MOST_SILENCE]
    reports = np.union1d(reported, undated["report_date"])
    added = np.bincount(
        np.searchsorted(reports, undated["report_date"]), undated["cases"], len(reports)
    )
    # A correction takes back the latest of those that were reported before it.
    stood = np.minimum.accumulate(np.cumsum(added)[::-1])[::-1].clip(0)
    newest = reports + (days[0] - reports) % period
    rows = np.searchsorted(reports, reported)
    delays, columns = np.unique(newest[rows] - days, return_inverse=True)
    counts = np.zeros((len(reports), len(delays)))
    np.add.at(counts, (rows, columns), known["cases"].to_numpy())
    dates = newest[:, None] - delays
    weights = backward_weights(reports, counts) * (dates >= days.min())
    cases = apportioned(np.diff(stood, prepend=0), weights, reports)
    rows, columns = np.nonzero(cases)
    return pd.DataFrame(
        {"date": dates[rows, columns], "report_date": reports[rows], "cases": cases[rows, columns]}
    )
