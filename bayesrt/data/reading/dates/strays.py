"""Dates far from the others. One mistyped year would add months without a case."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayesrt.data.reading import limits

_SHORTEST_GAP = 28  # days; a real silence is often shorter
_WRONG_YEAR_GAP = 60


class Stray(NamedTuple):
    """Days beyond a gap. ``wrong`` if no real series would have them."""

    days: np.ndarray
    late: bool
    gap: int
    wrong: bool


def far_from_all(numbers: np.ndarray) -> Stray | None:
    """A day or two that lie years from the rest, or that take the span past its limit."""
    days, rows = _distinct(numbers)
    if len(days) < 2:
        return None
    span, gaps = days[-1] - days[0], np.diff(days)
    cut = int(gaps.argmax()) + 1
    stray = days[:cut] if rows[:cut].sum() < rows[cut:].sum() else days[cut:]
    isolated = len(stray) <= 2 < len(days) - len(stray) and gaps.max() > max(3 * 365, span / 2)
    return (
        Stray(stray, stray[0] > days[0], int(gaps.max()), True)
        if isolated or span > limits.SPAN_DAYS
        else None
    )


def strays(numbers: np.ndarray, line_list: bool) -> Iterator[Stray]:
    """The few days at either end that a gap unlike any other parts from the rest."""
    days, rows = _distinct(numbers)
    most = max(2, rows.sum() * (0.02 if line_list else 0.1))
    early, late = (int((np.cumsum(ordered) <= most).sum()) for ordered in (rows, rows[::-1]))
    gaps = np.diff(days)
    inner = gaps[early : len(gaps) - late]
    if len(inner) < 3:
        return
    wide = np.flatnonzero(gaps >= max(_SHORTEST_GAP, 5 * inner.max())) + 1
    first = wide[wide <= early].max(initial=0)
    stop = wide[wide >= len(days) - late].min(initial=len(days))
    body, step = days[first:stop], float(np.median(inner))
    for stray, cut in ((days[:first], first), (days[stop:], stop)):
        if len(stray):
            gap = int(gaps[cut - 1])
            fits = all(_fits_another_year(day, body, step, line_list) for day in stray)
            yield Stray(stray, cut == stop, gap, fits and gap >= _WRONG_YEAR_GAP)


def _fits_another_year(day: float, body: np.ndarray, step: float, line_list: bool) -> bool:
    """Whether whole years move it among the others; for a count, to a date that lacks one."""
    moved = day + np.round(365.25 * np.delete(np.arange(-20, 21), 20))
    margin = 7 if line_list else max(step + 2, 0.1 * len(body))
    moved = moved[(moved >= body[0] - margin) & (moved <= body[-1] + margin)]
    # Leap days and numbered weeks move a date by a day or so.
    nearby = (moved[:, None] + np.arange(-1, 2)).ravel()
    vacant = [np.abs(body - date).min() >= max(1, step - 2) for date in nearby]
    return bool(len(moved)) if line_list else any(vacant)


def _distinct(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.unique(numbers[~np.isnan(numbers)], return_counts=True)
