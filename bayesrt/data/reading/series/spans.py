"""One region's counts, and the days that each of them covers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Counts:
    """One region's counts in order of date. ``spans`` are the days that each covers, once known."""

    numbers: np.ndarray
    cases: np.ndarray
    imported: np.ndarray
    spans: np.ndarray
    withheld: np.ndarray

    def take(self, rows: np.ndarray) -> Counts:
        """Only these counts."""
        if rows.dtype == bool and rows.all():
            return self
        return Counts(*(values[rows] for values in vars(self).values()))


def with_spans(counts: Counts, period: str, missing: str) -> Counts:
    """New cases with the days that each covers, told from the spacing of the dates."""
    numbers = counts.numbers
    if period == "month":
        ends = numbers.astype("datetime64[D]")
        return replace(counts, spans=(ends - ends.astype("datetime64[M]")).astype(int) + 1)
    reported = ~np.isnan(counts.cases) | counts.withheld
    spans = np.full(len(numbers), 7) if period == "week" else _spacing(np.diff(numbers), missing)
    if missing == "next":
        first, counts = spans[reported.argmax()], counts.take(reported)
        return replace(counts, spans=np.append(first, np.diff(counts.numbers)))
    if missing == "missing" and (spans == 1).all():
        # Weekly totals, perhaps after a daily stretch, with the days between absent or empty.
        spans[np.flatnonzero(reported)[_in_weekly_run(np.diff(numbers[reported]))]] = 7
    return replace(counts, spans=spans)


def _spacing(gaps: np.ndarray, missing: str) -> np.ndarray:
    if not len(gaps) or np.mean(gaps == 1) >= 0.5:
        return np.ones(len(gaps) + 1, int)
    usual = (
        7 if np.gcd.reduce(gaps) == gaps.min() == 7 else int(np.quantile(gaps, 0.5, method="lower"))
    )
    if missing == "zero" and not (usual >= 7 and (gaps % usual == 0).all()):
        return np.ones(len(gaps) + 1, int)
    # Where reports come at regular intervals, a long gap means that a report is missing, and not
    # that the next one covers a longer period.
    rhythm = (gaps % usual == 0).all() or (usual >= 5 and np.mean(np.abs(gaps - usual) <= 3) >= 0.7)
    spans = np.where(rhythm & (gaps > 1.7 * usual), usual, gaps)
    return np.append(1 if gaps[0] == 1 else usual, spans)


def _in_weekly_run(gaps: np.ndarray) -> np.ndarray:
    """Which reports end one of at least three gaps in a row of whole weeks."""
    weekly = np.r_[len(gaps) > 0 and gaps[0] == 7, gaps % 7 == 0, False].astype(int)
    edges = np.flatnonzero(np.diff(weekly, prepend=0)).tolist()
    inside = np.zeros(len(gaps) + 1, bool)
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        inside[first:stop] = stop - max(first, 1) >= 3
    return inside


def has_valid_spans(counts: Counts) -> bool:
    """Whether a file's own column of days describes periods that do not overlap."""
    known = counts.take(~np.isnan(counts.cases))
    whole = (counts.spans >= 1) & (counts.spans <= 366) & (counts.spans % 1 == 0)
    return bool(whole.all() and (known.spans[1:] <= np.diff(known.numbers)).all())


def completed(counts: Counts) -> Counts:
    """With a row for every period from the first to the last: NaN where there was none."""
    reported = ~np.isnan(counts.cases) | counts.withheld
    starts = counts.numbers - counts.spans + 1
    # Drop the empty rows that lie inside a later report's period.
    following = np.minimum.accumulate(np.where(reported, starts, np.inf)[::-1])[::-1]
    kept = counts.take(reported | (counts.numbers < following))
    uncovered = (kept.numbers - kept.spans)[1:] - kept.numbers[:-1]
    ends, spans = [kept.numbers], [kept.spans]
    for row in np.flatnonzero(uncovered > 0):
        step = int(min(kept.spans[row : row + 2].min(), uncovered[row]))
        ends.append(kept.numbers[row] + step * np.arange(1, uncovered[row] // step + 1))
        spans.append(np.full(len(ends[-1]), step))
    numbers = np.concatenate(ends)
    added = len(numbers) - len(kept.numbers)
    cases = np.append(kept.cases, np.full(added, np.nan))
    whole = Counts(
        numbers,
        cases,
        np.append(np.nan_to_num(kept.imported), np.zeros(added)),
        np.concatenate(spans).astype(int),
        np.append(kept.withheld, np.zeros(added, bool)),
    )
    return whole.take(np.argsort(numbers, kind="stable")) if added else whole


def from_first_days(counts: Counts) -> Counts:
    """Counts that were dated by the first days of their periods, dated by the last."""
    spans = np.append(np.minimum(counts.spans[1:], np.diff(counts.numbers)), counts.spans[-1])
    return replace(counts, numbers=counts.numbers + spans - 1, spans=spans)
