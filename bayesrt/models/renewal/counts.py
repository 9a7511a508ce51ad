"""One series of counts as the programs observe it: its reports, its delay and its weekdays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bayesrt.data import calendar
from bayesrt.data.series import CaseSeries, Completeness
from bayesrt.models.renewal.uncertain import main_slopes


@dataclass(frozen=True, eq=False)
class Counted:
    """``series`` holds the local cases only, on the days of the epidemic's data.

    ``completeness`` tells how much of each day's reports is in. ``rhythm`` multiplies the weekday
    effect on each day of the series and the forecast.
    """

    series: CaseSeries
    delay: np.ndarray
    completeness: Completeness
    weekday: bool
    rhythm: np.ndarray

    @property
    def days(self) -> int:
        return len(self.series)

    @property
    def counts(self) -> np.ndarray:
        return self.series.cases[self.series.reported]

    @property
    def spans(self) -> np.ndarray:
        return self.series.days[self.series.reported].astype(int)

    @cached_property
    def reporting(self) -> sparse.csr_array:
        """Sums the days of each report, as far as they are complete, and with the rhythm."""
        sums = _period_sums(np.flatnonzero(self.series.reported), self.spans, self.days)
        return sparse.csr_array(sums * (self.completeness.share * self.rhythm[: self.days]))

    @cached_property
    def share_slopes(self) -> np.ndarray:
        """How each of the program's ``share_scores`` moves the log of each report's share."""
        shares = self.reporting.sum(axis=1)
        slopes = self.reporting @ self.completeness.slopes / shares[:, None]
        return main_slopes(slopes, self.counts + shares)

    @cached_property
    def contrasts(self) -> np.ndarray:
        """Each weekday's orthonormal contrasts; no columns without a weekday pattern.

        A weekday on which reports seldom end cannot be told from the next, and shares its effect.
        """
        ends = np.bincount(calendar.weekdays(self.series.dates[self.series.reported]), minlength=7)
        own = np.flatnonzero(ends > 0.2 * ends.max())
        if not self.weekday or np.quantile(self.spans, 0.25) >= 7:
            own = own[:1]
        groups = np.eye(len(own))[np.searchsorted(own, np.arange(7)) % len(own)]
        return np.linalg.qr(np.c_[np.ones(7), groups[:, 1:]])[0][:, 1:]


def period_of(series: CaseSeries) -> int:
    """The days in a forecast count: one, or the usual length of the latest totals."""
    spans = series.days[series.reported][-7:]
    return 1 if (spans == 1).any() else int(np.quantile(spans, 0.5, method="lower"))


def reports_data(
    reporting: sparse.csr_array, counts: np.ndarray, slopes: np.ndarray
) -> dict[str, Any]:
    """What ``blocks/reports_data.stan`` declares, but for the spans."""
    spans = np.diff(reporting.indptr)
    filled = np.arange(spans.max(initial=1)) < spans[:, None]
    weights, places = np.zeros(filled.shape), np.ones(filled.shape, np.int32)
    weights[filled], places[filled] = reporting.data, reporting.indices + 1
    return {
        "n_reports": len(spans),
        "report_width": filled.shape[1],
        "report_weights": weights,
        "report_places": places.ravel("F"),
        "n_share_scores": slopes.shape[1],
        "share_slopes": slopes,
        "counts": counts,
    }


def _period_sums(ends: np.ndarray, spans: np.ndarray, days: int) -> sparse.csr_array:
    """Sums ``days`` daily values over the periods that end on ``ends``."""
    columns = np.concatenate(
        [np.arange(end + 1 - span, end + 1) for end, span in zip(ends, spans, strict=True)]
    )
    return sparse.csr_array(
        (np.ones(len(columns)), columns, np.r_[0, np.cumsum(spans)]), (len(ends), days)
    )
