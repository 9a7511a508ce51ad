"""Which dates the releases have covered. One that they have not is unknown, and no count of 0.

Ages and delays are in steps of the counts' period, which are cut so that one ends on ``as_of``.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.arrivals.additions import Additions

# The publisher's schedule is judged from the releases of the last so many days.
_RECENT = 26 * 7
# A first count that is expected to be this large cannot be zero through random variation.
_MANY = 20
_STRAY = 0.01  # the share of cases that may come before the usual first publication
# If this many cases were due on the dates after the file's last, the file was cut off. Even if
# incidence had halved, the probability of seeing none of them would be 1 in 400.
_CUT_OFF = 12
_DOUBTFUL = 5


def delays_of(known: Additions) -> np.ndarray:
    """Each entry's delay."""
    ages = (known.as_of - known.days) // known.period
    return np.maximum(ages - (known.as_of - known.reported) // known.period, 0)


def lists_unchanged(known: Additions) -> bool:
    """Whether most releases have rows that add nothing, so that a day without rows had none."""
    releases, idle = np.unique(known.reported), np.unique(known.reported[known.cases == 0])
    return 2 * len(idle) >= max(len(releases) - 1, 1)


def second_look(known: Additions, age: int) -> int:
    """The delay by which every date has been in two releases, the least that shows a revision."""
    gaps = np.diff(np.unique((known.reported - known.as_of - 1) // known.period))
    gap = int(np.median(gaps[-8:])) if age or lists_unchanged(known) else 1
    return age + 2 * gap - 1


def first_age(known: Additions) -> int:
    """How old a date is when it is first published; 0 where cases merely trickle in."""
    if not len(counted := known.days[known.cases > 0]):
        return 0
    age = max(_age_of_newest_rows(known), _age_of_most_cases(known))
    return int(min(age, (known.as_of - counted.max()) // known.period))


def _age_of_newest_rows(known: Additions) -> int:
    """That of each release's newest date, where most agree.

    Releases that list unchanged counts say what they cover. Others can agree by chance: daily ones
    easily, and weekly ones unless none was ever sooner.
    """
    newest = pd.Series(delays_of(known)).groupby(known.reported).min()
    recent = newest[newest.index > newest.index.max() - _RECENT]
    usual = int(recent.mode().min())
    if 2 * (recent == usual).sum() <= len(recent):
        return 0
    if lists_unchanged(known):
        return usual if (recent < usual).mean() < 0.25 else 0
    return usual if known.period > 1 and usual == newest.min() else 0


def _age_of_most_cases(known: Additions) -> int:
    """The commonest delay, if next to nothing comes sooner."""
    timed = (known.cases > 0) & (known.reported > known.reported.min())
    cases = np.bincount(delays_of(known)[timed], known.cases[timed], 1)
    usual = int(cases.argmax())
    return usual if cases[usual] >= _MANY and cases[:usual].sum() <= _STRAY * cases[usual] else 0


def first_delays(known: Additions, days: np.ndarray, age: int) -> np.ndarray:
    """The delay at which each of these dates was first published; infinite if it has not been.

    That is the usual ``age``, unless the date was absent where a large count was due at once.
    """
    rows = pd.DataFrame({"day": known.days, "delay": delays_of(known), "cases": known.cases})
    firsts = rows.groupby(["day", "delay"])["cases"].sum().reset_index("delay")
    firsts = firsts[~firsts.index.duplicated()].reindex(days)
    if 2 * firsts["cases"].sum() < known.cases.sum():
        return np.full(len(days), float(age))
    least = firsts["cases"].rolling(7 if known.period == 1 else 2).min().fillna(0)
    due = least.where(firsts["cases"].notna()).ffill().shift() >= _MANY
    return np.where(due, firsts["delay"].fillna(np.inf).clip(lower=age), age)


def _missed_cases(known: Additions) -> float:
    """What the week after the last date would have had by now, had the level held."""
    last, latest = known.days.max(), known.reported.max()
    return float(known.cases[(known.days > last - 7) & (known.reported <= latest - 7)].sum())


def end_of_file(everyone: Additions) -> int | None:
    """The last date of all regions together, if they were cut off there. Small ones cannot tell."""
    last, age = int(everyone.days.max()), first_age(everyone)
    overdue = everyone.as_of - age * everyone.period - last >= max(2 * everyone.period - 1, 1)
    return last if overdue and _missed_cases(everyone) >= _CUT_OFF else None


def last_day(known: Additions, age: int, notes: list[str]) -> int:
    """The newest date that is due, unless the file was cut off earlier while its reports go on."""
    last, due = int(known.days.max()), known.as_of - age * known.period
    if known.end is not None and known.end < due:
        due = known.end
        notes.append(
            f"No date after {known.label(due)} was read, so the counts end there. To look from an "
            "earlier day, give as_of (--as-of)."
        )
    if due - last < known.period or _lacks_one_week(known, due, age):
        return due
    missed = _missed_cases(known)
    stop = f"The dates stop at {known.label(last)}, though reports go on to "
    stop += known.label(known.reported.max())
    if missed >= _CUT_OFF:
        notes.append(
            f"{stop}, so the counts end there. To look from an earlier day, give as_of (--as-of)."
        )
        return last
    if missed >= _DOUBTFUL:
        notes.append(
            f"{stop}. Later dates were taken to have no cases so far, where about "
            f"{checks.counted(missed, 'case')} would have been usual. If the file leaves them out, "
            "read it with end (--end)."
        )
    return due


def _lacks_one_week(known: Additions, due: int, age: int) -> bool:
    """Whether the latest weekly release has only left out its newest week."""
    last = known.days.max()
    if known.period == 1 or due - last >= 14:
        return False
    return bool(np.isinf(first_delays(known, np.arange(known.days.min(), last + 8, 7), age)[-1]))
