"""A few reports dated well after all others, which would make the last counts look complete."""

from __future__ import annotations

import numpy as np

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading.values import Records

# At most so many of the last dates of report can be strays.
_MOST_DAYS = 5
# At least this many cases must have been due in the gap before them. With fewer, the gap may be
# random variation.
_LEAST_DUE = 10
# Strays hold at most this share of the cases that were due. A real backlog would hold more.
_MOST_SHARE = 0.1


def without_late_strays(records: Records) -> Records:
    """Leave out the last reports if they follow a sudden silence, and do not make up for it."""
    reports = records.report_days
    for last in np.unique(reports)[-_MOST_DAYS - 1 : -1]:
        if _stops_on(last, records):
            strays = np.flatnonzero(reports > last)
            return records.take(np.flatnonzero(reports <= last)).noting(
                _note(records.take(strays), last)
            )
    return records


def _stops_on(last: float, records: Records) -> bool:
    reports, days, sizes = records.report_days, records.dates.numbers, np.abs(records.values)
    known, later = reports <= last, reports > last
    gaps = np.diff(np.unique(reports[known & (reports > last - 56)]))
    silence = reports[later].min() - last
    # A last report of zero cases is how a user confirms that the reports do go on that far.
    if not len(gaps) or silence <= gaps.max() or not sizes[reports == reports.max()].any():
        return False
    week = known & (reports > last - 7)
    if not (known & ~week).any() or days[week].max() <= days[known & ~week].max():
        # No new dates were being added before the gap, so it is just the end of the outbreak.
        return False
    due = sizes[week].sum() / 7 * min(silence, 14)
    return bool(due >= _LEAST_DUE and sizes[later].sum() <= _MOST_SHARE * due)


def _note(strays: Records, last: float) -> str:
    def label(day: float) -> str:
        return calendar.label(calendar.day(day, strays.dates.dated))

    pairs = dict.fromkeys(zip(strays.dates.numbers, strays.report_days, strict=True))
    rows = checks.listed([f"{label(day)} reported on {label(report)}" for day, report in pairs], 4)
    return (
        f"Left out {checks.counted(np.abs(strays.values).sum(), 'case')} ({rows}), since all other "
        f"reports stop on {label(last)}. Correct such a date if it is mistyped. If the reports do "
        "go on that far, add a row with 0 cases for the day after."
    )
