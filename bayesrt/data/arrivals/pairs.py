"""What each case's two dates say of its delay, and how long a delay could have been seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.arrivals.additions import Additions
from bayesrt.errors import InputError, TooFewDataError

LEAST_CASES = 5
# The limit on the size of the growth rate, per day.
_MOST_GROWTH = 0.3


@dataclass(frozen=True, eq=False)
class Pairs:
    """A row for each kind of case. Delays count from the last day of the cases' ``period``.

    Attributes
    ----------
    table : DataFrame
        ``delay`` to the report; ``limit``, the longest that could be in the data; ``growth``, per
        day within the period; ``first``, whether it may have been reported at any earlier time;
        ``early``, whether its date precedes the first release; and ``cases``.
    release_days : int
        The days that each report covers.
    """

    table: pd.DataFrame
    period: int
    release_days: int
    notes: tuple[str, ...]


def to_pairs(known: Additions, max_delay: int) -> Pairs:
    """From the reports up to their ``as_of``, with a note on whatever is left out."""
    notes: list[str] = []
    if known.undated:
        cases = checks.counted(known.undated.cases.sum(), "case")
        notes.append(f"Left out {cases} with no date, which show no delay.")
        if rise := known.rising_share():
            notes.append(
                f"{rise} So later reports are missed more often, and the delay is too short."
            )
    releases = np.unique(known.reported)
    least = 4 if known.period == 1 else 2  # releases, to show that they come weekly
    step = 7 if len(releases) >= least and not (np.diff(releases) % 7).any() else 1
    frame = pd.DataFrame({"delay": known.reported - known.days, "cases": _net(known, notes)})
    frame["first"], frame["early"] = known.reported == releases[0], known.days < releases[0]
    limits = np.minimum(known.as_of - known.days, max_delay)
    frame["limit"] = limits - (known.days + limits - releases[0]) % step
    late = (frame["delay"] > frame["limit"]) & ~frame["first"]
    if cases := frame["cases"][late].sum():
        notes.append(
            f"Left out {checks.counted(cases, 'case')} with a delay of over {max_delay} days. The "
            "fit allows for that cut."
        )
    frame["growth"] = _growth(known) if known.period > 1 else 0.0
    # Cases in the first release only show that their delay was no longer than their age. That says
    # nothing if no longer delay could have been seen yet, so those are left out.
    kept = (frame["cases"] > 0) & (frame["delay"] < frame["limit"] + ~frame["first"])
    kept &= frame["limit"] > -known.period
    if (cases := frame["cases"][kept & ~frame["first"]].sum()) < LEAST_CASES:
        raise TooFewDataError(
            f"{known.name} has {checks.counted(cases, 'case')} reported after the first day of "
            f"reports, and a delay needs {LEAST_CASES}. Check the dates, or give a later as_of."
        )
    if known.period == 1 and not frame["delay"][kept].any():
        raise InputError(
            f"{known.name} has every case reported on its own date, so there is no delay to fit. "
            "Check the columns of dates."
        )
    table = frame[kept].groupby(["delay", "limit", "growth", "first", "early"])["cases"].sum()
    return Pairs(table.reset_index(), known.period, step, tuple(notes))


def _net(known: Additions, notes: list[str]) -> np.ndarray:
    """The additions that stood. A correction takes back the latest ones of its date."""
    if not (taken := -known.cases[known.cases < 0].sum()):
        return known.cases
    notes.append(
        f"Corrections took back {checks.counted(taken, 'case')}, which were taken to be the "
        "latest reported of their dates."
    )
    order = np.lexsort([known.reported, known.days])
    days = pd.Series(known.days[order], order)
    totals = pd.Series(known.cases[order], order).groupby(days).cumsum()
    stood = totals.iloc[::-1].groupby(days).cummin().iloc[::-1].clip(lower=0)
    return (stood - stood.groupby(days).shift(fill_value=0)).sort_index().to_numpy()


def _growth(known: Additions) -> np.ndarray:
    """Each entry's growth a day. A week is compared with the one before, at the same age."""
    weeks = (known.days - known.days.min()) // known.period
    totals = np.bincount(weeks, known.cases).clip(0)
    as_young = known.cases * (known.reported <= known.as_of - known.period)
    before = np.bincount(weeks, as_young).clip(0)
    if len(totals) < 2:
        return np.zeros(len(weeks))
    rates = np.pad(np.log((totals[1:] + 2) / (before[:-1] + 2)) / known.period, 1, "edge")
    return ((rates[:-1] + rates[1:]) / 2).clip(-_MOST_GROWTH, _MOST_GROWTH).round(2)[weeks]
