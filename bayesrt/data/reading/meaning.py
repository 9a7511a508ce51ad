"""What a file's numbers mean: new cases or running totals, and the days that each one covers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bayesrt.data import calendar
from bayesrt.data.reading import vocabulary
from bayesrt.errors import InputError


@dataclass(frozen=True, eq=False)
class Reports:
    """One region's counts in order of date. ``spans`` are the days that each covers, once known."""

    numbers: np.ndarray
    cases: np.ndarray
    imported: np.ndarray
    spans: np.ndarray

    def take(self, rows: np.ndarray) -> Reports:
        """Only these reports."""
        return Reports(self.numbers[rows], self.cases[rows], self.imported[rows], self.spans[rows])


def are_running_totals(regions: list[Reports], header: str, ask: bool, notes: list[str]) -> bool:
    """From the header and the shape together. A rising series alone is not proof."""
    known = [region.cases[~np.isnan(region.cases)] for region in regions]
    steps = np.concatenate([np.diff(values) for values in known])
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    words = vocabulary.words(header)
    if words & vocabulary.CUMULATIVE:
        if falls > 1 + 0.3 * rises:
            raise InputError(
                f"{header!r} is named like running totals, but it falls {falls:,} times. Give "
                "--cumulative or --incident."
            )
        return True
    if words & vocabulary.NEW:
        return False
    # New cases fall on about half of the days; totals only when they are corrected.
    held = sum(int((values[:-1] > 0).sum()) for values in known)
    if words & vocabulary.TOTAL and rises >= max(falls, 1) and falls <= 0.1 * held:
        return True
    if rises < max(2, 4 * falls) or falls > 0.05 * held or held < 5:
        return False
    if ask and held >= 14 and not all(map(_is_exponential, known)):
        raise InputError(
            f"The counts rise {rises:,} times and fall {falls:,} times, so they may be running "
            "totals. Give --cumulative if they are, or --incident if they are new cases."
        )
    notes.append(
        "The counts hardly ever fall, and were read as new cases. If they are running totals, "
        "give --cumulative."
    )
    return False


def _is_exponential(values: np.ndarray) -> bool:
    """Steady growth has the same rate, and so the same R_t, under either reading."""
    if len(values) < 3 or values.min() <= 0:
        return False
    days = np.arange(len(values))
    line = np.exp(
        np.polyval(np.polyfit(days, np.log(values), 1, w=np.sqrt(values / values.max())), days)
    )
    return bool((np.abs(values - line) <= 1 + 0.02 * line).all())


def differenced(totals: Reports, missing: str) -> tuple[Reports, float]:
    """New cases, each covering the days since the total before, and the first total."""
    known = totals.take(~np.isnan(totals.cases))
    gaps = np.diff(known.numbers)
    step = int(np.median(gaps[:7])) if len(gaps) else 1
    spans = np.append(step, np.minimum(gaps, step) if missing == "zero" else gaps)
    cases, imported = (
        np.diff(known.cases, prepend=0),
        np.diff(np.nan_to_num(known.imported), prepend=0),
    )
    # The first total is one period's cases only if the outbreak begins with the file.
    if cases[0] > cases[1:8].max(initial=0):
        cases[0] = np.nan
    return Reports(known.numbers, cases, imported, spans), float(known.cases[0])


def with_spans(reports: Reports, period: str, missing: str) -> Reports:
    """New cases with the days that each covers, told from the spacing of the dates."""
    numbers = reports.numbers
    if period == "month":
        ends = numbers.astype("datetime64[D]")
        return replace(reports, spans=(ends - ends.astype("datetime64[M]")).astype(int) + 1)
    reported = ~np.isnan(reports.cases)
    spans = np.full(len(numbers), 7) if period == "week" else _spacing(np.diff(numbers), missing)
    if missing == "next":
        first, reports = spans[reported.argmax()], reports.take(reported)
        return replace(reports, spans=np.append(first, np.diff(reports.numbers)))
    if missing == "missing" and (spans == 1).all():
        # Weekly totals, perhaps after a daily stretch, with the days between absent or empty.
        spans[np.flatnonzero(reported)[_in_weekly_run(np.diff(numbers[reported]))]] = 7
    return replace(reports, spans=spans)


def _spacing(gaps: np.ndarray, missing: str) -> np.ndarray:
    if not len(gaps) or np.mean(gaps == 1) >= 0.5:
        return np.ones(len(gaps) + 1, int)
    usual = (
        7 if np.gcd.reduce(gaps) == gaps.min() == 7 else int(np.quantile(gaps, 0.5, method="lower"))
    )
    if missing == "zero" and not (usual >= 7 and (gaps % usual == 0).all()):
        return np.ones(len(gaps) + 1, int)
    # Where reports keep to a rhythm, a long gap is an absent report and not a long period.
    rhythm = (gaps % usual == 0).all() or (usual >= 5 and np.mean(np.abs(gaps - usual) <= 3) >= 0.7)
    spans = np.where(rhythm & (gaps > 1.7 * usual), usual, gaps)
    return np.append(1 if gaps[0] == 1 else usual, spans)


def _in_weekly_run(gaps: np.ndarray) -> np.ndarray:
    """Which reports end one of at least three gaps in a row of whole weeks."""
    weekly = np.r_[len(gaps) > 0 and gaps[0] == 7, gaps % 7 == 0, False].astype(int)
    edges = np.flatnonzero(np.diff(weekly, prepend=0))
    inside = np.zeros(len(gaps) + 1, bool)
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        inside[first:stop] = stop - max(first, 1) >= 3
    return inside


def has_valid_spans(reports: Reports) -> bool:
    """Whether a file's own column of days describes periods that do not overlap."""
    known = reports.take(~np.isnan(reports.cases))
    whole = (reports.spans >= 1) & (reports.spans <= 366) & (reports.spans % 1 == 0)
    return bool(whole.all() and (known.spans[1:] <= np.diff(known.numbers)).all())


def completed(reports: Reports) -> Reports:
    """With a row for every period from the first to the last: NaN where there was none."""
    reported = ~np.isnan(reports.cases)
    starts = reports.numbers - reports.spans + 1
    # Drop the empty rows that lie inside a later report's period.
    following = np.minimum.accumulate(np.where(reported, starts, np.inf)[::-1])[::-1]
    kept = reports.take(reported | (reports.numbers < following))
    uncovered = (kept.numbers - kept.spans)[1:] - kept.numbers[:-1]
    ends, spans = [kept.numbers], [kept.spans]
    for row in np.flatnonzero(uncovered > 0):
        step = int(min(kept.spans[row : row + 2].min(), uncovered[row]))
        ends.append(kept.numbers[row] + step * np.arange(1, uncovered[row] // step + 1))
        spans.append(np.full(len(ends[-1]), step))
    numbers = np.concatenate(ends)
    added = len(numbers) - len(kept.numbers)
    cases = np.append(kept.cases, np.full(added, np.nan))
    whole = Reports(
        numbers,
        cases,
        np.append(np.nan_to_num(kept.imported), np.zeros(added)),
        np.concatenate(spans).astype(int),
    )
    return whole.take(np.argsort(numbers, kind="stable")) if added else whole


def check_imported(reports: Reports, dated: bool) -> str | None:
    """What is wrong with the imported cases, if anything."""
    wrong = (reports.imported < 0) | (reports.imported > np.maximum(reports.cases, 0))
    if not wrong.any():
        return None
    days = calendar.labels(calendar.from_numbers(reports.numbers[wrong], dated))
    return (
        f"The imported cases are negative, or exceed all cases, on {days}. The cases must include "
        "the imported ones, unless their column is named 'local'."
    )
