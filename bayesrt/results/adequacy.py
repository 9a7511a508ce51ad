"""Whether a fit reproduces its data, which convergence does not show."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from bayesrt.data.reporting import rhythm
from bayesrt.data.reporting.notes import period, stretches
from bayesrt.data.reporting.reports import Reports, runs_of

WINDOWS = (14, 28)  # days
# A misfit needs a gap of this share of the smaller total, or one that amounts to this much in R_t
# if that is more.
MOST_GAP = 0.2
_SIGNIFICANCE = 1e-3
# The cap on Student's t quantile, which for a few reports is so high that no gap would count.
_MOST_QUANTILE = 6
# A stretch is judged only if it has this many cases, or a fifth of all the cases if that is fewer.
_LEAST_CASES = 100
_MOST_SWING = 0.1  # the sd of a weekly pattern that is left in the residuals


@dataclass(frozen=True, eq=False)
class Expectation:
    """What a fit says of each day of its reports; NaN on the days that it does not estimate.

    Attributes
    ----------
    cases : ndarray
        The expected count, imported cases included.
    pressure : ndarray
        The count that an R_t of 1 would give, for a model whose noise is on that scale; else 0.
    variance : ndarray
        Of the count, by the model's own noise.
    pattern : ndarray
        The day-of-week factor in ``cases``.
    """

    cases: np.ndarray
    pressure: np.ndarray
    variance: np.ndarray
    pattern: np.ndarray


def fit_check(reports: Reports, expected: Expectation, name: str = "cases") -> dict[str, Any]:
    """What a result records: each way in which the reports differ from the fit, with its dates."""
    weekly = _weekdays(reports, expected, name)
    return {"misfits": [*_totals(reports, expected, name), *weekly], "weekday_misfit": bool(weekly)}


def _totals(reports: Reports, expected: Expectation, name: str) -> list[str]:
    """Stretches of weeks whose total is far from the fit, beyond random variation."""
    fitted = reports.totals(expected.cases)
    inside = np.isfinite(fitted)
    counts = np.maximum(reports.series.cases[reports.ends], 0)[inside]
    starts, ends, fitted = reports.starts[inside], reports.ends[inside], fitted[inside]
    pressure, variance = (reports.totals(v)[inside] for v in (expected.pressure, expected.variance))
    gaps = counts - fitted
    # The local noise is estimated from the differences between successive residuals, which a
    # lasting bias does not inflate.
    scatter = np.r_[0, np.diff(gaps) ** 2 / 2]
    sums = np.cumsum(np.c_[np.zeros(5), [counts, fitted, pressure, variance, scatter]], axis=1)
    least = min(_LEAST_CASES * reports.unit, counts.sum() / 5)
    missed = np.zeros((2, len(reports.series)), bool)
    for days in WINDOWS if len(ends) else ():
        # The last stretch is the one nearest in length, which may be half a report short.
        left = ends[-1] + 1 - starts + (ends + 1 - starts) / 2
        first = np.flatnonzero((left > days) | (starts == starts[0]))
        stop = np.minimum(np.searchsorted(ends, starts[first] + days - 1) + 1, len(ends))
        seen, due, steady, modelled, local = sums[:, stop] - sums[:, first]
        size = stop - first
        local = np.maximum(local - scatter[first], 0) * size / np.maximum(size - 1, 1)
        # Neighbouring differences overlap, which leaves two thirds of their degrees of freedom.
        quantile = -special.stdtrit(np.maximum(size * 2 / 3, 1), _SIGNIFICANCE / 2)
        local *= np.minimum(quantile, _MOST_QUANTILE) ** 2
        allowed = special.ndtri(_SIGNIFICANCE / 2) ** 2
        noise = np.where(size >= 4, np.minimum(local, allowed * modelled), allowed * modelled)
        noise = np.maximum(noise, allowed * reports.unit * np.maximum(due, seen))
        gap = seen - due
        bad = (np.abs(gap) > MOST_GAP * np.maximum(steady, np.minimum(seen, due))) & (
            gap**2 > noise
        )
        bad &= np.maximum(seen, due) >= least
        for row in np.flatnonzero(bad):
            missed[int(gap[row] > 0), starts[first[row]] : ends[stop[row] - 1] + 1] = True
    dates, problems = reports.series.dates, []
    for days_missed, word in zip(missed, ("more", "fewer"), strict=True):
        if days_missed.any():
            totals = [
                (counts[rows].sum(), fitted[rows].sum(), (ends + 1 - starts)[rows].sum())
                for rows in ((ends >= a) & (ends <= b) for a, b in runs_of(days_missed))
            ]
            seen, due, length = np.sum(totals, axis=0)
            what, sizes = f"{word} {name} than were", f"{due:,.0f} against {seen:,.0f}"
            if unit := reports.series.unit:
                what = f"{'higher' if word == 'more' else 'lower'} values of {name} than were"
                sizes = f"{due * unit / length:.4g} against {seen * unit / length:.4g} on average"
            problems.append(
                f"R_t implies {what} reported in {stretches(dates, days_missed)} ({sizes})"
            )
    return problems


def _weekdays(reports: Reports, expected: Expectation, name: str) -> list[str]:
    """A weekly pattern that the model does not know of, and so takes for noise or for R_t."""
    known = np.isfinite(expected.cases)
    if "rhythm" in reports.findings or known.sum() < 21:
        return []
    shown = reports.without(runs_of(~known))
    if not len(shown.ends):
        return []
    pattern = np.where(known, np.maximum(expected.pattern, 0.05), 1)
    left = rhythm.with_rhythm(replace(shown, complete=shown.complete * pattern))
    days = known & left.seen("rhythm")
    if not days.any() or left.share[days].std() < _MOST_SWING:
        return []
    whose = "" if name == "cases" else f" of {name}"
    return [
        f"the residuals{whose} follow the day of the week in {period(reports.series.dates, days)}"
    ]
