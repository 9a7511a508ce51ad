"""``reporting="as-given"``: the counts as they stand, with the least that each model needs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesrt.data.reporting import edges
from bayesrt.data.reporting.reports import Reports, runs_of, spans_of

_BUSY = 25  # cases a day, at which a true zero is all but impossible


def for_growth(reports: Reports, cleaning: bool) -> Reports:
    """The rules of Arroyo-Marioli et al. (2021), whose model takes one growth rate a day."""
    series = reports.series
    totals = ~np.isnan(reports.by_day(reports.counts)) & (reports.by_day(reports.spans) > 1)
    negative = (series.cases < 0) & cleaning
    corrected = (negative | np.append(False, negative[:-1])) & ~totals & series.reported
    reports = reports.marking("totals", totals).marking("corrected", corrected)
    return replace(reports, trust=1.0 * ~(totals | corrected))


def for_counts(reports: Reports, cleaning: bool) -> Reports:
    """A few zeros among high counts are days without a report, whose cases come with the next."""
    reports = without_negatives(reports)
    series = reports.series
    daily = np.nan_to_num(series.spread(series.cases - series.imported))
    for first, last in runs_of((series.cases == 0) & (series.days == 1) & cleaning):
        weeks = daily[max(first - 7, 0) : first], daily[last + 1 : last + 8]
        if last - first < 6 and min(week.mean() for week in weeks if len(week)) >= _BUSY:
            if last + 1 < len(series) and series.cases[last + 1] > series.imported[last + 1]:
                reports = reports.merged([(first, last + 1)])
            else:
                reports = reports.without([(first, last)])
            reports = reports.noting("blank", [(first, last)])
    return edges.quiet_start(reports) if (reports.counts > 0).any() else reports


def without_negatives(reports: Reports) -> Reports:
    """A model of counts has no place for a negative one."""
    negative = reports.counts < 0
    spans = spans_of(reports.starts[negative], reports.ends[negative])
    return reports.without(spans).noting("correction", spans)
