"""Counts as the programs observe them: their reports, their completeness and their weekdays."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.data.panel import Stream
from bayesrt.data.reporting.notes import notes_on
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.reporting.rhythm import without_rhythm
from bayesrt.data.reporting.steps import to_reports
from bayesrt.data.series import CaseSeries, Completeness
from bayesrt.errors import InputError
from bayesrt.models.renewal import inputs
from bayesrt.models.renewal.model import Renewal
from bayesrt.models.renewal.observation import testing
from bayesrt.models.renewal.observation.imports import daily_arrivals
from bayesrt.models.renewal.observation.observed import Observed
from bayesrt.models.renewal.uncertain import completeness_of, main_slopes, usual_weights
from bayesrt.priors import RenewalPriors, SignalPriors


def prepared(
    stream: Stream, series: CaseSeries, model: Renewal, plain: bool
) -> tuple[Stream, list[str]]:
    """The stream with what the rules of reporting make of this part of its counts, and notes."""
    signal, notes = stream.signal, list[str]()
    if series.imported.any() and signal.drift:
        raise InputError(
            "Imported cases cannot be used with drift, since the share of them that is seen would "
            "be unknown. Give all the cases as one count."
        )
    inputs.require_counts(series)
    known = series.completeness or completeness_of(signal.truncation or [], len(series))
    treatment = replace(model, weekday=signal.weekday).treatment
    reports, rates = to_reports(series, treatment, True, known.share), None
    if stream.tests is not None and testing.are_constant(stream.tests, series):
        stream, notes = testing.without_tests(stream)
    elif stream.tests is not None:
        # The tests explain a weekly pattern that changes, and the model fits a fixed one.
        reports, rates, notes = testing.with_tests(without_rhythm(reports), stream.tests)
        if series.imported.any():
            notes.append(
                "Imported cases were taken to follow the trend of the tests with the mean of the "
                "elasticity's prior."
            )
    local = replace(inputs.local_counts(reports), completeness=None)
    stream = replace(stream, data=local, reports=reports, test_rates=rates)
    return stream, [*notes_on(reports, believed=plain), *notes]


@dataclass(frozen=True, eq=False, kw_only=True)
class Counted(Observed):
    """``series`` holds the local cases only, and ``completeness`` how much of each day's is in.

    ``rhythm`` multiplies the weekday effect on each day of the series and the forecast, and
    includes any coverage. Rates are here as their effective counts.
    ``test_trend`` is what the tests roughly multiply each day's cases by.
    """

    reports: Reports
    series: CaseSeries
    completeness: Completeness
    rhythm: np.ndarray
    test_trend: np.ndarray | float = 1

    @classmethod
    def of(
        cls, stream: Stream, dates: pd.Index, ahead: int, model: Renewal, pooled: bool
    ) -> Counted:
        """From a `prepared` stream, for a region with these dates and days of forecast."""
        signal, local, reports = stream.signal, stream.data, stream.reports
        assert isinstance(local, CaseSeries) and reports is not None
        before = dates.get_loc(local.dates[0])
        edges = before, len(dates) - before - len(local)
        series = CaseSeries(
            local.region,
            dates,
            np.pad(local.cases, edges, constant_values=np.nan),
            np.pad(local.days, edges, constant_values=1),
            np.pad(local.imported, edges),
            coverage=inputs.coverage_on(local, *edges),
            unit=local.unit,
        )

        if (known := reports.published.completeness) is None:
            known = completeness_of(signal.truncation or [], len(reports.published))
            # One truncation holds for all the regions, and so do its errors.
            known = replace(known, common=known.slopes.shape[1] if pooled else 0)
        shown = reports.starts[0] + np.arange(len(local))
        share = np.pad(reports.complete[shown], edges, constant_values=1)
        slopes = np.pad(known.slopes[shown], (edges, (0, 0)))

        log_tests, test_trend = None, np.ones(len(dates))
        if stream.test_rates is not None:
            every_date = dates.append(calendar.following(dates, ahead))
            log_tests = testing.log_tests(stream.test_rates, every_date)
            elasticity = SignalPriors.in_force(RenewalPriors.load(model.priors))["elasticity"]
            test_trend = np.exp(elasticity["mean"] * log_tests[: len(dates), 0])

        arrivals = None
        if local.imported.any():
            weekly = signal.weekday is not False and model.reporting == "auto"
            arrivals = np.pad(daily_arrivals(reports, weekly), edges, "mean", stat_length=7)
            arrivals = series.at_full_coverage(arrivals) / test_trend

        rhythm = inputs.rhythm_drift(reports, edges[1] + ahead)
        rhythm = np.pad(rhythm, (before, 0), constant_values=1)
        return cls(
            signal=signal,
            dates=dates,
            delay=usual_weights(signal.delay or []),
            log_tests=log_tests,
            arrivals=arrivals,
            reports=reports,
            series=series,
            completeness=Completeness(share, slopes, known.common),
            rhythm=rhythm * inputs.coverage_on(local, before, edges[1] + ahead),
            test_trend=test_trend,
        )

    @cached_property
    def ends(self) -> np.ndarray:
        return np.flatnonzero(self.series.reported)

    @property
    def values(self) -> np.ndarray:
        return self.series.cases[self.ends]

    @property
    def spans(self) -> np.ndarray:
        return self.series.days[self.ends].astype(int)

    @property
    def spacing(self) -> float:
        return float(np.quantile(self.spans, 0.25))

    @property
    def period(self) -> int:
        return period_of(self.reports.published)

    @property
    def gap(self) -> int:
        """Last days that were set aside, but may be real, are still its own."""
        last = self.reports.series.dates[self.reports.last_day]
        return self.days - 1 - self.dates.get_loc(last)

    def rough_daily(self) -> np.ndarray:
        daily = self.series.at_full_coverage(self.series.spread(self.series.cases))
        return daily / self.completeness.share.clip(0.1) / self.test_trend

    def rough_fit(self) -> tuple[np.ndarray, np.ndarray]:
        # The variance is that of Poisson noise, and of an overdispersion of about 0.3.
        counts = self.values + 0.5
        return np.log(counts), 1 / (1 / counts + 0.1 / self.spans)

    @property
    def day_weights(self) -> np.ndarray:
        return self.completeness.share * self.rhythm[: self.days]

    @cached_property
    def contrasts(self) -> np.ndarray:
        """A weekday on which reports seldom end cannot be told from the next, so they share one."""
        ends = np.bincount(calendar.weekdays(self.dates[self.ends]), minlength=7)
        own = np.flatnonzero(ends > 0.2 * ends.max())
        no_pattern = self.signal.weekday is not None and not self.signal.weekday
        if no_pattern or self.spacing >= 7:
            own = own[:1]
        groups = np.eye(len(own))[np.searchsorted(own, np.arange(7)) % len(own)]
        return np.linalg.qr(np.c_[np.ones(7), groups[:, 1:]])[0][:, 1:]

    @cached_property
    def error_slopes(self) -> tuple[np.ndarray, np.ndarray]:
        shares = self.sums.sum(axis=1)
        slopes = self.sums @ self.completeness.slopes / shares[:, None]
        common, own = np.split(slopes, [self.completeness.common], axis=1)
        return common, main_slopes(own, self.values + shares)

    @property
    def arrived(self) -> np.ndarray:
        so_far = np.arange(self.days) < self.days - self.gap
        return inputs.share_shown(so_far * self.completeness.share, self.delay)


def period_of(series: CaseSeries) -> int:
    """The days in a forecast count: one, or the usual length of the latest totals."""
    spans = series.days[series.reported][-7:]
    return 1 if (spans == 1).any() else int(np.quantile(spans, 0.5, method="lower"))
