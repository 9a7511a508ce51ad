"""The rules of reporting, in their one order."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bayesrt import checks
from bayesrt.data.reporting import as_given, corrections, edges, outliers, rhythm, trust, zeros
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.series import CaseSeries

REPORTING = ["auto", "as-given"]


@dataclass(frozen=True)
class Treatment:
    """What the user has chosen. `fit_rt` describes the fields."""

    reporting: str = "auto"
    cleaning: bool = True
    rhythm: bool = True

    def __post_init__(self) -> None:
        checks.choice("reporting", self.reporting, REPORTING)


def to_reports(
    series: CaseSeries,
    treatment: Treatment,
    counted: bool = False,
    complete: np.ndarray | None = None,
) -> Reports:
    """Tell the publisher's calendar from the epidemic's, using no day after the series' last.

    Parameters
    ----------
    counted : bool
        Whether the reports are for a model of counts, and not of growth rates.
    complete : ndarray, optional
        The part of each day's cases that the user says is in so far.
    """
    series.require_cases()
    reports = Reports.untouched(series, complete)
    if series.coverage is None:
        return _by_the_rules(reports, treatment, counted)
    # To the rules, a day with a low coverage is one that is partly in. They doubt the last counts
    # only if the last day is whole, so the coverage is relative to that day's.
    partly_in = reports.complete * series.coverage / series.coverage[-1]
    judged = _by_the_rules(replace(reports, complete=partly_in), treatment, counted)
    return replace(judged, complete=reports.complete)


def _by_the_rules(reports: Reports, treatment: Treatment, counted: bool) -> Reports:
    if treatment.reporting == "as-given":
        rules = as_given.for_counts if counted else as_given.for_growth
        return rules(reports, treatment.cleaning)
    if reports.series.unit is None:
        reports = replace(reports, unit=_unit(reports.counts))
    if treatment.cleaning:
        reports = zeros.silences(_cleaned(reports))
        # Only a model of counts needs a high first report set aside. A model of growth uses it as
        # the starting stock, in which earlier cases belong.
        reports = outliers.high_first(reports) if counted else trust.pooled_where_rough(reports)
    else:
        reports = edges.quiet_start(as_given.without_negatives(reports)) if counted else reports
        reports = zeros.silences(rhythm.with_rhythm(reports))
    # The weekly pattern is removed only now, even if the user wants none. Without it, the rules
    # above would take low weekends for reporting faults.
    reports = reports if treatment.rhythm else rhythm.without_rhythm(reports)
    return trust.less_in_the_last_days(reports)


def _cleaned(reports: Reports) -> Reports:
    missing = reports.series.missing
    reports = corrections.settled(reports)
    reports.series.require_cases()
    if missing == "zero":
        reports = edges.quiet_start(reports)
    else:
        reports = zeros.unreported(reports)
        if missing is None:
            reports = zeros.absent(reports)
        reports = edges.closing(edges.opening(reports))
    reports.series.require_cases()
    reports = rhythm.with_rhythm(reports)
    cleaned = outliers.backlogs(outliers.held_back(outliers.off_schedule(reports)))
    if cleaned.complete[-1] == 1 and np.isnan(cleaned.set_aside).all():
        cleaned = outliers.last_days(cleaned)
    cleaned.series.require_cases()
    return cleaned if cleaned.series is reports.series else rhythm.with_rhythm(cleaned)


def _unit(values: np.ndarray) -> float:
    """1 for whole numbers. For rates, the smallest step between values is one case at most."""
    if (np.abs(values - np.round(values)) < 1e-6).all():
        return 1
    steps = np.diff(np.unique(np.append(values, 0)))
    return float(steps[steps > 1e-6 * np.abs(values).max()].min())
