"""One note for each kind of finding: what was seen and when, what was done, how to overrule it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reporting.reports import Reports, runs_of
from bayesrt.data.reporting.trust import POOL_DAYS
from bayesrt.data.reporting.zeros import LONG_SILENCE

_KEEP = "cleaning=False (--no-cleaning) keeps the counts as they are."
_ZEROS = 'If there were no cases, read them with missing="zero" (--missing zero).'
_DOUBT = "It is too early to tell, so R_t is carried on there, with a band that allows for both."

# For each kind: a name for it, and its note.
_KINDS = {
    "leading": ("", "Left out the leading zeros ({dates}): the first case is on {first}."),
    "first": (
        "",
        "The first count ({dates}) was set aside, because the days that it covers are unknown. "
        + _KEEP,
    ),
    "high first": (
        "a first count that holds earlier cases",
        "The first count ({dates}) is far above the next ones, and was set aside as holding "
        "earlier cases too. " + _KEEP,
    ),
    "batched": (
        "days without a report",
        "Reports {habit}: {zeros} ({period}) were taken as days without a report, covered "
        "by the next count. " + _ZEROS,
    ),
    "absent": (
        "counts that hold several days",
        "The counts after {days} without one ({period}) are high enough to hold those days' cases, "
        'and were taken to. Read them with missing="missing" (--missing missing) if they do not.',
    ),
    "outage": (
        "days without a report",
        "Zeros among far higher counts, with no catch-up after them, were taken as unknown: "
        "{dates}. " + _ZEROS,
    ),
    "rhythm": (
        "a day-of-week pattern",
        "Allowed for a day-of-week pattern in the reports ({period}), lately from {swing}. "
        "weekday=False (--no-weekday) ignores it.",
    ),
    "held": (
        "reports held back",
        "Reports seem held back and then released, as over a holiday, so only their total was "
        "used: {dates}. " + _KEEP,
    ),
    "partial": (
        "partial reports",
        "Counts far below those on both sides were set aside as partial reports: {dates}. " + _KEEP,
    ),
    "backlog": (
        "a backlog",
        "Counts many times those on both sides were set aside as a backlog of old cases: {dates}. "
        + _KEEP,
    ),
    "withdrawn": (
        "an entry that was withdrawn",
        "A negative count undoes an excess near it, as after a double entry or a mistyped total, "
        "so only their sum was used: {dates}. " + _KEEP,
    ),
    "correction": ("", "Skipped {negatives}: {dates}. Such a day's own cases are unknown."),
    "late": (
        "last days without a report",
        "The estimates end with the last report, on {last}: the zeros after it ({dates}) were "
        "taken as not yet reported. " + _ZEROS,
    ),
    "stopped": (
        "reports that stop",
        "Reports stop on {last}, and so do the estimates: the zeros after it ({dates}) begin too "
        "suddenly for the end of an outbreak. " + _ZEROS,
    ),
    "sudden end": (
        "",
        "The last zeros ({dates}) were taken as the outbreak's end, but begin rather suddenly. If "
        "it is the reports that stop, give {last} as end (--end).",
    ),
    "low end": (
        "last days that look incomplete",
        "The last counts ({dates}) look incomplete, but may be a real fall. "
        + _DOUBT
        + " "
        + _KEEP,
    ),
    "high end": (
        "a last count that may be a backlog",
        "The last count ({dates}) may be a backlog, or a real surge. " + _DOUBT + " " + _KEEP,
    ),
    "rough": (
        "",
        "The counts scatter far more than chance would make them ({period}), so they were added "
        f"up over {POOL_DAYS} days at a time. " + _KEEP,
    ),
    "silence": (
        "",
        f"There are no cases for {LONG_SILENCE} days or more ({{dates}}): there the estimate is "
        "mostly the prior.",
    ),
    "totals": ("", "Skipped {days} without a daily count (interpolated in the stock): {each}."),
    "corrected": (
        "",
        "Skipped {days} with or after a negative count (which adds zero to the stock): {each}.",
    ),
    "blank": (
        "",
        "Took {zeros} among high counts for days without a report, covered by the next count: "
        "{each}. cleaning=False (--no-cleaning) keeps them.",
    ),
}


def notes_on(
    reports: Reports, since: int = 0, estimated: int = 0, believed: bool = True
) -> list[str]:
    """The notes on what was found from the place ``since`` on.

    Those that are only about the estimates begin at the place ``estimated``. Without
    ``believed``, no draws believe the last counts that were set aside.
    """
    notes = []
    for kind, (_, text) in _KINDS.items():
        first = estimated if kind in ("silence", "totals", "corrected") else since
        if (days := _seen(reports, kind, first)).any():
            notes.append(text.format(**_details(reports, kind, days)))
    return notes if believed else [note.replace(_DOUBT, "They were set aside.") for note in notes]


def names_of(reports: Reports) -> list[str]:
    """A few words on each finding that would mislead an estimator which knew nothing of it."""
    dates = reports.series.dates
    return [
        f"{name} ({(period if kind in ('batched', 'rhythm') else stretches)(dates, days)})"
        for kind, (name, _) in _KINDS.items()
        if name and (days := _seen(reports, kind, 0)).any()
    ]


def _seen(reports: Reports, kind: str, since: int) -> np.ndarray:
    return (np.arange(len(reports.series)) >= since) & reports.seen(kind)


def stretches(dates: pd.Index, days: np.ndarray, most: int = 4) -> str:
    """The runs of these days, for a message."""
    ends = (dict.fromkeys(calendar.label(dates[end]) for end in run) for run in runs_of(days))
    return checks.listed((" to ".join(pair) for pair in ends), most)


def period(dates: pd.Index, days: np.ndarray) -> str:
    """A few runs of days one by one, and many by their first and last day."""
    if len(runs_of(days)) <= 3 and days.sum() < 20:
        return stretches(dates, days)
    return " to ".join(calendar.label(day) for day in dates[days][[0, -1]])


def _details(reports: Reports, kind: str, days: np.ndarray) -> dict[str, str]:
    dates = reports.series.dates
    details = {
        "dates": stretches(dates, days, 8 if kind == "backlog" else 4),
        "each": calendar.labels(dates[days]),
        "period": period(dates, days),
        "days": checks.counted(days.sum(), "day"),
        "zeros": checks.counted(days.sum(), "zero"),
        "negatives": checks.counted((reports.published.cases[days] < 0).sum(), "negative count"),
        "first": calendar.label(dates[(reports.published.cases > 0).argmax()]),
        "last": calendar.label(dates[max(int(days.argmax()) - 1, 0)]),
    }
    if kind == "batched":
        details["habit"] = _habit(dates, days)
    if kind == "rhythm":
        names = np.array(calendar.weekday_names(dates))[calendar.weekdays(dates)][-7:]
        week = reports.share[-7:]
        low, high = (f"{week[day]:.2f} ({names[day]})" for day in (week.argmin(), week.argmax()))
        details["swing"] = f"{low} to {high} of the mean"
    return details


def _habit(dates: pd.Index, days: np.ndarray) -> str:
    """How the publisher reports, from the days that it skips."""
    runs = np.array(runs_of(days))
    if len(runs) < 3:
        return "have gaps"
    if np.mean(runs[:, 1] - runs[:, 0] == 5) >= 0.6:
        return "come weekly"
    weekdays = np.bincount(calendar.weekdays(dates)[days], minlength=7)
    if (usual := weekdays > 0.6 * len(runs)).any() and weekdays[usual].sum() >= 0.7 * days.sum():
        return "skip " + ", ".join(np.array(calendar.weekday_names(dates))[usual])
    return "come at irregular intervals"
