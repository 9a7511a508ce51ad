"""A line list as counts by day of onset, split by what is known of who infected whom."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.line_list import LineList
from bayesrt.distributions import moments
from bayesrt.errors import InputError, TooFewDataError

_MOST_DAYS = 4000
# A case has no source in the list where the generation time gives all earlier cases together less
# weight than this, which is about that of its last day.
_LEAST_WEIGHT = 1e-5
_LONG_GAP = 0.99  # a quantile of the generation time
# The traced intervals disagree with the generation time if their mean is off by both of these.
_MOST_ERRORS, _MOST_SHARE = 3, 0.2


@dataclass(frozen=True, eq=False)
class Onsets:
    """The counts of each day from the first onset to ``as_of``.

    Attributes
    ----------
    table : DataFrame
        By day number, the ``cases``, of which some are ``introduced`` (imported, or with no source
        in the list), ``untraced`` (of an unknown infector) or ``guessed`` (their date); and the
        ``traced`` offspring of that day's cases.
    offspring, infector_days : ndarray
        How many each known infector is known to have infected, and its row of the table.
    """

    table: pd.DataFrame
    offspring: np.ndarray
    infector_days: np.ndarray
    notes: list[str]


def to_onsets(cases: LineList, as_of: int, weights: np.ndarray, delay: np.ndarray) -> Onsets:
    """From the daily weights, from lag 0, of the generation time and of the delay to report."""
    notes: list[str] = []
    days = _likely_days(cases, as_of, moments(weights)[0], moments(delay)[0], notes)
    kept = ~np.isnan(days)
    first = int(days[kept].min())
    if as_of - first >= _MOST_DAYS:
        raise InputError(
            f"The first case is {as_of - first:,} days before as_of, and an outbreak may last "
            f"{_MOST_DAYS:,} at most. Check both dates."
        )

    def by_day(rows: np.ndarray) -> np.ndarray:
        return np.bincount(days[rows].astype(int) - first, minlength=as_of - first + 1)

    linked = (cases.infectors >= 0) & kept[cases.infectors]
    counts, unknown = by_day(kept), by_day(kept & ~linked & ~cases.imported)
    has_source = np.convolve(counts, weights)[: len(counts)] > _LEAST_WEIGHT
    columns = {
        "cases": counts,
        "introduced": by_day(kept & cases.imported) + unknown * ~has_source,
        "untraced": unknown * has_source,
        "guessed": by_day(kept & np.isnan(cases.days)),
        "traced": by_day(cases.infectors[linked]),
    }
    table = pd.DataFrame(columns, first + np.arange(len(counts)))
    notes += _on_sources(table, unknown, weights, cases.dated)
    notes += _on_intervals(cases, as_of, weights)
    infectors, offspring = np.unique(cases.infectors[linked], return_counts=True)
    return Onsets(table, offspring, days[infectors].astype(int) - first, notes)


def _likely_days(
    cases: LineList, as_of: int, generation: float, delay: float, notes: list[str]
) -> np.ndarray:
    """A case without a date still counts: leaving it out would lower R and hasten the end."""
    days = cases.days.copy()

    def fill(guesses: np.ndarray, how: str) -> None:
        if (rows := np.isnan(days) & ~np.isnan(guesses)).any():
            days[rows] = np.minimum(np.round(guesses[rows]), as_of)
            notes.append(f"Put {checks.counted(rows.sum(), 'case')} with no date {how}.")

    before = f"{checks.counted(round(delay), 'day')} before" if round(delay) else "on the day of"
    fill(cases.reported - delay, f"{before} their report")
    linked = cases.infectors >= 0
    infectees = pd.Series(days[linked]).groupby(cases.infectors[linked]).mean()
    fill(
        np.where(linked, days[cases.infectors], np.nan) + generation,
        "one generation after their infector",
    )
    fill(
        infectees.reindex(range(len(days))).to_numpy() - generation,
        "one generation before those whom they infected",
    )
    if np.isnan(days).all():
        raise TooFewDataError("No case has a date. Check the column of dates (--date-column).")
    if len(lost := cases.ids[np.isnan(days)]):
        notes.append(
            f"Left out {checks.counted(len(lost), 'case')} with no date and nothing to tell it by "
            f"({checks.listed(lost, 5)}). If any is recent, R is too low and the end too early."
        )
    return days


def _on_sources(
    table: pd.DataFrame, unknown: np.ndarray, weights: np.ndarray, dated: bool
) -> list[str]:
    """On the local cases, after the first day, that the earlier ones can hardly have infected."""
    onsets = np.flatnonzero(table["cases"])
    late = np.diff(onsets) > np.searchsorted(weights.cumsum(), _LONG_GAP)
    introduced = table["untraced"].to_numpy()[onsets[1:]] == 0
    notes = []
    for rows, problem in (
        (introduced, "can have been infected by no earlier one, and count as new introductions"),
        (late & ~introduced, "came later after all others than 99% of generation times"),
    ):
        if len(days := table.index[onsets[1:][rows & (unknown[onsets[1:]] > 0)]]):
            notes.append(
                f"The cases of {calendar.labels(calendar.from_numbers(days, dated), 4)} {problem}. "
                "If cases are being missed, give their share (missed)."
            )
    return notes


def _on_intervals(cases: LineList, as_of: int, weights: np.ndarray) -> list[str]:
    """The fit counts the traced cases and does not time them, so their intervals are a check."""
    starts = np.where(cases.infectors >= 0, cases.days[cases.infectors], np.nan)
    paired = ~np.isnan(cases.days - starts)
    lags = np.arange(len(weights))
    chances = weights * (lags <= as_of - starts[paired, None])
    possible = chances.any(axis=1)
    if not possible.any():
        return []
    chances = chances[possible] / chances[possible].sum(axis=1, keepdims=True)
    seen, means = (cases.days - starts)[paired][possible].mean(), chances @ lags
    error = np.sqrt(max((chances @ lags**2 - means**2).mean(), 0) / len(means))
    if abs(seen - means.mean()) <= max(_MOST_ERRORS * error, _MOST_SHARE * means.mean()):
        return []
    return [
        f"THE GENERATION TIME DOES NOT FIT: traced cases fell ill {seen:.1f} days after their "
        f"infectors on average, and it implies {means.mean():.1f}. Fit one with fit_delay."
    ]
