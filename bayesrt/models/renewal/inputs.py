"""From the user's series and distributions to what the renewal model can take."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesrt.data import calendar
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.series import CaseSeries
from bayesrt.errors import InputError, TooFewDataError

MIN_REPORTS = 5
MOST_DAYS = 4000
AS_RATES = (
    'Fit proportions, rates and averages as Signal(values, kind="rate") (--kind rate), with the '
    "renewal model."
)


def require_counts(series: CaseSeries) -> None:
    """Refuse rates and averages that were given as counts."""
    cases = series.cases - series.imported
    if series.unit is None and (fractions := np.abs(cases - np.round(cases)) > 1e-6).any():
        raise InputError(
            f"{series.name} has {cases[fractions][0]:g} cases on "
            f"{calendar.label(series.dates[fractions][0])}, which is not a whole number. "
            + AS_RATES
        )


def local_counts(reports: Reports) -> CaseSeries:
    """The local cases of each report, on the days from the first report to the last estimate."""
    series = reports.series
    if series.unit is None:
        series = replace(series, cases=np.round(series.cases - series.imported))
    series.require_cases()
    local = series.part(reports.starts[0], reports.last_day)
    if (count := int(local.reported.sum())) < MIN_REPORTS:
        raise TooFewDataError(
            f"{series.name} has too few days: {count} with a count, and the model needs "
            f"{MIN_REPORTS}. Give a longer period."
        )
    if len(local) > MOST_DAYS:
        raise InputError(
            f"{series.name} spans {len(local):,} days, and the renewal model takes {MOST_DAYS:,} "
            "at most. Choose a period with start and end (--start, --end)."
        )
    return local


def rhythm_drift(reports: Reports, horizon: int) -> np.ndarray:
    """Each day's share over its weekday's usual one, which the model fits; forecast included."""
    last = reports.last_day
    share = reports.share[reports.starts[0] : last + 1]
    share = np.append(share, reports.share_after(last, horizon))
    weekdays = np.arange(len(share)) % 7
    known = slice(len(share) - horizon)
    totals, days = (np.bincount(weekdays[known], v, 7) for v in (share[known], None))
    return share / np.divide(totals, days, out=np.ones(7), where=days > 0)[weekdays]


def coverage_on(series: CaseSeries, before: int, after: int) -> np.ndarray:
    """Each day's, with so many days before and after. The last week's goes on."""
    if series.coverage is None:
        return np.ones(before + len(series) + after)
    own = series.coverage
    return np.r_[np.full(before, own[0]), own, np.resize(own[-7:], after)]


def passed(delay: np.ndarray, share: float) -> int:
    """The days by which this share of such delays has passed."""
    return int(np.searchsorted(np.cumsum(delay), share))


def share_arrived(weights: np.ndarray, days: int) -> np.ndarray:
    """For each of the last ``days`` days, the chance that such a delay has passed by the last."""
    return np.cumsum(np.pad(weights, (0, days)))[:days][::-1].clip(max=1)


def share_shown(shares: np.ndarray, delay: np.ndarray) -> np.ndarray:
    """The share of each day's infections that is in the data, from that of each day's reports."""
    return np.correlate(np.pad(shares, (0, len(delay) - 1)), delay)
