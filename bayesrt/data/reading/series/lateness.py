"""How far a series is complete, by the dates of report that were dropped to make it."""

from __future__ import annotations

import json

import numpy as np
import pandas as pd

from bayesrt.data import calendar

# A series is incomplete if some count has less than the share _INCOMPLETE of its final cases. Its
# incomplete part begins where the counts fall below the share _COMPLETE.
_INCOMPLETE, _COMPLETE = 0.9, 0.95
_LOOK_BACK = 120  # days
# If fewer cases than this are still to come, they would change no estimate.
_FEW = 5
# A week is dated by its last day, so its first report can come this many days before its date.
_EARLY = 6


def judged(
    days: np.ndarray, reports: np.ndarray, added: np.ndarray, dates: np.ndarray | None = None
) -> str:
    """For ``attrs["incomplete"]``, from what was ``added`` to each day's count at each report.

    It is empty if no count is clearly incomplete. ``dates`` are the series' own, if it has more.
    """
    # A triangle may hold zeros for the reports that are still to come.
    known = ~np.isnan(reports) & (np.nan_to_num(added) != 0)
    if not known.any():
        return ""
    known &= reports <= _last_report(reports[known], np.abs(added[known]))
    dates = np.unique(days if dates is None else dates).astype(int)
    last = int(reports[known].max())
    days, reports, added = days[known].astype(int), reports[known].astype(int), added[known]
    early, final = _looking_back(days, reports, added)
    ages = (last - dates[::-1] + _EARLY).clip(0, len(final) - 1)
    # With few cases, one date may look complete through random variation, so the week before it
    # must look complete too.
    gaps = _COMPLETE * final - early
    settled = (gaps <= 0) & (np.convolve(gaps, np.ones(7))[6:] <= 0)
    count = int(np.append(settled[ages], True).argmax())
    recent = ages[:count][final[ages[:count]] > 0]
    shares = (early[recent] / final[recent]).clip(0, 1)
    if shares.min(initial=1) >= _INCOMPLETE:
        return ""
    since, step = dates[-count] - 14, np.diff(dates).min(initial=7)
    level = added[days > since].sum() * step / (dates[-1] - since)
    if (1 - shares).sum() * level < _FEW:
        return ""
    after = dates[-count - 1] if count < len(dates) else dates[0] - 1
    return json.dumps({"after": int(after), "share": round(float(shares.min()), 2)})


def _last_report(reports: np.ndarray, cases: np.ndarray) -> float:
    """But for a few cases after a long silence: a mistyped date would make all look complete."""
    days = np.unique(reports)
    gaps = np.diff(days)
    for day in days[:-1][gaps > max(7, 3 * np.median(gaps))] if len(gaps) else ():
        before = cases[(reports > day - 14) & (reports <= day)].sum()
        if cases[reports > day].sum() < 0.01 * before:
            return float(day)
    return float(days[-1])


def _looking_back(
    days: np.ndarray, reports: np.ndarray, added: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By a date's age on earlier days of report, the cases that were in then, and that are now."""
    last = reports.max()
    earlier = np.unique(reports[reports < last])
    if len(weekly := earlier[(last - earlier) % 7 == 0]):
        earlier = weekly
    earlier = earlier[earlier >= min(last - _LOOK_BACK, earlier.max(initial=last - _LOOK_BACK))]
    early, final = np.zeros((2, _LOOK_BACK))
    # Use only the older half of the days of report. The counts known on recent days have had little
    # time to be revised, and would look more complete than they were.
    for day in earlier[: (len(earlier) + 1) // 2]:
        ages = day - days + _EARLY
        rows = (ages >= 0) & (ages < _LOOK_BACK - 1)
        early += np.bincount(ages[rows], (added * (reports <= day))[rows], _LOOK_BACK)
        final += np.bincount(ages[rows], added[rows], _LOOK_BACK)
    return early, final


def last_complete(frame: pd.DataFrame) -> str | None:
    """A table's last day that is nearly complete, if it has later ones."""
    found = json.loads(frame.attrs.get("incomplete") or "{}")
    if found and calendar.to_numbers(frame["date"]).max() > found["after"]:
        dated = calendar.is_dated(frame["date"])
        return calendar.label(calendar.from_numbers(np.array([found["after"]]), dated)[0])
    return None


def notes_on(frame: pd.DataFrame) -> list[str]:
    """The warning for a table whose last counts are not complete."""
    if (day := last_complete(frame)) is None:
        return []
    share = json.loads(frame.attrs["incomplete"])["share"]
    return [
        f"The last dates are not complete: after {day}, as little as {share:.0%} "
        "of a count has been reported. That looks like a decline, so R_t at the end is too low "
        "unless truncation allows for it. End at that date (--end), or give fit_rt or fit_regions "
        "the table from read_reports (bayesrt fit or batch, with --report-column)."
    ]
